"""Resamples of a table that is sorted once: each is a count for every sorted row."""

import numpy as np

from riskbounds import _core
from riskbounds._marginals.parse import LEAST_TAIL
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._marginals.sample import Sample, SampleTable
from riskbounds._support.types import Floats, Ints, Names


class SortedTable:
    """`columns` has a row of finite losses for each risk."""

    def __init__(self, names: Names, columns: Floats) -> None:
        rows = np.argsort(columns)
        self.names, self.rows = names, rows.astype(np.uint32)
        self.values = np.take_along_axis(columns, rows, 1)

    def resample(self, times: Ints, tail: float) -> Portfolio:
        """It has row i `times[i]` times, and as many rows as the table. At first only the top
        `tail`, a probability, is read."""
        table = _Resample(self, times)
        table.read(max(tail, LEAST_TAIL), 1)
        return Portfolio([Sample(table, k) for k in range(len(self.names))], self.names)


class _Resample(SampleTable):
    """Until it is complete, its `columns` are the table's, which hold all of its values."""

    def __init__(self, table: SortedTable, times: Ints) -> None:
        super().__init__(list(table.values), ())
        self._table, self._times = table, times

    def _greatest(self, count: int, workers: int) -> Floats:
        table = self._table
        values, self._least = _core.resample_greatest(table.values, table.rows, self._times, count)
        return values
