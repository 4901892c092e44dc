"""The Rearrangement Algorithm and its adaptive form (Hofert et al., Algorithms 3.1 and 4.1)."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from riskbounds import _checks, _core, _measures, _plots
from riskbounds._marginals.parse import portfolio_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures import ConvexMeasure, Measure, VaR
from riskbounds._rearrangement import grids
from riskbounds._rearrangement.grids import GridName, Region
from riskbounds._rearrangement.kernel import SCRATCH_BYTES, Arrangement, Goal, Stop
from riskbounds._rearrangement.matrices import Rearrangement, solve, warn_unless_converged
from riskbounds._report import Report, Table, columns_of
from riskbounds._types import Case, ConvergenceWarning, Names, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Aggregate: TypeAlias = Literal["sum", "product", "max", "min"] | Callable[..., Any]
Order: TypeAlias = Literal["given", "heaviest-first", "heaviest-last"]

# The gap falls as 1/n only roughly, so a prediction is trusted to about this factor.
_MAX_JUMP = 8
_SIZES = tuple(2**power for power in range(8, 20))


@dataclass(frozen=True, eq=False, repr=False)
class RAResult(Report):
    """The values of the lower and the upper grid. They need not enclose the true bound.

    Attributes
    ----------
    value, gap
        Their midpoint, and their difference relative to the larger in size.
    n
        The number of rows.
    converged
        Whether every tolerance was met.
    lower_run, upper_run
        Each grid's matrices, steps and history. With a single grid they are one and the same.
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

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each grid's objective against the steps."""
        runs = self._runs().items()
        return _plots.convergence(ax, {f"{k} grid": (run.history, run.steps) for k, run in runs})


@dataclass(frozen=True)
class _Problem:
    measure: Measure
    case: Case
    portfolio: Portfolio
    region: Region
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
    ) -> "_Problem":
        worst = _checks.choice("case", case, "worst", "best") == "worst"
        measure = _measures.checked(measure)
        if isinstance(measure, ConvexMeasure):
            region, goal = Region(), Goal.checked(measure, aggregate, worst)
        elif isinstance(measure, VaR):
            region = Region.of_var(measure.level, case)
            goal = Goal.checked("maximin" if worst else "minimax", aggregate, worst)
        else:
            raise TypeError(f"The algorithm has no grid for {measure}. Use rb.{case}.")
        _checks.choice("grid", grid, *grids.GRID_NAMES)
        seed, workers = _checks.seed(rng), _checks.workers(workers)
        return cls(measure, case, portfolio_of(marginals), region, goal, grid, order, seed, workers)

    def bytes(self, n: int, stop: Stop) -> float:
        per_cell = 4 + self.goal.bytes_per_cell() + (4 if stop.restarts else 0)
        matrices = 2 if self.grid == "ends" else 1
        tables = len(self.portfolio.laws) * (16 if self.grid == "means" else 8)
        return n * (tables + matrices * (per_cell * self.portfolio.d + SCRATCH_BYTES))

    def check_size(self, n: int, stop: Stop, limit: float) -> None:
        what = f"A grid of {n:,} rows for {self.portfolio.d:,} risks"
        _checks.within_memory(self.bytes(n, stop), limit, what)
        _checks.integer("n", n, 1, _checks.MAX_ROWS)

    def start(self, n: int, coarse: list[Any] | None = None) -> list[Arrangement]:
        """Random starts, or else the split rows of a coarser arrangement, which is used up."""
        rows = []
        if coarse:
            factor = n // coarse[0].shape[1]
            rows.append(_core.split(coarse.pop(), factor, self.seed + n, self.workers))
        tables = grids.build(self.portfolio, self.region, n, self.grid, self.workers)
        sources = self.portfolio.sources
        return [
            Arrangement(table, sources, rows[0].copy() if k else rows[0])
            if rows
            else Arrangement.shuffled(table, sources, self.seed + 2 * n + k, self.workers)
            for k, table in enumerate(tables)
        ]

    def solve(self, arrangements: list[Arrangement], stop: Stop) -> RAResult:
        runs = solve(arrangements, self.goal, stop, self.order, self.seed, self.workers)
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
    memory_limit: float = _checks.MEMORY_LIMIT,
) -> RAResult:
    """The Rearrangement Algorithm on grids of `n` rows, from a random start.

    Its two values guarantee nothing; `worst` and `best` give an interval that holds.

    Parameters
    ----------
    measure
        `VaR`, or a convex measure, whose worst case is comonotonic and takes no steps.
    marginals
        A sequence, a mapping from names, a data frame or a 2-D array.
    case
        "worst" or "best".
    grid
        "ends" gives two grids, of the cells' lower and upper ends. "lower", "upper", "midpoints",
        "thomas" (the levels (i + 0.7) / (n + 1) for i from 1) and "means" give one.
    check
        Test for convergence after every column, or once a sweep.
    order
        The order in which the columns take their turns; a column's weight is its range.

    The other options are those of `rearrange`.

    Examples
    --------
    >>> from scipy import stats
    >>> result = ra(VaR(0.99), [stats.lomax(2)] * 8, n=10_000)
    >>> round(result.lower, 1), round(result.upper, 1)
    (141.6, 141.7)
    """
    n = _checks.integer("n", n, 1)
    problem = _Problem.checked(measure, marginals, case, aggregate, grid, order, rng, workers)
    stop = Stop(atol, rtol, until, lookback, check, max_steps, blocks, restarts)
    problem.check_size(n, stop, memory_limit)
    result = problem.solve(problem.start(n), stop)
    warn_unless_converged([result.lower_run, result.upper_run])
    return result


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
    memory_limit: float = _checks.MEMORY_LIMIT,
) -> RAResult:
    """The Adaptive Rearrangement Algorithm: `ra` on more and more rows, until its grids agree.

    Parameters
    ----------
    rtol
        The joint tolerance, on the relative gap between the two grids. With a single `grid`, it
        is on the relative change from one size to the next.
    grid_rtol
        The individual tolerance: a grid is done once a sweep gains at most this share.
    sizes
        The numbers of rows to try, ascending; by default the powers of two from 2**8 to 2**19.
    start
        "refined" starts each size from the one before, and skips sizes that cannot suffice.
        "random" shuffles anew at every size, as in the paper.
    max_steps
        The steps allowed to each grid at each size. From a random start the default is the
        paper's ten sweeps. A refined start may take fifty, since going on at one size is cheaper
        than going on at the next. `blocks` adds 1,000 steps.

    The other options are those of `ra`.

    Examples
    --------
    >>> from scipy import stats
    >>> result = ara(VaR(0.99), [stats.lomax(2)] * 8)
    >>> result.lower < 141.666 < result.upper
    True
    """
    rtol = _checks.real("rtol", rtol, 0)
    refined = _checks.choice("start", start, "refined", "random") == "refined"
    problem = _Problem.checked(measure, marginals, case, aggregate, grid, order, rng, workers)
    if max_steps is None:
        max_steps = (50 if refined else 10) * problem.portfolio.d + (1000 if blocks else 0)
    grid_rtol = _checks.real("grid_rtol", grid_rtol, 0)
    stop = Stop(0.0, grid_rtol, "tolerance", None, check, max_steps, blocks, restarts)
    wanted = _checked_sizes(sizes)
    problem.check_size(wanted[0], stop, memory_limit)
    allowed = [n for n in wanted if problem.bytes(n, stop) <= memory_limit]

    result = _adapt(problem, allowed, stop, rtol, refined)
    if not result.converged:
        remedy = "memory_limit" if len(allowed) < len(wanted) else "sizes"
        _checks.warn(
            f"At {result.n:,} rows the tolerances are not met; the relative gap is "
            f"{result.gap:.3g}. Raise {'max_steps' if result.gap <= rtol else remedy}, "
            "or loosen rtol or grid_rtol.",
            ConvergenceWarning,
        )
    return result


