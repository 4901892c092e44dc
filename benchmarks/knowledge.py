"""What knowledge of the dependence costs."""

from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import riskbounds as rb
from benchmarks.group_model import group_model
from benchmarks.measure import Run, once, race, ratio, table, yardstick

VAR = rb.VaR(0.995)
_LOADING = 0.4
_SHARES = (0.99, 0.95, 0.9, 0.75, 0.5)


def _row(name: str, run: Run, against: Run) -> list[Any]:
    ends = [run.result.best, run.result.worst]
    gap = max((end.upper - end.lower) / abs(end.value) for end in ends)
    cost = ratio(run.seconds, against.seconds)
    return [name, round(run.seconds, 3), cost, *(end.value for end in ends), f"{gap:.1e}"]


def _loans(d: int, states: int, alike: bool) -> rb.Regimes:
    """Defaults in a one-factor normal model, with equally likely states of the factor."""
    rng, factor = np.random.default_rng(0), stats.norm.ppf((np.arange(states) + 0.5) / states)
    exposures, limits = rng.lognormal(size=d), stats.norm.ppf(rng.uniform(0.002, 0.05, d))
    defaults = stats.norm.cdf((limits + _LOADING * factor[:, None]) / np.sqrt(1 - _LOADING**2))

    def risks(row: Any) -> list[Any]:
        if alike:
            return [stats.bernoulli(row[0])] * d
        return [rb.Empirical([0, x], [1 - p, p]) for x, p in zip(exposures, row, strict=True)]

    return rb.Regimes([(1 / states, risks(row)) for row in defaults])


def _shares(quick: bool) -> None:
    losses = group_model(10_000 if quick else 100_000)
    given = {"nothing": None} | {f"{share:.0%}": rb.Trusted(share=share) for share in _SHARES}
    calls = [partial(rb.bounds, VAR, losses, given=each) for each in given.values()]
    runs = race(*calls, repeats=1 if quick else 5)
    table(
        f"Both VaR bounds of the group model, {len(losses):,} x {losses.shape[1]}",
        "trusted | s | over nothing | best | worst | gap",
        (_row(name, run, runs[0]) for name, run in zip(given, runs, strict=True)),
    )


def _pairs(quick: bool, unit: float) -> None:
    losses, rows = group_model(10_000 if quick else 100_000), []
    cases: dict[str, tuple[Any, list[rb.Knowledge]]] = {
        "5 categories": (losses, [rb.Groups(level="category"), rb.Pairs()]),
        "12 lines": (losses["UK"], [rb.Pairs()]),
        "36 lines": (losses, [rb.Pairs()]),
    }
    for name, (risks, given) in list(cases.items())[: 1 if quick else None]:
        for measure in (rb.ES(VAR.level), VAR):
            call = partial(rb.worst, measure, risks, given=given)
            (run,) = race(call, repeats=1 if quick else 3)
            lower, upper = run.result.lower, run.result.upper
            cost = [round(run.seconds / unit, 2), run.megabytes]
            rows.append([name, measure._family, lower, upper, f"{1 - lower / upper:.1%}", *cost])
    table(
        "The worst case of the group model, given its own pairs",
        "risks | measure | lower | upper | gap | yardsticks | MB",
        rows,
    )


def knowledge(quick: bool) -> None:
    (n, d, loans, states), rng = (
        (10_000, 10, 200, 5) if quick else (100_000, 30, 1000, 50),
        np.random.default_rng(0),
    )
    market = rng.normal(size=n)
    losses = np.exp(0.5 * market[:, None] + 0.85 * rng.normal(size=(n, d))) * rng.uniform(1, 3, d)
    bands = np.argsort(np.argsort(market)) * 20 // n
    given = {"nothing": None, "Trusted": rb.Trusted(below=0.995), "Factor": rb.Factor(bands)}
    calls = [partial(rb.bounds, VAR, losses, given=each) for each in given.values()]
    runs = race(*calls, repeats=1 if quick else 3)
    table(
        f"Both VaR bounds of a table of {n:,} x {d}; the factor has 20 states",
        "given | s | over nothing | best | worst | gap",
        (_row(name, run, runs[0]) for name, run in zip(given, runs, strict=True)),
    )
    unit = Run(yardstick(quick), float("nan"), None)
    table(
        f"{loans:,} loans in {states} regimes. The yardstick takes {unit.seconds:.2f} s",
        "loans | s | yardsticks | best | worst | gap",
        (
            _row(name, once(partial(rb.bounds, VAR, _loans(loans, states, alike))), unit)
            for name, alike in (("alike", True), ("all different", False))
        ),
    )
    _shares(quick)
    _pairs(quick, unit.seconds)
