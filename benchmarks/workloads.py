"""The portfolios that users have, from generated data: tables, loans, counts and fitted laws."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import riskbounds as rb
from benchmarks import baseline
from benchmarks.measure import once, race, ratio, table, yardstick
from benchmarks.portfolios import Floats

Rng = np.random.Generator
LEVEL = 0.995


def capital_model(rng: Rng, scenarios: int, lines: int) -> Floats:
    return rng.lognormal(rng.uniform(0, 2, lines), rng.uniform(0.3, 1.2, lines), (scenarios, lines))


def daily_losses(rng: Rng, days: int, assets: int) -> Floats:
    return rng.uniform(0.5, 2, assets) * rng.standard_t(4, (days, assets))


def year_losses(rng: Rng, years: int, perils: int, limit: float) -> Floats:
    """Most years of most perils have no event. Each event is paid up to a limit."""
    losses = np.zeros((years, perils))
    for peril, rate in enumerate(np.geomspace(0.01, 2, perils)):
        events = rng.poisson(rate * years)
        paid = np.minimum(rng.pareto(1.5, events), limit)
        np.add.at(losses[:, peril], rng.integers(years, size=events), paid)
    return losses


def loan_book(rng: Rng, loans: int) -> list[Any]:
    terms = zip(rng.lognormal(size=loans), rng.uniform(0.001, 0.05, loans), strict=True)
    return [rb.Empirical([exposure], [chance], rest=0) for exposure, chance in terms]


def lognormal_lines(rng: Rng, lines: int, widest: float) -> list[Any]:
    terms = zip(rng.uniform(0.2, widest, lines), rng.uniform(5, 50, lines), strict=True)
    return [stats.lognorm(sigma, scale=median) for sigma, median in terms]


def _mixtures(_: Rng) -> list[Any]:
    shocks = (stats.Normal(mu=mean, sigma=2) for mean in (6, 9, 12, 15))
    return [stats.Mixture([stats.Normal(), shock], weights=[0.98, 0.02]) for shock in shocks]


PORTFOLIOS: dict[str, tuple[float, Callable[[Rng], Any]]] = {
    "2,000 claims by 3 covers": (0.99, lambda rng: year_losses(rng, 2000, 3, np.inf)),
    "250 days by 10 assets": (0.99, lambda rng: daily_losses(rng, 250, 10)),
    "1,000 days by 200 assets": (0.99, lambda rng: daily_losses(rng, 1000, 200)),
    "model, 1e4 by 10": (LEVEL, lambda rng: capital_model(rng, 10**4, 10)),
    "model, 1e5 by 30": (LEVEL, lambda rng: capital_model(rng, 10**5, 30)),
    "model, 1e6 by 10": (LEVEL, lambda rng: capital_model(rng, 10**6, 10)),
    "catastrophes": (0.996, lambda rng: year_losses(rng, 50_000, 12, np.inf)),
    "layers": (LEVEL, lambda rng: year_losses(rng, 100_000, 8, 5)),
    "6 counts": (0.99, lambda _: [stats.nbinom(n, 0.3) for n in (1, 2, 3, 5, 8, 13)]),
    "10 lognormal": (LEVEL, lambda rng: lognormal_lines(rng, 10, 0.6)),
    "10 expert estimates": (
        0.95,
        lambda _: [stats.beta(a, 6 - a, scale=9 * a) for a in np.linspace(1.2, 3, 10)],
    ),
    "8 quantile functions": (LEVEL, lambda rng: [law.ppf for law in lognormal_lines(rng, 8, 1.3)]),
    "4 mixtures": (0.99, _mixtures),
}
LARGE_PORTFOLIOS: dict[str, tuple[float, Callable[[Rng], Any]]] = {
    "20 fitted tails": (0.99, lambda rng: list(map(rb.fit_tail, daily_losses(rng, 2500, 20).T))),
    "200 loans": (0.999, lambda rng: loan_book(rng, 200)),
    "500 loans": (0.999, lambda rng: loan_book(rng, 500)),
    "300 lognormal": (LEVEL, lambda rng: lognormal_lines(rng, 300, 1.2)),
    "2,000 lognormal": (LEVEL, lambda rng: lognormal_lines(rng, 2000, 1.2)),
}


def _cell(solve: Callable[..., rb.Bound], measure: rb.Measure, risks: Any) -> str:
    start = time.perf_counter()
    bound = solve(measure, risks)
    seconds = time.perf_counter() - start
    if seconds < 0.3:
        seconds = race(partial(solve, measure, risks), repeats=3)[0].seconds
    gap = (bound.upper - bound.lower) / (max(abs(bound.lower), abs(bound.upper)) or 1)
    return f"{1e3 * seconds:,.0f}" + (
        "" if bound.status in ("exact", "converged") else f" (gap {gap:.1%})"
    )


def workloads(quick: bool) -> None:
    def rows() -> Iterator[list[str]]:
        chosen = PORTFOLIOS | ({} if quick else LARGE_PORTFOLIOS)
        for name, (level, make) in list(chosen.items())[:: 3 if quick else 1]:
            risks = make(np.random.default_rng(0))
            cells = [
                _cell(solve, kind(level), risks)
                for kind in (rb.VaR, rb.ES)
                for solve in (rb.worst, rb.best)
            ]
            if name in PORTFOLIOS:
                model = rb.assume(rb.VaR(level), risks, "gaussian", correlation=0.5, size=2**14)
                cells.append(_cell(rb.worst, rb.TailProbability(model.value), risks))
            yield [name, *cells]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rb.RiskboundsWarning)
        table(
            f"Milliseconds a call, with the gap where it stays open. The yardstick takes "
            f"{yardstick(quick):.2f} s. The last threshold is a Gaussian model's VaR",
            "portfolio | worst VaR | best VaR | worst ES | best ES | worst tail probability",
            rows(),
        )


def _unproven(losses: Floats, best: bool) -> float:
    """Plain rearrangement of the values above the level, or of those below it."""
    rank = round(LEVEL * len(losses))
    if best:
        part = -np.partition(losses, rank - 1, axis=0)[:rank]
    else:
        part = np.partition(losses, rank - 1, axis=0)[rank - 1 :]
    return baseline.rearrange(np.sort(part, axis=0), np.random.default_rng(0))[0]


def tables(quick: bool) -> None:
    def rows() -> Iterator[list[Any]]:
        shapes = (
            [(10**4, 30), (10**5, 30)]
            if quick
            else [(10**5, 30), (10**6, 30), (10**5, 300), (10**6, 10)]
        )
        for scenarios, lines in shapes:
            losses, measure = (
                capital_model(np.random.default_rng(0), scenarios, lines),
                rb.VaR(LEVEL),
            )
            read, plain, worst, both = race(
                losses.max,
                partial(_unproven, losses, best=False),
                partial(rb.worst, measure, losses),
                partial(rb.bounds, measure, losses),
                repeats=1 if quick else 7,
            )
            plain_both = plain.seconds + once(partial(_unproven, losses, best=True)).seconds
            yield [
                f"{scenarios:,} by {lines}",
                f"{1e3 * worst.seconds:.0f} ({ratio(plain.seconds, worst.seconds)})",
                f"{1e3 * both.seconds:.0f} ({ratio(plain_both, both.seconds)})",
                f"{worst.seconds / read.seconds:.1f}",
                f"{worst.peak / losses.nbytes:.0%}",
            ]

    table(
        "Proven VaR of a table: milliseconds, and the ratio to unproven rearrangement in NumPy",
        "table | worst | both bounds | worst, in reads | memory of the worst, over the table's",
        rows(),
    )
