"""The credit problems at the sizes of Memartoluie's thesis, beside the dense programs."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import riskbounds as rb
from benchmarks import portfolios, programs
from benchmarks.measure import Run, once, race, ratio, table
from benchmarks.portfolios import Floats


def _dense(loss: Floats, p: Floats, q: Floats, *signs: int) -> float:
    """The last extreme by `ot.emd`; give it the longer side as rows, the faster way round."""
    import ot

    return [-sign * float(ot.emd2(p, q, -sign * loss, numItermax=10**9)) for sign in signs][-1]


def _row(name: str, ours: Run, bounds: list[Any], other: Run | None) -> list[Any]:
    # A best case can be 0, so the gaps are shares of the greater case.
    gap = max(each.upper - each.lower for each in bounds) / max(abs(each.value) for each in bounds)
    versus = (
        [round(other.seconds, 3), ratio(other.seconds, ours.seconds), other.result]
        if other
        else [""] * 3
    )
    return [name, round(ours.seconds, 3), *versus, bounds[-1].value, f"{gap:.0e}", ours.megabytes]


def _unilateral(m: int, dates: int, repeats: int) -> Iterator[list[Any]]:
    values, times = portfolios.exposure_paths(m, dates)
    loss = programs.period_losses(np.maximum(values, 0), times, 0.3, 0.05)
    for hazard in (0.02, 0.5, 4.5):
        default = stats.expon(scale=1 / hazard)
        q = np.diff(default.cdf(times), append=1)
        ours, dense = race(
            partial(rb.credit.cva_bounds, values, times, default, recovery=0.3, rate=0.05),
            partial(_dense, loss, np.full(m, 1 / m), q, -1, 1),
            repeats=repeats,
        )
        name = f"CVA, {m:,} x {dates:,}, hazard {hazard}"
        yield _row(name, ours, [ours.result.best, ours.result.worst], dense)


def _shortfall(m: int, states: int, compare: bool) -> list[Any]:
    exposures, pd, correlation = portfolios.counterparties(m, 220)
    ours = once(partial(rb.credit.worst_es, exposures, pd, correlation, 0.95, states=states))
    factor = stats.norm.ppf((np.arange(states) + 0.5) / states)[:, None]
    distance = (stats.norm.ppf(pd) - np.sqrt(correlation) * factor) / np.sqrt(1 - correlation)
    loss = np.pad(exposures @ stats.norm.cdf(distance).T / 0.05, (0, 1))
    loss[-1, -1] = -2 * loss.max()
    p, q = (np.append(np.full(k, 1 / k), 0.95) for k in (m, states))
    dense = once(partial(_dense, loss.T.copy(), q, p, 1)) if compare else None
    return _row(f"worst ES, {m:,} x {states:,}", ours, [ours.result], dense)


def _bilateral(m: int, dates: int, compare: bool) -> list[Any]:
    values, times = portfolios.exposure_paths(m, dates)
    defaults = stats.expon(scale=2), stats.expon(scale=1)
    recoveries: dict[str, Any] = {"recovery": 0.3, "own_recovery": 0.3, "rate": 0.05}
    ours = once(partial(rb.credit.bilateral_cva_bounds, values, times, *defaults, **recoveries))

    def full() -> float:
        lost, owed = (
            programs.period_losses(np.maximum(s * values, 0), times, 0.3, 0.05) for s in (1, -1)
        )
        masses = [np.full(m, 1 / m), *(np.diff(each.cdf(times), append=1) for each in defaults)]
        return [
            programs.extreme_mean(programs.bilateral_losses(lost, owed, s > 0), masses, s)
            for s in (-1, 1)
        ][-1]

    name = f"bilateral CVA, {m:,} x {dates} x {dates}"
    return _row(name, ours, [ours.result.best, ours.result.worst], once(full) if compare else None)


def _penalised(m: int, dates: int) -> Iterator[list[Any]]:
    values, times = portfolios.exposure_paths(m, dates)
    cva = rb.credit.cva_bounds(values, times, stats.expon(scale=50), recovery=0.3)
    for strength in (1, 100, 10_000):
        ours = once(partial(cva.penalised, strength))
        yield [f"{m:,} x {dates}", strength, round(ours.seconds, 3), ours.result.ratio]


def credit(quick: bool) -> None:
    def rows() -> Iterator[list[Any]]:
        _dense(np.zeros((1, 1)), np.ones(1), np.ones(1), 1)  # POT's import is not its solver's time
        yield from _unilateral(3000, 61, repeats=1 if quick else 7)
        if not quick:
            yield from _unilateral(8000, 1000, repeats=3)
        yield _shortfall(*((200, 500) if quick else (400, 1000)), compare=True)
        yield _bilateral(*((100, 13) if quick else (500, 25)), compare=True)
        if not quick:  # the dense programs would take many minutes
            yield _shortfall(2000, 5000, compare=False)
            yield _bilateral(5000, 77, compare=False)

    table(
        "Best and worst together, beside dense ot.emd, or for bilateral CVA the full program",
        "problem | ours, s | dense, s | ratio | its worst | our worst | duality gap | MB",
        rows(),
    )
    table(
        "The entropy-penalised CVA",
        "problem | strength | ours, s | share of the worst",
        [*_penalised(30, 6), *_penalised(5000, 61)],
    )
