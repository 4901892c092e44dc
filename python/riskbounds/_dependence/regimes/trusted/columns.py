"""The columns of a table of joint scenarios, without a copy of a large one."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskbounds import _core
from riskbounds._input.labels import label_of
from riskbounds._input.tables import Risks
from riskbounds._marginals.sample import SMALL_TABLE
from riskbounds._support.types import Bools, Floats, Ints


class Survey(NamedTuple):
    """The columns as the user laid them out; whether all their values are whole; a row of sums for
    each group; and, if each column has a limit, the rows in which none is above its own."""

    columns: list[NDArray[Any]]
    whole: bool
    sums: Floats
    within: Bools


class Columns:
    """`columns[k]` is risk k's column, which must not be written to.

    A large table stays in the user's own arrays. The first reading of a column notes its checksum,
    and each later one compares. Unlike a marginal's, that checksum sees the order of the rows.
    """

    def __init__(self, table: Risks) -> None:
        self._names, arrays = list(table), list(map(np.asarray, table.values()))
        self.shape = len(arrays), len(arrays[0])
        self._is_copy = len(arrays) * len(arrays[0]) <= SMALL_TABLE
        self._arrays: Any = np.array(arrays, float) if self._is_copy else arrays
        self._checksums: dict[int, int] = {}

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Floats]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, k: int) -> Floats:
        (column,) = self.checked([k % len(self)])
        return np.ascontiguousarray(column, float)

    def checked(self, risks: Sequence[int] | None = None) -> list[NDArray[Any]]:
        """Some of the columns, or all, as the user laid them out."""
        risks = range(len(self)) if risks is None else risks
        columns = [self._arrays[k] for k in risks]
        if not self._is_copy:
            self._compare(risks, _core.survey(columns, [], [], 1)[0])
        return columns

    def surveyed(
        self, groups: Sequence[Sequence[int]], limits: list[float], workers: int
    ) -> Survey:
        """All in one pass. A group's columns are added in ascending order."""
        columns = list(self._arrays)
        checksums, whole, sums, within = _core.survey(columns, groups, limits, workers)
        self._compare(range(len(self)), checksums)
        return Survey(columns, all(whole), sums, within)

    def _compare(self, risks: Sequence[int], checksums: list[int]) -> None:
        for k, checksum in zip(risks, checksums, strict=True):
            if self._checksums.setdefault(k, checksum) != checksum:
                raise ValueError(
                    f"The losses of {label_of(self._names[k])} have changed since the bound was "
                    "computed, which kept no copy. Compute it again, or pass a copy of the table."
                )

    def matrix(self) -> Floats:
        """With a row for each risk."""
        if self._is_copy:
            return np.asarray(self._arrays)
        return np.array(self.checked(), float)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_arrays": self.matrix(), "_is_copy": True, "_checksums": {}}


def group_sums(columns: Columns | Floats, rows: Ints, groups: Sequence[Sequence[int]]) -> Floats:
    """A row for each group, with its sum on these rows of the table."""
    arrays = columns.checked() if isinstance(columns, Columns) else list(columns)
    return _core.group_sums(arrays, groups, rows)
