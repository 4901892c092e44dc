"""The layers of a rearrangement.

The first layer cuts a span of levels into n equal cells for each risk, and puts one cell of every
risk in each of n rows. Since every cell is in exactly one row, each risk keeps its law, however the
cells are arranged.

A later layer takes over some rows of another, cuts their cells finer, and arranges those in rows of
its own. A cell that is not worth cutting is copied instead: each copy has a share of its mass, and
runs through all its levels.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from riskbounds import _core
from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.cached import cached_property
from riskbounds._support.types import Bools, Floats, Ints, Rows
from riskbounds._verify.coupling import Reader, require_levels
from riskbounds._verify.problem import as_kind
from riskbounds._verify.record import Record, remembered, require

# A later layer cuts each cell that it takes over into this many.
FACTOR = 8
# Up to here, the numbers of cells are exact as doubles.
_FINEST_RESOLUTION = 2**52
# Risks with up to this many cut cells are read together, however their counts differ.
_FEW_CELLS = 64


class Grid(Record):
    """Each risk's cells in a layer, ascending. A row has 1 / `resolution` of the span's mass."""

    @property
    def span(self) -> Span:
        raise NotImplementedError

    @property
    def resolution(self) -> int:
        raise NotImplementedError

    @property
    def n(self) -> int:
        raise NotImplementedError

    @property
    def row_mass(self) -> float:
        return float(self.span.width) / self.resolution

    def sources(self, portfolio: Portfolio) -> list[int]:
        """Each risk's row in `tables`."""
        return list(range(portfolio.d))

    def numbers(self, risks: Any, places: Ints) -> tuple[Ints, Any]:
        """The cells at these places are each the k-th of r equal cells of the span: k, and r."""
        raise NotImplementedError

    def cells(self, risks: Any, places: Ints) -> Span:
        return self.span.cells(*self.numbers(risks, places))

    def tables(self, portfolio: Portfolio, read: Reader) -> Sequence[Floats]:
        """The reader's figures for all the cells. They are kept until `forget`."""
        raise NotImplementedError

    def forget(self, read: Reader | None = None) -> None:
        """Drop the tables of one reader, or of all."""
        for key in list(self.memory):
            if isinstance(key, tuple) and len(key) > 1 and read in (None, key[-1]):
                self.memory.pop(key, None)


class EqualCells(Grid, kind="equal cells"):
    """`count` cells of the span with the masses `below`, `width` and `above`."""

    below: float
    width: float
    above: float
    count: int

    @classmethod
    def of(cls, span: Span, count: int) -> EqualCells:
        return cls(float(span.below), float(span.width), float(span.above), count)

    @cached_property
    def span(self) -> Span:
        return Span(self.below, self.width, self.above)

    @property
    def resolution(self) -> int:
        return self.count

    @property
    def n(self) -> int:
        return self.count

    @remembered
    def check(self) -> None:
        require_levels(self.below, self.width, self.above)
        require(self.width > 0 and self.count > 0, "its grid has no cells")

    def sources(self, portfolio: Portfolio) -> list[int]:
        return portfolio.sources

    def numbers(self, risks: Any, places: Ints) -> tuple[Ints, Any]:
        return places, self.count

    @remembered
    def tables(self, portfolio: Portfolio, read: Reader) -> Sequence[Floats]:
        self.check()
        return read(portfolio, self.span.cut(np.zeros(1, np.int64), self.count, self.count))


class _Parents(NamedTuple):
    """The cells that were taken over, with a row for each risk. They stood at `places`."""

    numbers: Ints
    resolutions: Floats
    places: Ints
    cut: Bools


