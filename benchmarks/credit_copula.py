"""What follows a credit bound: the copula's ES, a budget of entropy, and the check of a file."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from scipy import stats

import riskbounds as rb
from benchmarks import portfolios
from benchmarks.measure import once, table


def _copula(scenarios: int, count: int) -> Iterator[list[Any]]:
    exposures, pd, asset_correlation = portfolios.counterparties(scenarios, count)
    for level in (0.95, 0.99):
        worst = rb.credit.worst_es(exposures, pd, asset_correlation, level)
        for correlation in (-0.5, 0.5, 0.99):
            run = once(partial(worst.copula, correlation))
            yield [level, correlation, round(run.seconds, 3), run.megabytes, run.result.value]


def _budgets(scenarios: int, dates: int) -> Iterator[list[Any]]:
    values, times = portfolios.exposure_paths(scenarios, dates)
    cva = rb.credit.cva_bounds(values, times, stats.expon(scale=50), recovery=0.4)
    with tempfile.TemporaryDirectory() as folder:
        for budget in (0.01, 0.1, 0.3, 10):
            run, path = once(partial(cva.within, budget)), Path(folder, "cva.proof")
            run.result.save(path)
            seconds = run.seconds, once(partial(rb.verify, path, values)).seconds
            gap = max(each.upper - each.lower for each in (run.result.best, run.result.worst))
            yield [budget, *(round(each, 3) for each in seconds), f"{gap / cva.independent:.0e}"]


def credit_copula(quick: bool) -> None:
    scenarios = 500 if quick else 2000
    table(
        f"One point of the copula's ES, for {scenarios:,} scenarios of 200 counterparties",
        "level | correlation | s | MB | ES",
        _copula(scenarios, 200),
    )
    table(
        f"Both bounds on CVA within a budget, at {scenarios:,} x 77",
        "entropy | s | verify, s | gap over the independent CVA",
        _budgets(scenarios, 77),
    )
