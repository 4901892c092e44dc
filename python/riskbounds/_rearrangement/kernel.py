"""The calls into the C++ loop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from riskbounds import _core
from riskbounds._measures.base import ConvexMeasure
from riskbounds._rearrangement import aggregates
from riskbounds._support import checks
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Bools, Floats, Rows

Aggregate: TypeAlias = Literal["sum", "product", "max", "min"] | Callable[..., Any]
Order: TypeAlias = Literal["given", "heaviest-first", "heaviest-last"]

# The kernel's own arrays, for each row of each matrix that it is working on.
SCRATCH_BYTES = 72
# Ties can loop under an aggregate that does not rise strictly, so these have a limit by default.
_KEYED_SWEEPS = 1000


def fill_start(rows: Rows, coarse: Rows | None, seed: int, workers: int) -> Rows:
    """Write a random order of each column, or else split each of the `coarse` rows into several,
    which share each of its cells among them at random."""
    if coarse is None:
        _core.shuffle(rows, seed, workers)
    else:
        _core.split(coarse, rows, seed, workers)
    return rows


def start_rows(d: int, n: int, coarse: Rows | None, seed: int, workers: int) -> Rows:
    return fill_start(np.empty((d, n), np.uint32), coarse, seed, workers)


@dataclass(frozen=True)
class Arrangement:
    """A matrix as ascending columns and the row of each value.

    Column j has the values table[sources[j]]; its k-th value stands in row rows[j, k].
    """

    table: Floats
    sources: list[int]
    rows: Rows

    @classmethod
    def of_matrix(cls, matrix: Floats, seed: int | None, workers: int) -> Self:
        """The matrix as it stands, or with a seed shuffled. Any NaN is at the end of a column."""
        table, rows = _core.load(matrix, seed, workers)
        return cls(table, list(range(len(table))), rows)

    @property
    def n(self) -> int:
        return int(self.rows.shape[1])

    @property
    @quietly
    def size(self) -> float:
        """No row sum is larger than this."""
        return float(np.abs(self.table[:, [0, -1]]).max(axis=1)[self.sources].sum())

    @property
    def layout(self) -> tuple[Floats, list[int], Rows]:
        contiguous = self.n == 1 or self.table.strides[1] == self.table.itemsize
        return self.table if contiguous else self.table.copy(), self.sources, self.rows

    @property
    def complete(self) -> bool:
        """Whether each column has a value in every row. If not, the loop need not end."""
        return _core.has_every_row(self.rows)

    def check_writeable(self) -> None:
        """The core would write to the rows of a certificate too."""
        if not self.rows.flags.writeable:
            raise ValueError("These rows are read-only, and cannot be rearranged.")

    def arrange_greedily(self, workers: int) -> None:
        """Start anew: the widest column first, and each next one opposite to the sum so far."""
        self.check_writeable()
        _core.arrange_greedily(self.layout, workers)

    def balancing_signs(self) -> Bools:
        """Which entries to negate, laid out as `rows`, for each row's sum to be near 0."""
        return _core.balance_signs(self.layout)

    def opposite_columns(self, goal: "Goal") -> int:
        (layout,), aggregate = goal.kernel_input([self])
        return _core.count_opposite(layout, goal.native[0], aggregate)

    def column(self, j: int) -> Floats:
        column = np.empty(self.n)
        column[self.rows[j]] = self.table[self.sources[j]]
        return column

    def matrix(self) -> Floats:
        columns = np.empty(self.rows.shape)
        for j in range(len(columns)):
            columns[j] = self.column(j)
        return columns.T

    def sums(self, *tables: Floats, workers: int = 1) -> list[Floats]:
        """The row sums of other tables, laid out as this one is."""
        return _core.row_sums([replace(self, table=table).layout for table in tables], workers)