class FinerCells(Grid, kind="finer cells"):
    """The cells in the rows `taken` of the `parent` layer, in FACTOR parts or copies each.

    `cut` marks those to cut, with a row for each risk; by default all. A copy is never cut.
    """

    parent: Layer
    taken: Bools
    cut: Bools | None

    @property
    def span(self) -> Span:
        return self.parent.grid.span

    @property
    def resolution(self) -> int:
        return FACTOR * self.parent.grid.resolution

    @cached_property
    def n(self) -> int:
        return FACTOR * int(np.count_nonzero(self.taken))

    @remembered
    def parents(self) -> _Parents:
        rows, before = as_kind(Layer, self.parent).checked_rows(), self.parent.grid
        require(self.taken.shape == (before.n,) and self.n, "a layer takes over no rows")
        require(self.resolution <= _FINEST_RESOLUTION, "its cells are too fine")
        risks = np.arange(len(rows))[:, None]
        places = np.flatnonzero(self.taken.take(rows)).reshape(len(rows), -1) - before.n * risks
        require(self.cut is None or self.cut.shape == places.shape, "its cuts do not fit the cells")
        numbers, resolutions = before.numbers(risks, places)
        resolutions = np.broadcast_to(np.asarray(resolutions, float), places.shape).copy()
        cut = (resolutions == before.resolution) & (True if self.cut is None else self.cut)
        return _Parents(numbers, resolutions, places, cut)

    def numbers(self, risks: Any, places: Ints) -> tuple[Ints, Any]:
        parents, (parent, part) = self.parents(), np.divmod(places, FACTOR)
        at = risks * parents.cut.shape[1] + parent
        numbers, cut = parents.numbers.take(at), parents.cut.take(at)
        resolutions = parents.resolutions.take(at) * np.where(cut, FACTOR, 1)
        return np.where(cut, FACTOR * numbers + part, numbers), resolutions

    @remembered
    def tables(self, portfolio: Portfolio, read: Reader) -> Sequence[Floats]:
        parents, before = self.parents(), self.parent.grid
        require(len(parents.cut) == portfolio.d, "a layer does not fit the risks")
        if parents.cut.all():
            before.forget(read)
            return self._all_cut(portfolio, read)
        places = parents.places + before.n * np.array(before.sources(portfolio))[:, None]
        tables = [each.take(places).repeat(FACTOR, 1) for each in before.tables(portfolio, read)]
        before.forget(read)
        for risks, parts in _cut_cells(parents.cut):
            found = portfolio.subset(risks[:, 0]).by_risk(self.cells(risks, parts), read)
            for table, values in zip(tables, found, strict=True):
                table[risks, parts] = values
        return tables

    def _all_cut(self, portfolio: Portfolio, read: Reader) -> list[Floats]:
        numbers, tables = self.parents().numbers, list[Floats]()

        def parts_of(laws: Portfolio, parents: Ints) -> Sequence[Floats]:
            return read(laws, self.span.cut(parents, FACTOR, self.resolution))

        def store(risks: Ints, parts: Sequence[Floats]) -> None:
            tables.extend(np.empty((portfolio.d, self.n)) for _ in parts[len(tables) :])
            for table, part in zip(tables, parts, strict=True):
                table[risks] = part.reshape(len(risks), -1)

        if portfolio.in_order:
            return list(parts_of(portfolio, numbers))
        for group, risks in portfolio.groups:
            if risks.shape[1] == 1:
                store(risks[:, 0], parts_of(group, numbers[risks[:, 0]]))
                continue
            for law, alike in zip(group.laws, risks, strict=True):  # they share most cells
                distinct, where = np.unique(numbers[alike], return_inverse=True)
                parts = parts_of(Portfolio([law]), distinct)
                store(alike, [part.reshape(-1, FACTOR)[where] for part in parts])
        return tables


def _cut_cells(cut: Bools) -> Iterator[tuple[Ints, Ints]]:
    """Risks with about as many cut cells, as a column, and a row of those cells' parts for each.
    A shorter row repeats its last cell."""
    counts = cut.sum(axis=1)
    firsts, parents = np.cumsum(counts) - counts, np.nonzero(cut)[1]
    classes = np.where(counts > 0, np.log2(np.maximum(counts, _FEW_CELLS)).astype(int), 0)
    for size in np.unique(classes[classes > 0]):
        risks = np.flatnonzero(classes == size)[:, None]
        chosen = parents[
            firsts[risks] + np.minimum(np.arange(counts[risks].max()), counts[risks] - 1)
        ]
        yield risks, (FACTOR * chosen[:, :, None] + np.arange(FACTOR)).reshape(len(risks), -1)


class Layer(Record, kind="layer"):
    """Risk j's k-th cell is in the row rows[j, k], and runs from its top if downwards[j, k]."""

    grid: Grid
    rows: Rows
    downwards: Bools | None = None

    @remembered
    def checked_rows(self) -> Rows:
        grid, rows = as_kind(Grid, self.grid), self.rows
        grid.check() if isinstance(grid, EqualCells) else as_kind(FinerCells, grid).parents()
        fits = rows.dtype == np.uint32 and rows.ndim == 2 and rows.size and rows.shape[1] == grid.n
        require(fits, "a layer's rows do not fit its cells")
        require(self.downwards is None or self.downwards.shape == rows.shape, "a layer is ragged")
        require(_core.has_every_row(rows), "a row lacks a cell, so it has other marginals")
        return rows

    def sums(self, portfolio: Portfolio, tables: Sequence[Floats], workers: int) -> list[Floats]:
        """The row sums of some of the grid's finite tables, each right to its last bit."""
        rows, sources = self.checked_rows(), self.grid.sources(portfolio)
        require(len(rows) == portfolio.d, "a layer does not fit the risks")
        layouts = [(np.ascontiguousarray(table), sources, rows) for table in tables]
        return _core.row_sums(layouts, workers)
