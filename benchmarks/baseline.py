"""The yardstick: the Rearrangement Algorithm in NumPy, whose argsort uses vector instructions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.portfolios import Floats


def rearrange(matrix: Floats, rng: np.random.Generator) -> tuple[float, int]:
    """The least row sum reached from ascending columns, and the steps taken: ten sweeps at most."""
    largest_first = [column[::-1].copy() for column in matrix.T]
    current = list(map(rng.permutation, largest_first))
    totals, d = np.sum(current, axis=0), len(current)
    least: list[float] = []
    while len(least) < 10 * d and not (len(least) > d and least[-1] == least[-1 - d]):
        turn = len(least) % d
        totals -= current[turn]
        current[turn][totals.argsort()] = largest_first[turn]
        totals += current[turn]
        least.append(float(totals.min()))
    return least[-1], len(least)


def two_grids(risks: Sequence[Any], mass: float, n: int, rng: np.random.Generator) -> list[float]:
    """The values of the lower and the upper grid on the top `mass` of each risk."""
    depths = mass / n * np.maximum(np.arange(n, -1, -1), 0.5)
    ends = np.array([risk.isf(depths) for risk in risks]).T
    return [rearrange(grid, rng)[0] for grid in (ends[:-1], ends[1:])]


def ara(risks: Sequence[Any], level: float, rtol: float) -> tuple[float, float, int]:
    """The worst VaR by the adaptive algorithm: both values, and the rows."""
    rng, n = np.random.default_rng(0), 256
    while True:
        lower, upper = two_grids(risks, 1 - level, n, rng)
        if abs(upper - lower) <= rtol * abs(upper) or n == 2**19:
            return lower, upper, n
        n *= 2
