"""The columns of a table whose rows have weights, sorted no further than a question needs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskbounds import _core
from riskbounds._input.weights import total_count
from riskbounds._marginals.atomic import Atomic
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.estimates import RunningSums
from riskbounds._marginals.law import BOUNDED, Law, Tail
from riskbounds._marginals.levels import Points
from riskbounds._marginals.sample import SampleTable
from riskbounds._support.cached import cached_property
from riskbounds._support.threads import each_in_threads
from riskbounds._support.types import Floats, Ints

# About this many rows show where a column's tail starts, and this many times the tail is taken.
_PILOT_ROWS, _PILOT_MARGIN = 2**14, 1.5
# So many more of those rows are taken. They are sought first among this many times the tail.
_SPARE_ROWS, _PILOT_SHARE = 16, 3
# Beyond this mass, a tail is hardly quicker to sort than the whole column.
_GREATEST_TAIL = 1 / 8
# Enough rows to tell whether a column has few likely values.
_LIKENESS_ROWS = 1024
# Enough rows to tell whether few lie beyond a level.
_END_ROWS = 8


def laws_of(
    columns: Sequence[NDArray[Any]],
    labels: Sequence[str],
    weights: Floats,
    tail: float,
    workers: int,
) -> list[Law]:
    """`tail` is the mass at the top of each risk that will be asked about first."""
    table = SampleTable(columns, labels)
    table.scan(workers)
    if not weights.all():
        columns, weights = [column[weights > 0] for column in columns], weights[weights > 0]
        table = SampleTable(columns, labels)
        table.scan(workers)
    shared = _Weights(table, weights)
    if tail > _GREATEST_TAIL or len(weights) <= _PILOT_ROWS:
        threads = workers if len(weights) > _PILOT_ROWS else 1
        return each_in_threads(shared.whole_law, range(len(columns)), threads)
    thresholds = shared.thresholds(tail)
    above = _core.rows_above(table.columns, thresholds, workers)
    return [_TailFirst(shared, k, thresholds[k], np.sort(rows)) for k, rows in enumerate(above)]


class _Weights:
    def __init__(self, table: SampleTable, weights: Floats) -> None:
        self.table, self.weights, self._marker = table, weights, object()
        self.count, self.total = total_count(weights), float(weights.sum())
        self.cells = self.count and self.count // int(np.gcd.reduce(weights.astype(np.int64)))

    def thresholds(self, tail: float) -> list[float]:
        """For each column, a value that very likely has a mass of more than `tail` above it."""
        stride = len(self.weights) // _PILOT_ROWS
        pilot, weights = [column[::stride] for column in self.table.columns], self.weights[::stride]
        weights = np.ascontiguousarray(weights)
        mass, found = _PILOT_MARGIN * tail * weights.sum(), []
        # The greatest few rows have that mass, unless they weigh far less than the others.
        count = min(math.ceil(_PILOT_SHARE * tail * len(weights)) + 2 * _SPARE_ROWS, len(weights))
        lows = _core.select_greatest(pilot, count, 1)[0].min(axis=1).tolist()
        for k, top in enumerate(_core.rows_above(pilot, lows, 1)):
            for rows in (np.sort(top), np.arange(len(weights))):
                rows = rows[np.argsort(-pilot[k][rows], kind="stable")]
                at = int(np.searchsorted(np.cumsum(weights[rows]), mass)) + _SPARE_ROWS
                if at < len(rows):
                    break
            # Ties at the pilot's value count as part of the tail.
            value = float(pilot[k][rows[min(at, len(rows) - 1)]])
            found.append(max(math.nextafter(value, -math.inf), self.table.least(k)))
        return found

    def whole_law(self, k: int) -> Discrete:
        least = self.table.least(k)
        return self.law_above(k, least, np.flatnonzero(self.table.columns[k] > np.float64(least)))

    def law_above(self, k: int, threshold: float, rows: Ints) -> Discrete:
        """Column k's law, with all but the `rows` above the threshold moved to its least value."""
        column, least = self.table.columns[k], self.table.least(k)
        rows = rows[np.argsort(column[rows])]
        values, weights = column[rows].astype(np.float64), self.weights[rows]
        ordered = weights[-_END_ROWS:], weights[:_END_ROWS]
        if len(firsts := np.flatnonzero(np.diff(values, prepend=-np.inf))) < len(values):
            ends = np.append(firsts[1:], len(values))
            values, weights = values[firsts], RunningSums(weights)(firsts, ends).value
        # A difference keeps its digits only while it is the greater part.
        rest = self.total - weights.sum()
        rest = rest if rest > self.total / 2 else np.delete(self.weights, rows).sum()
        law = Discrete(np.append(least, values), np.append(rest, weights))
        law.identity, law.observations = (self._marker, k), self.count
        if not self.count:
            # A tail's lowest rows are not asked about, unless they are among its greatest.
            needed = threshold <= least or len(rows) < _END_ROWS
            lowest = np.delete(self.weights, rows)[:_END_ROWS] if needed else weights[:0]
            top, bottom = (np.append(lowest, each) / self.total for each in ordered)
            law.end_rows = bottom[:_END_ROWS], top[::-1][:_END_ROWS]
        if self.cells:
            law.denominator = self.cells
        return law


class _TailFirst(Atomic):
    """A column whose rows below a threshold are one atom, which may not be asked about.

    Until they are read it refers to the user's column, and a checksum tells if that has changed.
    """

    def __init__(self, shared: _Weights, k: int, threshold: float, rows: Ints) -> None:
        self._sorted, self._k = shared.law_above(k, threshold, rows), k
        self._unread: _Weights | None = shared if threshold > shared.table.least(k) else None
        self.identity, self.observations, self._cells = (
            self._sorted.identity,
            shared.count,
            shared.cells,
        )
        self.end_rows = self._sorted.end_rows

    @property
    def _whole(self) -> Discrete:
        if (shared := self._unread) is not None:
            shared.table.check_unchanged(self._k)
            self._sorted, self._unread = shared.whole_law(self._k), None
        return self._sorted

    @property
    def likeness(self) -> Atomic:
        if (shared := self._unread) is None:
            return self
        rows = slice(None, None, len(shared.weights) // _LIKENESS_ROWS)
        values = shared.table.columns[self._k][rows].astype(np.float64)
        return Discrete.of_sample(values, shared.weights[rows])

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_sorted": self._whole, "_unread": None}

    def _known(self) -> _core.Atoms:
        unread = self._unread is not None  # first, in case another thread reads the rest
        return self._sorted._known(int(unread))

    def _sort_rest(self, rows: Sequence[int] = (0,)) -> None:
        self.steps()

    def steps(self) -> tuple[Floats, Points]:
        return self._whole.steps()

    @property
    def support(self) -> tuple[float, float]:
        return self._sorted.support

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return BOUNDED

    @property
    def jumps(self) -> Points:
        return self._whole.jumps

    @property
    def denominator(self) -> int | None:
        return self._cells or None

    @cached_property
    def whole(self) -> bool:
        if not self._sorted.whole or (shared := self._unread) is None:
            return self._sorted.whole
        return bool((shared.table.columns[self._k] % 1 == 0).all())

    def level_of(self, losses: Floats) -> Points:
        return self._whole.level_of(losses)
