"""`rearrange`, and the result of one run of the kernel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._input import array_checks, frames
from riskbounds._measures.base import ConvexMeasure
from riskbounds._rearrangement import kernel
from riskbounds._rearrangement.kernel import Aggregate, Arrangement, Goal, Stop
from riskbounds._support import checks, plots, resources
from riskbounds._support.report import Report
from riskbounds._support.types import ConvergenceWarning, Floats, Seed
from riskbounds._support.warn import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Rearrangement(Report):
    """One rearranged matrix.

    Attributes
    ----------
    value : float
        The objective of `matrix`, computed afresh.
    steps : int
        The columns and blocks ordered; with restarts, in the start that won.
    converged : bool
        Whether the tolerance was met before `max_steps`.
    atol_reached, rtol_reached : float
        What the last look-back gained, absolutely and relative to the value.
    history : array of shape (k,)
        The objective after each step, or with ``check="sweep"`` after each sweep.

    Examples
    --------
    >>> rearrange([[1, 1], [2, 2], [3, 3]]).matrix.sum(axis=1)
    array([4., 4., 4.])
    """

    value: float
    steps: int
    converged: bool
    atol_reached: float
    rtol_reached: float
    history: Floats
    _arrangement: Arrangement = field(repr=False)
    _goal: Goal = field(repr=False)

    @cached_property
    def matrix(self) -> Floats:
        """The rearranged matrix; rows are scenarios."""
        return self._arrangement.matrix()

    @cached_property
    def sorted_matrix(self) -> Floats:
        """The input, with each column in ascending order; for `ra` and `ara`, the grid."""
        return self._arrangement.table[self._arrangement.sources].T

    @cached_property
    def opposite_columns(self) -> int:
        """How many columns are ordered opposite to the aggregate of the others."""
        return self._arrangement.opposite_columns(self._goal)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the objective against the steps.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plots.convergence(ax, {"objective": (self.history, self.steps)})


def solve(
    arrangements: Sequence[Arrangement], goal: Goal, stop: Stop, order: str, seed: int, workers: int
) -> list[Rearrangement]:
    if goal.wants_comonotonic:
        for arrangement in arrangements:
            arrangement.rows[:] = np.arange(arrangement.n)
        stop = replace(stop, max_steps=0, restarts=0)
    outcomes = kernel.run(arrangements, goal, stop, order, seed, workers)
    results = []
    values = [outcome.fresh_value for outcome in outcomes if outcome.fresh_value is not None]
    if len(values) < len(outcomes):
        values = [goal.value(totals) for totals in goal.totals(arrangements, workers)]
    for arrangement, outcome, value in zip(arrangements, outcomes, values, strict=True):
        history, gain = outcome.history, abs(outcome.gain)
        if len(history) and not goal.keyed:
            # The loop's integers differ from the fresh sums in the last digits.
            history[history == history[-1]] = value
            history = np.minimum(history, value) if goal.maximise else np.maximum(history, value)
        relative = gain / abs(value) if value else (math.inf if gain else 0.0)
        converged = outcome.converged or goal.wants_comonotonic
        results.append(
            Rearrangement(
                value, outcome.steps, converged, gain, relative, history, arrangement, goal
            )
        )
    return results


def starts_greedily(start: str, goal: Goal) -> bool:
    greedy = checks.choice("start", start, "random", "greedy") == "greedy"
    if greedy and goal.aggregate != "sum":
        raise ValueError("start='greedy' evens out sums, so it needs aggregate='sum'.")
    return greedy


def continued(before: Rearrangement, after: Rearrangement) -> Rearrangement:
    """Two runs on one matrix, as one."""
    history = np.append(before.history, after.history)
    return replace(after, steps=before.steps + after.steps, history=history)


def warn_if_coarse(run: Rearrangement) -> None:
    """A measure sees every entry, so none is capped, and a huge one takes the sums' digits."""
    arrangement, goal = run._arrangement, run._goal
    if isinstance(goal.objective, str) or goal.aggregate != "sum" or goal.wants_comonotonic:
        return
    quartiles = arrangement.table[:, [arrangement.n // 4, 3 * arrangement.n // 4]]
    typical = np.diff(quartiles[arrangement.sources]).sum()
    ranges = np.ptp(arrangement.table[:, [0, -1]][arrangement.sources], axis=1).sum()
    if typical > 0 and ranges > 1e14 * max(typical, abs(run.value)):
        warn(
            f"Some entries are {ranges / typical:.0e} times the typical spread, so the others "
            "cannot be told apart, and the value may be far from the best. Cap those entries.",
            ConvergenceWarning,
        )


def warn_if_doubtful(runs: Sequence[Rearrangement]) -> None:
    warn_if_coarse(runs[0])
    if short := [run for run in runs if not run.converged]:
        warn(
            f"The rearrangement stopped after {short[0].steps} steps, short of its tolerance. "
            "Raise max_steps, or loosen atol or rtol.",
            ConvergenceWarning,
        )


def rearrange(
    matrix: ArrayLike,
    *,
    objective: Literal["maximin", "minimax"] | ConvexMeasure = "maximin",
    aggregate: Aggregate = "sum",
    shuffle: bool = True,
    start: Literal["random", "greedy"] = "random",
    atol: float = 0.0,
    rtol: float = 0.0,
    until: Literal["tolerance", "ordered"] = "tolerance",
    lookback: int | None = None,
    max_steps: int | None = None,
    blocks: bool = False,
    restarts: int = 0,
    rng: Seed = 0,
    workers: int = -1,
    memory_limit: float = resources.MEMORY_LIMIT,
) -> Rearrangement:
    """Reorder each column of a matrix, so as to even out its rows.

    Each step gives one column, from left to right, the order opposite to the others (Hofert et al.
    (2015), Algorithm 3.1). It ends at a local optimum, which need not be the best.

    Parameters
    ----------
    matrix : array or data frame of shape (n, d)
        Finite numbers; rows are scenarios. It is not changed.
    objective : {"maximin", "minimax"} or ConvexMeasure
        Raise the least row total, lower the greatest, or lower a convex measure of the totals.
    aggregate : {"sum", "product", "max", "min"} or callable
        How a row is totalled. A function gives a total for each row of a matrix, and must not
        fall when an entry rises; with a measure it must also be supermodular, as a sum is.
    shuffle : bool
        Start from a random order of each column. A sorted start can be a fixed point.
    start : {"random", "greedy"}
        "random" takes the order that `shuffle` says. "greedy" places the column with the widest
        range first, and each next one opposite to the sum so far. That does far better where
        columns take few values, as loans do.
    atol, rtol : float
        Stop once `lookback` steps gain at most atol + rtol * abs(value).
    until : {"tolerance", "ordered"}
        With "ordered", stop only when every column is oppositely ordered.
    lookback : int, optional
        By default d steps, which is one sweep.
    max_steps : int, optional
        Stop after this many steps of a start, with a `ConvergenceWarning`.
    blocks : bool
        When single columns gain no more, also move groups of columns as one.
    restarts : int
        Try this many more random starts, and keep the best.
    rng : int, numpy.random.Generator or None
        The seed.
    workers : int
        The number of threads, or -1 for every core. It never changes the result.
    memory_limit : float
        The bytes that may be used.

    Returns
    -------
    Rearrangement

    Examples
    --------
    >>> rearrange([[1, 1, 1], [2, 2, 2], [3, 3, 3]], restarts=10).value
    6.0
    """
    if isinstance(objective, ConvexMeasure):
        objective._check_convex()
    elif not isinstance(objective, str) or objective not in ("maximin", "minimax"):
        raise ValueError(
            "objective must be 'maximin', 'minimax' or a convex measure such as rb.ES(0.99), "
            f"not {objective!r}. For VaR, use rb.ra."
        )
    goal = Goal.checked(objective, aggregate, objective == "maximin")
    greedy = starts_greedily(start, goal)
    seed, workers = resources.seed(rng), resources.workers(workers)
    matrix = frames.computed(matrix)
    if len(shape := getattr(matrix, "shape", ())) == 2:
        _spare_bytes(shape, goal, restarts, memory_limit)  # before any conversion allocates
    values = array_checks.floats("matrix", matrix, 2)
    spare = _spare_bytes(values.shape, goal, restarts, memory_limit)

    # Each thread sorts columns in scratch arrays of its own.
    loaders = int(min(workers, 1 + spare / (len(values) * kernel.SCRATCH_BYTES)))
    shuffled = seed if checks.flag("shuffle", shuffle) else None
    arrangement = Arrangement.of_matrix(values, shuffled, loaders)
    if not arrangement.size < checks.MAX_SUM:
        array_checks.finite("matrix", values, matrix)
        raise ValueError("The row sums of matrix could overflow. Rescale it.")
    goal.check_aggregate(arrangement.table)
    if greedy:
        arrangement.arrange_greedily(workers)
    stop = Stop(atol, rtol, until, lookback, "column", max_steps, blocks, restarts)
    runs = solve([arrangement], goal, stop, "given", seed, workers)
    warn_if_doubtful(runs)
    return runs[0]


def _spare_bytes(shape: tuple[int, ...], goal: Goal, restarts: int, limit: float) -> float:
    n, d = shape
    needed = n * (8 * d + goal.bytes_per_row(d, restarts))
    resources.within_memory(needed, limit, f"A {n:,} by {d:,} matrix")
    checks.integer("The number of rows of matrix", n, 0, resources.MAX_ROWS)
    return limit - needed
