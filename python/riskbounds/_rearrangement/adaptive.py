"""The Adaptive Rearrangement Algorithm (Hofert et al., Algorithm 4.1), and its choice of sizes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from riskbounds._input.weights import with_weights
from riskbounds._measures.base import ConvexMeasure, Measure
from riskbounds._rearrangement import growth
from riskbounds._rearrangement.grids import GridName
from riskbounds._rearrangement.kernel import Aggregate, Order, Stop
from riskbounds._rearrangement.matrices import warn_if_coarse
from riskbounds._rearrangement.published import Problem, RAResult
from riskbounds._support import checks, resources
from riskbounds._support.types import Case, ConvergenceWarning, Seed
from riskbounds._support.warn import warn

_SIZES = tuple(2**power for power in range(8, 20))


def ara(
    measure: Measure,
    marginals: Any,
    *,
    case: Case = "worst",
    rtol: float = 0.01,
    grid_rtol: float = 0.0,
    sizes: Iterable[int] = _SIZES,
    start: Literal["refined", "random"] = "refined",
    aggregate: Aggregate = "sum",
    grid: GridName = "ends",
    check: Literal["column", "sweep"] = "column",
    order: Order = "heaviest-last",
    max_steps: int | None = None,
    blocks: bool = False,
    restarts: int = 0,
    rng: Seed = 0,
    workers: int = -1,
    memory_limit: float = resources.MEMORY_LIMIT,
    weights: Any = None,
) -> RAResult:
    """The Adaptive Rearrangement Algorithm: `ra` on more and more rows, until its grids agree.

    It is Algorithm 4.1 of Hofert et al. (2015). Its two values guarantee nothing.

    Parameters
    ----------
    measure, marginals, case
        As for `ra`.
    rtol : float
        The joint tolerance, on the relative gap between the two grids. With a single `grid`, it
        is on the relative change from one size to the next.
    grid_rtol : float
        The individual tolerance: a grid is done once a sweep gains at most this share.
    sizes : iterable of int
        The numbers of rows to try, ascending; by default the powers of two from 2**8 to 2**19.
    start : {"refined", "random"}
        "refined" starts each size from the one before, and skips sizes that cannot suffice.
        "random" shuffles anew at every size, as in the paper.
    max_steps : int, optional
        The steps allowed to each grid at each size. From a random start the default is the
        paper's ten sweeps. A refined start may take fifty, since going on at one size is cheaper
        than going on at the next. `blocks` adds 1,000 steps.
    aggregate, grid, check, order, blocks, restarts, rng, workers, memory_limit
        As for `ra`.
    weights : array of shape (n,), or the name of a column, optional
        For a table: each row's probability or likelihood ratio, as for `riskbounds.bounds`.

    Returns
    -------
    RAResult
        That of the last size.

    Examples
    --------
    >>> from scipy import stats
    >>> from riskbounds import VaR
    >>> result = ara(VaR(0.99), [stats.lomax(2)] * 8)
    >>> result.lower < 141.666 < result.upper
    True
    """
    rtol = checks.real("rtol", rtol, 0)
    refined = checks.choice("start", start, "refined", "random") == "refined"
    problem = Problem.checked(
        measure, with_weights(marginals, weights), case, aggregate, grid, order, rng, workers
    )
    if max_steps is None:
        max_steps = (50 if refined else 10) * problem.portfolio.d + (1000 if blocks else 0)
    grid_rtol = checks.real("grid_rtol", grid_rtol, 0)
    stop = Stop(0.0, grid_rtol, "tolerance", None, check, max_steps, blocks, restarts)
    wanted = _checked_sizes(sizes)
    problem.check_size(wanted[0], stop, memory_limit)
    coarser = [0, *wanted[:-1]] if refined else [0] * len(wanted)
    allowed = [
        n for n, m in zip(wanted, coarser, strict=True) if problem.bytes(n, stop, m) <= memory_limit
    ]

    result = _adapt(problem, allowed, stop, rtol, refined)
    warn_if_coarse(result.lower_run)
    if not result.converged:
        remedy = "memory_limit" if len(allowed) < len(wanted) else "sizes"
        warn(
            f"At {result.n:,} rows the tolerances are not met; the relative gap is "
            f"{result.gap:.3g}. Raise {'max_steps' if result.gap <= rtol else remedy}, "
            "or loosen rtol or grid_rtol.",
            ConvergenceWarning,
        )
    elif grid not in ("ends", "means") and aggregate == "sum":
        _warn_if_tails_missed(problem, result, rtol)
    return result


def _warn_if_tails_missed(problem: Problem, result: RAResult, rtol: float) -> None:
    """Two sizes of a single grid agree all the better when both miss a rare, large loss."""
    if not isinstance(measure := problem.measure, ConvexMeasure):
        return
    matrix, portfolio = result.lower_run._arrangement, problem.portfolio
    means = portfolio.mean(problem.span.cells(np.array([0.0, matrix.n - 1]), matrix.n)).value
    missed = (means - matrix.table[:, [0, -1]])[matrix.sources]
    missed[~np.isfinite(missed)] = 0  # `Problem.checked` has warned of these, if they matter
    (totals,) = matrix.sums(matrix.table)
    np.add.at(totals, matrix.rows[:, [0, -1]], missed)
    quartiles = matrix.table[:, [matrix.n // 4, 3 * matrix.n // 4]][matrix.sources]
    size = max(abs(result.value), measure._magnitude(float(np.diff(quartiles).max())))
    if abs((fuller := measure(totals)) - result.value) > max(10 * rtol, 0.1) * size:
        warn(
            f"The last two sizes agree on {result.value:.6g}, but both miss part of the tails: "
            f"with the means of the end cells, this arrangement gives {fuller:.6g}. "
            f"Use rb.{problem.case}.",
            ConvergenceWarning,
        )


def _checked_sizes(sizes: Iterable[int]) -> list[int]:
    if not isinstance(sizes, Iterable):
        raise TypeError(f"sizes must be a sequence of numbers of rows, not {sizes!r}.")
    checked = [checks.integer("Each of sizes", n, 1, resources.MAX_ROWS) for n in sizes]
    if not checked or checked != sorted(set(checked)):
        raise ValueError("sizes must ascend, and hold at least one number of rows.")
    return checked


def _next_size(later: list[int], n: int, needed: float) -> tuple[int, bool]:
    """The size to try after n, and whether it is only a stepping stone."""
    if (
        needed > growth.MOST_GROWTH * n
    ):  # then well short of the prediction, which is usually too low
        most = min(needed / 4, 16 * n)
        return max((size for size in later if size <= most), default=later[0]), True
    return min((size for size in later if size >= 0.95 * needed), default=later[-1]), False


def _gap(problem: Problem, result: RAResult, previous: float) -> float:
    if result.lower == result.upper == 0 and problem.surely_positive:
        return 1.0
    if problem.grid == "ends":
        return result.gap
    change = abs(result.value - previous)
    return change / abs(result.value) if result.value else change


def _adapt(problem: Problem, sizes: list[int], stop: Stop, rtol: float, refined: bool) -> RAResult:
    skipping = refined and problem.grid == "ends"
    # A size that is unlikely to suffice need not be polished.
    rough = replace(stop, rtol=max(stop.rtol, rtol / 30), blocks=False, restarts=0)
    n, coarse, previous, needed = sizes[0], None, math.inf, math.inf
    gaps: list[tuple[int, float]] = []
    while True:
        arrangements = problem.start(n, coarse)
        del coarse
        polished = not skipping or n >= 1.1 * needed or n == sizes[-1]
        result = problem.solve(arrangements, stop if polished else rough)
        if not polished and result.gap <= 1.1 * rtol:
            left = (stop.max_steps or 0) - max(result.lower_run.steps, result.upper_run.steps)
            result = problem.solve(arrangements, replace(stop, max_steps=left), result)
            polished = True
        result = replace(result, gap=_gap(problem, result, previous))
        converged = polished and result.converged and result.gap <= rtol
        if converged or n == sizes[-1]:
            return replace(result, converged=converged)

        gaps.append((n, result.gap))
        previous, needed = result.value, growth.rows_needed(gaps, rtol)
        later = [size for size in sizes if size > n]
        size, stone = _next_size(later, n, needed) if skipping else (later[0], False)
        # Both grids go on from the cautious one, whose rows finer cells can only improve. A stone
        # starts afresh, since the flaws of a very coarse grid take many sweeps to mend.
        cautious = 0 if problem.case == "worst" else -1
        coarse = arrangements[cautious].rows if refined and not stone and size % n == 0 else None
        del arrangements, result  # the next size needs the room
        n = size
