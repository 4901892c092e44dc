"""Equally weighted samples, sorted no further than a question needs."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from riskbounds import _core
from riskbounds._input import array_checks
from riskbounds._marginals.atomic import ALLOWANCES, Atomic
from riskbounds._marginals.law import BOUNDED, Tail
from riskbounds._marginals.levels import Points
from riskbounds._support.cached import cached_property
from riskbounds._support.threads import each_in_threads
from riskbounds._support.types import Floats

# A table with no more cells than this is sorted whole, so that nothing refers to it afterwards.
SMALL_TABLE = 2**16
# Beyond this share of the rows, selecting them is no quicker than sorting all.
_GREATEST_SHARE_SELECTED = 1 / 8
# With fewer values than this, a thread takes longer to start than it saves.
_SORTED_IN_THREADS = 2**18
# Grids may reach this many values past the tail that was asked for.
_SPARE_VALUES = 3


class _Ascending:
    """The greatest values of each column, as a row. `hidden` smaller ones are left out."""

    def __init__(self, values: Floats, hidden: int) -> None:
        self.values, self.hidden = values, hidden

    @cached_property
    def tops(self) -> list[float]:
        return list(self.values[:, -1].tolist())

    @cached_property
    def core(self) -> _core.Atoms:
        return _core.Atoms.of_table(self.values, self.hidden, ALLOWANCES)


class SampleTable:
    """Samples of one size.

    Until a question needs more than their tails, the table refers to the user's own arrays. A
    checksum tells if those have changed by then.
    """

    def __init__(self, columns: Sequence[NDArray[Any]], labels: Sequence[str]) -> None:
        self.columns, self.labels, self.n = list(columns), labels, len(columns[0])
        self._ascending: _Ascending | None = None
        self._least: list[float] = []
        self._checksums: list[int] = []
        self._workers = 1

    def read(self, tail: float, workers: int) -> _Ascending:
        """Select and sort at least the top `tail`, a probability, of every column."""
        columns, count = self.columns, math.floor(tail * self.n) + _SPARE_VALUES
        if not columns:  # another thread has read them all
            assert self._ascending is not None
            return self._ascending
        if count > _GREATEST_SHARE_SELECTED * self.n or self.n * len(columns) <= SMALL_TABLE:
            count = self.n
        values = self._greatest(count, workers)
        self._ascending = ascending = _Ascending(values, self.n - count)
        if count == self.n:
            self.columns = []
        return ascending

    def _greatest(self, count: int, workers: int) -> Floats:
        # A first reading of all the values is a plain copy, whose ends tell the rest.
        if plain := count == self.n and not self._checksums:
            alone = [[k] for k in range(len(self.columns))]
            values = _core.group_sums(self.columns, alone, workers=workers)
        else:
            values = self._select(count, workers)
        if values.size > _SORTED_IN_THREADS:
            each_in_threads(np.ndarray.sort, np.array_split(values, workers), workers)
        else:
            values.sort()
        if plain:
            self._least, tops = values[:, 0].tolist(), values[:, -1].tolist()
            self._require_finite(
                [-math.inf < a <= b < math.inf for a, b in zip(self._least, tops, strict=True)]
            )
        return values

    def _require_finite(self, finite: list[bool]) -> None:
        if not all(finite):
            bad = finite.index(False)
            array_checks.finite(self.labels[bad], self.columns[bad])

    def _select(self, count: int, workers: int) -> Floats:
        values, least, finite, checksums = _core.select_greatest(self.columns, count, workers)
        for column, checksum in enumerate(checksums[: len(self._checksums)]):
            self._compare(column, checksum)
        self._require_finite(finite)
        self._least, self._checksums, self._workers = least, checksums, workers
        return values

    def _compare(self, column: int, checksum: int) -> None:
        if checksum != self._checksums[column]:
            raise ValueError(
                f"The losses of {self.labels[column]} have changed since the bound was computed, "
                "which read only their tail. Compute it again, or pass a copy of the table."
            )

    def scan(self, workers: int) -> None:
        """Refuse what is not finite, and note the least values and the checksums."""
        self._select(1, workers)

    def least(self, column: int) -> float:
        return self._least[column]

    def check_unchanged(self, column: int) -> None:
        self._compare(column, _core.select_greatest([self.columns[column]], 1, 1)[3][0])

    @property
    def known(self) -> _Ascending:
        return self._ascending or self.sort_all()

    def sort_all(self) -> _Ascending:
        if self._ascending and not self.columns:
            return self._ascending
        return self.read(1.0, self._workers)

    def support(self, column: int) -> tuple[float, float]:
        greatest = (self._ascending or self.sort_all()).tops[column]
        return self._least[column], greatest

    @cached_property
    def whole(self) -> list[bool]:
        """Whether each column's values are all whole numbers."""
        columns = self.columns
        return _core.whole_columns(columns or list(self.sort_all().values), not columns)

    @cached_property
    def jumps(self) -> Points:
        below = np.arange(1, self.n) / self.n
        return Points(below, below[::-1])

    def __getstate__(self) -> dict[str, Any]:
        complete = _Ascending(self.sort_all().values, 0)
        return {key: item for key, item in vars(self).items() if key != "jumps"} | {
            "_ascending": complete
        }


class Sample(Atomic):
    """One column of a table."""

    def __init__(self, table: SampleTable, column: int) -> None:
        self.table, self._column, self._n = table, column, table.n
        self.observations = self.equal_atoms = table.n
        self.identity = table, column

    @classmethod
    def alone(cls, values: NDArray[Any], label: str) -> Self:
        return cls(SampleTable([values], [label]), 0)

    def _known(self) -> _core.Atoms:
        return self.table.known.core.chosen([self._column], False)

    @classmethod
    def _known_of(cls, members: Sequence[Self]) -> _core.Atoms:
        if len({law.table for law in members}) > 1:
            return super()._known_of(members)
        return members[0].table.known.core.chosen([law._column for law in members], True)

    def _sort_rest(self, rows: Sequence[int] = (0,)) -> None:
        self.table.sort_all()

    @property
    def support(self) -> tuple[float, float]:
        return self.table.support(self._column)

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return BOUNDED

    @property
    def jumps(self) -> Points:
        return self.table.jumps

    @property
    def denominator(self) -> int:
        return self._n

    @property
    def whole(self) -> bool:
        return self.table.whole[self._column]

    def steps(self) -> tuple[Floats, Points]:
        return self.table.sort_all().values[self._column], self.table.jumps

    def level_of(self, losses: Floats) -> Points:
        reached = np.searchsorted(self.table.sort_all().values[self._column], losses, "right")
        return Points(reached / self._n, (self._n - reached) / self._n)
