"""Hofert, Memartoluie, Saunders and Wirjanto (2015): Studies 1 and 2, and 48 adaptive scenarios.

The paper gives its results as figures. Its one number, that the steps rarely pass ten sweeps, is
checked in the column of steps; the values stand beside the proven worst VaR.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import riskbounds as rb
from benchmarks import portfolios
from benchmarks.measure import table

VAR = rb.VaR(0.99)
COLUMNS = "lower | upper | worst VaR | rows | sweeps (published: under 10) | opposite columns"


def _rows(
    algorithm: Callable[..., rb.RAResult], settings: Iterable[dict[str, Any]], times: int
) -> Iterator[list[Any]]:
    for case, setting in itertools.product(portfolios.PARETO_CASES, list(settings)):
        options = dict(setting)
        risks = portfolios.pareto(case, options.pop("d"))
        runs = rb.replicate(algorithm, VAR, risks, times=times, order="given", **options)
        ends = [
            f"{end.lower:.6g} to {end.upper:.6g}" for end in map(runs.interval, ("lower", "upper"))
        ]
        means = {name: float(values.mean()) for name, values in runs.values.items()}
        counts = (
            means["n"],
            round(means["lower_steps"] / len(risks), 1),
            means["lower_opposite_columns"],
        )
        yield [case, *setting.values(), *ends, rb.worst(VAR, risks).value, *counts]


def study(quick: bool) -> None:
    times, cut = (3, 4) if quick else (100, None)
    rows = ({"d": 20, "n": 2**k} for k in range(7, 18)[:cut])
    table(f"Study 1, over {times} starts", f"case | d | N | {COLUMNS}", _rows(rb.ra, rows, times))
    risks = ({"d": 2**k, "n": 256} for k in range(2, 11)[:cut])
    table(f"Study 2, over {times} starts", f"case | d | N | {COLUMNS}", _rows(rb.ra, risks, times))
    grid = itertools.product((20,) if quick else (20, 100), (0.005, 0.01, 0.02), (0.0, 0.001))
    scenarios = ({"d": d, "rtol": rtol, "grid_rtol": each} for d, rtol, each in grid)
    header = f"case | d | joint | individual | {COLUMNS}"
    table(f"The adaptive scenarios, over {times} starts", header, _rows(rb.ara, scenarios, times))
