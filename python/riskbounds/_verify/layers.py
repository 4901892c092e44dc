"""A joint law as layers of rearranged cells.

The first layer cuts a span of levels into n equal cells for each risk, and puts one cell of every
risk in each of n rows. A row is an event: on it, each risk runs through its own cell, up or down.
Since every cell is in exactly one row, each risk keeps its law, however the cells are arranged.

Each later layer takes over some rows of the layer before, cuts their cells finer, and arranges
those in rows of its own. A cell that is not worth cutting is copied instead: each copy has a share
of its mass, and runs through all its levels.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._rearrangement.kernel import Arrangement, Rows, start_rows
from riskbounds._support.types import Bools, Floats, Ints

# A deeper layer cuts each cell that it takes over into this many.
FACTOR = 8


class Parents(NamedTuple):
    """The cells that a layer took over, with a row for each risk.

    Each is cell `numbers` out of `resolutions` in the span, and stood at `places` in the layer
    before. It has FACTOR children: its parts if it is `cut`, and otherwise copies.
    """

    numbers: Ints
    resolutions: Floats
    places: Ints
    cut: Bools
    of_first_layer: bool

    def children(self, risks: Any, places: Ints) -> tuple[Ints, Floats]:
        """The numbers and resolutions of the cells at some places of the deeper layer."""
        parents, part = np.divmod(places, FACTOR)
        at = risks * self.cut.shape[1] + parents
        numbers, cut = self.numbers.take(at), self.cut.take(at)
        return np.where(cut, FACTOR * numbers + part, numbers), self.resolutions.take(
            at
        ) * np.where(cut, FACTOR, 1)


@dataclass(frozen=True)
class Layer:
    """Rows with 1 / `resolution` of the span's mass; risk j's k-th cell is in row rows[j, k]."""

    span: Span
    resolution: int
    rows: Rows
    parents: "Parents | None" = None  # None in the first layer
    passed_on: Bools | None = None  # the rows that the next layer took over
    # Laid out as `rows`: the cells that are run through from the top.
    downwards: Bools | None = None

    @property
    def n(self) -> int:
        return int(self.rows.shape[1])

    @property
    def row_mass(self) -> float:
        return float(self.span.width) / self.resolution

    @property
    def kept(self) -> Bools:
        return np.ones(self.n, bool) if self.passed_on is None else ~self.passed_on

    def cells(self, risks: Any, places: Ints) -> Span:
        """The levels of the cells at these places, counted from the bottom, of these risks."""
        if self.parents is None:
            return self.span.cells(places, self.resolution)
        return self.span.cells(*self.parents.children(risks, places))

    def arrangement(self, portfolio: Portfolio, table: Floats) -> Arrangement:
        """The matrix of one of `tables`."""
        sources = portfolio.sources if self.parents is None else list(range(portfolio.d))
        return Arrangement(table, sources, self.rows)

    def sums(self, portfolio: Portfolio, tables: list[Floats], workers: int) -> list[Floats]:
        """The row sums of `tables`, each right to its last bit."""
        sums = self.arrangement(portfolio, tables[0]).sums(*tables, workers=workers)
        if np.isnan(sums[0]).any():
            raise ValueError("A row lacks a cell, so the arrangement is not a joint law.")
        return sums

    def tables(
        self, portfolio: Portfolio, read: Callable[[Portfolio, Floats], Sequence[Floats]]
    ) -> list[Floats]:
        """What `read` gives for the cells' numbers: a row for each law, or deeper for each risk."""
        if self.parents is None:
            return list(read(portfolio, np.arange(self.n, dtype=np.float64)))
        assert self.parents.cut.all()
        tables: list[Floats] = []

        def store(risks: Ints, parts: Sequence[Floats]) -> None:
            tables.extend(np.empty(self.rows.shape) for _ in parts[len(tables) :])
            for table, part in zip(tables, parts, strict=True):
                table[risks] = part.reshape(len(risks), -1)

        for group, risks in portfolio.groups:
            if risks.shape[1] == 1:
                parts = read(group, _children(self.parents.numbers[risks[:, 0]]).astype(np.float64))
                if group is portfolio and portfolio.sources == list(range(portfolio.d)):
                    return list(parts)
                store(risks[:, 0], parts)
                continue
            for law, alike in zip(group.laws, risks, strict=True):  # they share most cells
                distinct, where = np.unique(self.parents.numbers[alike], return_inverse=True)
                parts = read(Portfolio([law]), _children(distinct).astype(np.float64))
                store(alike, [part.reshape(-1, FACTOR)[where] for part in parts])
        return tables

    def deepened(
        self, hot: Bools, seed: int, workers: int, cut: Bools | None = None
    ) -> tuple["Layer", "Layer"]:
        """This layer without its `hot` rows, and the layer that takes them over.

        `cut`, laid out as `rows`, marks the cells to cut; by default all. A copy is never cut.
        """
        d = len(self.rows)
        flat, risks = np.flatnonzero(hot.take(self.rows)).reshape(d, -1), np.arange(d)[:, None]
        places = flat - self.n * risks
        chosen = np.ones(flat.shape, bool) if cut is None else cut.take(flat)
        numbers, resolutions = places, np.full(flat.shape, float(self.resolution))
        if self.parents is not None:
            numbers, resolutions = self.parents.children(risks, places)
        parents = Parents(
            numbers,
            resolutions,
            places,
            chosen & (resolutions == float(self.resolution)),
            self.parents is None,
        )
        coarse = (np.cumsum(hot) - 1).astype(np.uint32).take(self.rows.take(flat))
        rows = start_rows(d, FACTOR * coarse.shape[1], coarse, seed, workers)
        return replace(self, passed_on=hot), Layer(
            self.span, self.resolution * FACTOR, rows, parents
        )


def _children(parents: Ints) -> Ints:
    children = FACTOR * parents[..., None] + np.arange(FACTOR)
    return children.reshape(*parents.shape[:-1], -1)