@dataclass(frozen=True)
class Goal:
    """What to improve: "maximin", "minimax" or a measure, of which aggregate of the rows."""

    objective: str | ConvexMeasure
    aggregate: str | Callable[..., Any] = "sum"
    maximise: bool = False

    @classmethod
    def checked(cls, objective: str | ConvexMeasure, aggregate: Any, maximise: bool) -> Self:
        if not callable(aggregate):
            checks.choice("aggregate", aggregate, "sum", "product", "max", "min")
        if aggregate != "sum" and getattr(objective, "_objective", [None])[0] == "variance":
            raise ValueError("The variance has no known extremes but for aggregate='sum'.")
        return cls(objective, aggregate, maximise)

    @property
    def native(self) -> tuple[str | Callable[[Floats], float], float]:
        return (
            (self.objective, 0.0) if isinstance(self.objective, str) else self.objective._objective
        )

    @property
    def keyed(self) -> bool:
        return self.aggregate not in ("sum", "product")

    @property
    def wants_comonotonic(self) -> bool:
        """Whether the extreme needs no search: like order does for a maximum what opposite order
        does for the other aggregates."""
        return not isinstance(self.objective, str) and self.maximise != (self.aggregate == "max")

    def check_aggregate(self, columns: Floats) -> None:
        """`columns` has a row for each risk, with values from all of its range."""
        if callable(self.aggregate):
            of_measure = not isinstance(self.objective, str)
            aggregates.check_shape(self.aggregate, columns, supermodular=of_measure)

    def value(self, totals: Floats) -> float:
        if not np.isfinite(totals).all():
            raise ValueError("The aggregate of a row is not finite. Rescale the losses.")
        if isinstance(self.objective, str):
            return float(totals.min() if self.maximise else totals.max())
        return self.objective(totals)

    @quietly
    def totals(self, arrangements: Sequence[Arrangement], workers: int) -> list[Floats]:
        if self.aggregate == "sum":
            return _core.row_sums([each.layout for each in arrangements], workers)
        named: dict[str, Callable[..., Any]] = {"product": np.prod, "max": np.max, "min": np.min}
        function = named[self.aggregate] if isinstance(self.aggregate, str) else self.aggregate
        return [aggregates.by_row(function, each.matrix()) for each in arrangements]

    def bytes_per_row(self, d: int, restarts: int) -> int:
        """What the kernel needs for one matrix, beyond its values."""
        per_cell = (8 if restarts else 4) + (0 if self.aggregate == "sum" else 24)
        return d * per_cell + SCRATCH_BYTES

    def kernel_input(self, arrangements: Sequence[Arrangement]) -> tuple[list[Any], Any]:
        """The layouts and the aggregate, as the kernel takes them."""
        if self.aggregate == "product":
            arrangements = [replace(each, table=_logarithms(each)) for each in arrangements]
        layouts = [each.layout for each in arrangements]
        if isinstance(self.aggregate, str):
            return layouts, self.aggregate
        function = self.aggregate
        return layouts, lambda job, column: _without(function, arrangements[job], column)


def _logarithms(arrangement: Arrangement) -> Floats:
    table = arrangement.table
    if table[:, 0].min() < 0:
        raise ValueError("aggregate='product' needs values that are not negative.")
    logs = np.log(table, out=np.zeros_like(table), where=table > 0)
    # Low enough that any row with a zero comes back from exp as zero.
    logs[table == 0] = -800 - 2 * np.abs(logs).max(axis=1)[arrangement.sources].sum()
    return logs


def _without(function: Callable[..., Any], arrangement: Arrangement, column: int) -> Floats:
    """Rank the rows by the other columns: hold this one at its least and at its greatest value."""
    matrix = arrangement.matrix()
    if column == matrix.shape[1]:
        return aggregates.by_row(function, matrix)
    keys = np.zeros(len(matrix))
    for value in arrangement.table[arrangement.sources[column], [0, -1]]:
        matrix[:, column] = value
        keys += aggregates.by_row(function, matrix)
    return keys


@dataclass(frozen=True)
class Stop:
    """When the loop ends, and what it tries before it does."""

    atol: float = 0.0
    rtol: float = 0.0
    until: str = "tolerance"
    lookback: int | None = None
    check: str = "column"
    max_steps: int | None = None
    blocks: bool = False
    restarts: int = 0
    target: float | None = None

    def settings(self, goal: Goal, sequence: Sequence[int]) -> _core.Settings:
        d = len(sequence)
        if checks.flag("blocks", self.blocks) and goal.keyed:
            raise ValueError("blocks=True needs the aggregate 'sum' or 'product'.")
        limit = _KEYED_SWEEPS * d if goal.keyed else 2**62
        return _core.Settings(
            atol=checks.real("atol", self.atol, 0),
            rtol=checks.real("rtol", self.rtol, 0),
            lookback=d if self.lookback is None else checks.integer("lookback", self.lookback, 1),
            until_ordered=checks.choice("until", self.until, "tolerance", "ordered") == "ordered",
            stride=d if checks.choice("check", self.check, "column", "sweep") == "sweep" else 1,
            max_steps=(
                limit if self.max_steps is None else checks.integer("max_steps", self.max_steps, 0)
            ),
            target=self.target,
            blocks=bool(self.blocks),
            restarts=checks.integer("restarts", self.restarts, 0),
            sequence=sequence,
        )


def column_sequence(arrangement: Arrangement, order: str) -> list[int]:
    """The columns in the order of their turns; a column's weight is its range."""
    if checks.choice("order", order, "given", "heaviest-first", "heaviest-last") == "given":
        return list(range(len(arrangement.sources)))
    ranges = (arrangement.table[:, -1] - arrangement.table[:, 0]).take(arrangement.sources)
    keys = -ranges if order == "heaviest-first" else ranges
    return list(keys.argsort(kind="stable").tolist())


def run(
    arrangements: Sequence[Arrangement], goal: Goal, stop: Stop, order: str, seed: int, workers: int
) -> list[_core.Outcome]:
    """Rearrange matrices of one shape in place, side by side."""
    for each in arrangements:
        each.check_writeable()
    settings = stop.settings(goal, column_sequence(arrangements[0], order))
    layouts, aggregate = goal.kernel_input(arrangements)
    if callable(aggregate) or callable(goal.native[0]):
        workers = 1  # the user's function need not be safe in threads
    return _core.rearrange(layouts, *goal.native, aggregate, settings, seed, workers)
