"""The Rearrangement Algorithm (Hofert et al., Algorithm 3.1)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from riskbounds._input.weights import with_weights
from riskbounds._marginals import jumps
from riskbounds._marginals.levels import EVERY_LEVEL, Points, Span
from riskbounds._marginals.parse import portfolio_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures import probe
from riskbounds._measures.base import ConvexMeasure, Measure
from riskbounds._measures.checks import checked_measure, missing_moment
from riskbounds._measures.expectations import StopLoss
from riskbounds._measures.quantile import VaR
from riskbounds._rearrangement import grids, kernel
from riskbounds._rearrangement.grids import GridName
from riskbounds._rearrangement.kernel import Aggregate, Arrangement, Goal, Order, Stop
from riskbounds._rearrangement.matrices import (
    Rearrangement,
    continued,
    solve,
    starts_greedily,
    warn_if_doubtful,
)
from riskbounds._support import checks, plots, resources
from riskbounds._support.quiet import quietly
from riskbounds._support.report import Report, Table, columns_of
from riskbounds._support.threads import side_by_side
from riskbounds._support.types import Case, DataWarning, Names, Rows, Seed
from riskbounds._support.warn import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A jump matters if it is this share of the quantiles.
_LEAP = 0.01
_PROBED_LEVELS = 256

# From this many cells on, the starts take longer than a new thread does.
_MANY_CELLS = 2**17


@dataclass(frozen=True, eq=False, repr=False)
class RAResult(Report):
    """The values of the lower and the upper grid. They need not enclose the true bound.

    Attributes
    ----------
    measure : Measure
    case : {"worst", "best"}
    names : tuple
        The risks' names.
    lower, upper : float
        Each grid's value, in the measure's unit.
    value, gap : float
        Their midpoint, and their difference relative to the larger in size.
    n : int
        The number of rows.
    converged : bool
        Whether every tolerance was met.
    lower_run, upper_run : Rearrangement
        Each grid's matrices, steps and history. With a single grid they are one and the same.

    Examples
    --------
    >>> from scipy import stats
    >>> ra(VaR(0.99), [stats.lomax(2)] * 8, n=100).lower_run.matrix.shape
    (100, 8)
    """

    measure: Measure
    case: Case
    names: Names
    lower: float
    upper: float
    value: float
    gap: float
    n: int
    converged: bool
    lower_run: Rearrangement
    upper_run: Rearrangement

    def _runs(self) -> dict[str, Rearrangement]:
        if self.lower_run is self.upper_run:
            return {"single": self.lower_run}
        return {"lower": self.lower_run, "upper": self.upper_run}

    def _title(self) -> str:
        return f"{self.case.capitalize()} {self.measure}, rearranged on {self.n:,} rows"

    def _table(self) -> Table:
        return columns_of(
            [
                {"grid": grid, "value": run.value, "steps": run.steps, "converged": run.converged}
                for grid, run in self._runs().items()
            ]
        )

    def _notes(self) -> list[str]:
        return [f"Relative gap {self.gap:.3g}. For an interval that holds, use rb.{self.case}."]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each grid's objective against the steps.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        runs = self._runs().items()
        return plots.convergence(ax, {f"{k} grid": (run.history, run.steps) for k, run in runs})


@quietly
def _warn_if_side_of_jump_is_lost(
    measure: VaR, portfolio: Portfolio, case: Case, grid: GridName
) -> None:
    """Without its end at the level, a worst case's grid is above a jump there; a best's, below."""
    if measure.upper == (case == "worst"):
        return
    level = jumps.users_level(measure.level, portfolio.laws).reshaped(1)
    left, right = (portfolio.quantile(at)[:, 0] for at in (level, jumps.past(level)))
    # The next value of a long sample is close by, and within a grid's own error.
    if portfolio.total((right - left)[:, None])[0] > _LEAP * portfolio.total(abs(left)[:, None])[0]:
        warn(
            f"The level is on a jump of {portfolio.label(int(np.argmax(right - left)))}, and the "
            f"grid {grid!r} reads only its other side, so the value may be far from the {case} "
            f"{measure}. Use grid='ends', or rb.{case}.",
            DataWarning,
        )


@dataclass(frozen=True)
class Problem:
    measure: Measure
    case: Case
    portfolio: Portfolio
    span: Span
    goal: Goal
    grid: GridName
    order: Order
    seed: int
    workers: int

    @classmethod
    def checked(
        cls,
        measure: Measure,
        marginals: Any,
        case: Case,
        aggregate: Aggregate,
        grid: GridName,
        order: Order,
        rng: Seed,
        workers: int,
    ) -> Problem:
        worst = checks.choice("case", case, "worst", "best") == "worst"
        measure = checked_measure(measure)
        checks.warn_if_low_level(measure)
        if isinstance(measure, ConvexMeasure):
            span, goal = EVERY_LEVEL, Goal.checked(measure, aggregate, worst)
        elif isinstance(measure, VaR):
            span = grids.span_of_var(measure.level, case)
            goal = Goal.checked("maximin" if worst else "minimax", aggregate, worst)
        else:
            raise TypeError(f"The algorithm has no grid for {measure}. Use rb.{case}.")
        checks.choice("grid", grid, *get_args(GridName))
        seed, workers = resources.seed(rng), resources.workers(workers)
        portfolio = portfolio_of(marginals, workers=workers)
        probe.check_convex(measure, portfolio)
        if isinstance(measure, VaR) and grid not in (
            "ends",
            "lower",
            "upper",
        ):  # those say their side
            _warn_if_side_of_jump_is_lost(measure, portfolio, case, grid)
        if aggregate == "product":  # a grid need not reach the negative values, but they count
            least = portfolio.quantile(Points.at([1e-6]))[:, 0]
            if least.min() < 0:
                label = portfolio.label(int(least.argmin()))
                raise ValueError(
                    f"aggregate='product' needs values that are not negative; {label} has some."
                )
        elif callable(aggregate):  # it may fall outside the grid, and that counts too
            levels = Points.at((np.arange(_PROBED_LEVELS) + 0.5) / _PROBED_LEVELS)
            goal.check_aggregate(portfolio.quantile(levels)[portfolio.sources])
        elif aggregate == "sum" and (missing := missing_moment(measure, portfolio)):
            warn(
                f"A grid cuts off the tails, so its {measure} is finite, although {missing}. "
                f"Use rb.{case}.",
                DataWarning,
            )
        return cls(measure, case, portfolio, span, goal, grid, order, seed, workers)

    @property
    def surely_positive(self) -> bool:
        """Whether the true value is above 0 for certain, however little of it a grid sees."""
        lows, highs = zip(*(law.support for law in self.portfolio.laws), strict=True)
        offset = -math.inf in lows and self.case == "best"
        return isinstance(self.measure, StopLoss) and math.inf in highs and not offset

    @property
    def _grids(self) -> int:
        return 2 if self.grid == "ends" else 1

    def bytes(self, n: int, stop: Stop, coarse: int = 0) -> float:
        """The peak. The `coarse` rows of a start are gone when the kernel takes its scratch."""
        d = self.portfolio.d
        tables = len(self.portfolio.laws) * (16 if self.grid == "means" else 8)
        solving = n * (tables + self._grids * self.goal.bytes_per_row(d, stop.restarts))
        return solving + max(4 * d * coarse - n * kernel.SCRATCH_BYTES, 0)

    def check_size(self, n: int, stop: Stop, limit: float) -> None:
        what = f"A grid of {n:,} rows for {self.portfolio.d:,} risks"
        resources.within_memory(self.bytes(n, stop), limit, what)
        checks.integer("n", n, 1, resources.MAX_ROWS)

    def start(self, n: int, coarse: Rows | None = None) -> list[Arrangement]:
        """The grids, each from its own random start, or its own split of the `coarse` rows."""
        # Made here, because glibc holds on to memory that another thread asked for.
        starts = [np.empty((self.portfolio.d, n), np.uint32) for _ in range(self._grids)]

        def fill() -> None:
            for seed, rows in enumerate(starts, self.seed + 2 * n):
                kernel.fill_start(rows, coarse, seed, max(self.workers - 1, 1))

        right = isinstance(self.measure, VaR) and self.measure.upper
        # The marginals stay on this thread, since the user's need not be safe in another.
        tables, _ = side_by_side(
            lambda: grids.build(self.portfolio, self.span, n, self.grid, self.workers, right),
            fill,
            self.workers > 1 and n * self.portfolio.d >= _MANY_CELLS,
        )
        return [
            Arrangement(table, self.portfolio.sources, start)
            for table, start in zip(tables, starts, strict=True)
        ]

    def solve(
        self, arrangements: list[Arrangement], stop: Stop, so_far: RAResult | None = None
    ) -> RAResult:
        runs = solve(arrangements, self.goal, stop, self.order, self.seed, self.workers)
        if so_far:
            runs = list(map(continued, so_far._runs().values(), runs))
        lower, upper = runs[0].value, runs[-1].value
        gap = abs(upper - lower) / max(abs(lower), abs(upper)) if lower != upper else 0.0
        return RAResult(
            self.measure,
            self.case,
            self.portfolio.names,
            lower,
            upper,
            (lower + upper) / 2,
            gap,
            arrangements[0].n,
            all(run.converged for run in runs),
            runs[0],
            runs[-1],
        )


def ra(
    measure: Measure,
    marginals: Any,
    *,
    n: int,
    case: Case = "worst",
    aggregate: Aggregate = "sum",
    grid: GridName = "ends",
    start: Literal["random", "greedy"] = "random",
    atol: float = 0.0,
    rtol: float = 0.0,
    until: Literal["tolerance", "ordered"] = "tolerance",
    lookback: int | None = None,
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
    """The Rearrangement Algorithm on grids of `n` rows (Hofert et al. (2015), Algorithm 3.1).

    The levels that matter are cut into n cells for each risk, and the quantiles at the cells' ends
    are rearranged. Its values guarantee nothing; `worst` and `best` give an interval that holds.

    Parameters
    ----------
    measure : Measure
        `VaR`, or a convex measure, whose worst case is comonotonic and takes no steps.
    marginals : table, mapping or sequence
        The d risks, all in one unit, as for `riskbounds.bounds`.
    n : int
        The number of rows.
    case : {"worst", "best"}
    grid : str
        "ends" gives two grids, of the cells' lower and upper ends. "lower", "upper", "midpoints",
        "thomas" (the levels (i + 0.7) / (n + 1) for i from 1) and "means" give one.
    check : {"column", "sweep"}
        Test for convergence after every column, or once a sweep.
    order : {"heaviest-last", "heaviest-first", "given"}
        The order in which the columns take their turns; a column's weight is its range.
    aggregate, start, atol, rtol, until, lookback, max_steps, blocks, restarts
        As for `rearrange`. For loans, try ``start="greedy"``.
    rng, workers, memory_limit
        As for `rearrange`.
    weights : array of shape (n,), or the name of a column, optional
        For a table: each row's probability or likelihood ratio, as for `riskbounds.bounds`.

    Returns
    -------
    RAResult

    Examples
    --------
    >>> from scipy import stats
    >>> result = ra(VaR(0.99), [stats.lomax(2)] * 8, n=10_000)
    >>> round(result.lower, 1), round(result.upper, 1)
    (141.6, 141.7)
    """
    n = checks.integer("n", n, 1)
    problem = Problem.checked(
        measure, with_weights(marginals, weights), case, aggregate, grid, order, rng, workers
    )
    stop = Stop(atol, rtol, until, lookback, check, max_steps, blocks, restarts)
    problem.check_size(n, stop, memory_limit)
    greedy = starts_greedily(start, problem.goal)
    arrangements = problem.start(n)
    for arrangement in arrangements if greedy else ():
        arrangement.arrange_greedily(problem.workers)
    result = problem.solve(arrangements, stop)
    warn_if_doubtful([result.lower_run, result.upper_run])
    return result