def _checked_sizes(sizes: Iterable[int]) -> list[int]:
    if not isinstance(sizes, Iterable):
        raise TypeError(f"sizes must be a sequence of numbers of rows, not {sizes!r}.")
    checked = [_checks.integer("Each of sizes", n, 1, _checks.MAX_ROWS) for n in sizes]
    if not checked or checked != sorted(set(checked)):
        raise ValueError("sizes must ascend, and hold at least one number of rows.")
    return checked


def _predicted_size(gaps: list[tuple[int, float]], rtol: float) -> float:
    """The gap falls as 1/n in the end, but more slowly while the grid misses a heavy tail."""
    n, gap = gaps[-1]
    if rtol < 1e-100:
        return math.inf
    rate = 1.0
    if len(gaps) > 1 and 0 < gap < gaps[-2][1] < math.inf:
        rate = min(max(math.log(gaps[-2][1] / gap) / math.log(n / gaps[-2][0]), 0.93), 1.0)
    return float(n * (gap / rtol) ** (1 / rate))


def _adapt(problem: _Problem, sizes: list[int], stop: Stop, rtol: float, refined: bool) -> RAResult:
    # A size that is only a stepping stone need not be polished.
    rough = replace(stop, rtol=max(stop.rtol, rtol / 30), blocks=False, restarts=0)
    n, previous, hopeful = sizes[0], math.inf, not refined
    coarse: list[Any] = []
    gaps: list[tuple[int, float]] = []
    while True:
        arrangements = problem.start(n, coarse)
        hopeful = hopeful or n == sizes[-1] or problem.grid != "ends"
        result = problem.solve(arrangements, stop if hopeful else rough)
        if not hopeful and result.gap <= 1.1 * rtol:
            result, hopeful = problem.solve(arrangements, stop), True
        if problem.grid != "ends":
            change = abs(result.value - previous)
            result = replace(result, gap=change / abs(result.value) if result.value else change)
        converged = hopeful and result.converged and result.gap <= rtol
        if converged or n == sizes[-1]:
            return replace(result, converged=converged)

        later = [size for size in sizes if size > n]
        gaps.append((n, result.gap))
        needed = _predicted_size(gaps, rtol)
        stone = refined and problem.grid == "ends" and needed > 1.75 * _MAX_JUMP * n
        if stone:  # far enough below the goal to cost next to nothing
            most = min(needed / _MAX_JUMP, _MAX_JUMP * n)
            later = [size for size in later if size <= most][-1:] or later
        elif refined and problem.grid == "ends":
            later = [size for size in later if size >= 0.95 * needed] or later[-1:]
        # A stone starts afresh, since the flaws of a very coarse grid take many sweeps to mend.
        # Both grids start from the cautious one, whose rows finer cells can only improve.
        if refined and not stone and later[0] % n == 0:
            coarse = [arrangements[0 if problem.case == "worst" else -1].rows]
        n, previous, hopeful = later[0], result.value, not refined or later[0] >= 1.1 * needed
        del arrangements, result  # the next size needs the room
