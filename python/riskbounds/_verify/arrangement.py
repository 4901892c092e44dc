"""The coupling that the rearrangement algorithm gives: layers of rows (see `layers`).

On a row, each risk is at least its value at the lower end of its cell. So the sum is at least the
least of the rows' totals of those values, with the probability of the whole span. That is the inner
end for VaR and tail probabilities; `row_ranges` has that for the best case of a convex measure.

Error: the totals are exact to their last bit, and are lowered by `Portfolio.rounding` times the sum
of their terms' sizes.
"""

from collections.abc import Sequence

import numpy as np

from riskbounds import _core
from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Bools, Floats, Ints
from riskbounds._verify import infinite, row_ranges
from riskbounds._verify.coupling import (
    Reader,
    RowCoupling,
    joined_cells,
    lower_ends,
    require_all_levels,
)
from riskbounds._verify.floors import Floors
from riskbounds._verify.layers import EqualCells, FinerCells, Grid, Layer
from riskbounds._verify.problem import Problem, as_kind
from riskbounds._verify.record import remembered, require
from riskbounds._verify.two_point import Outcomes

# So many values are kept, for the next arrangement of the same grid.
_SMALL_TABLE = 2**15


def lower_ends_of(grid: Grid, portfolio: Portfolio) -> Floats:
    """The table of what each cell is at least, ascending."""
    (table,) = grid.tables(portfolio, lower_ends)
    # A floor holds for the cells above it too.
    return table if _core.ascends(table) else np.maximum.accumulate(table, axis=1)


@remembered
def layer_floors(layer: Layer, portfolio: Portfolio) -> Floats:
    """What the sum is at least, on each row."""
    rows, grid = layer.checked_rows(), layer.grid
    require(len(rows) == portfolio.d, "a layer does not fit the risks")
    table = np.ascontiguousarray(lower_ends_of(grid, portfolio))
    if table.size > _SMALL_TABLE:
        grid.forget(lower_ends)
    return _core.row_floors((table, grid.sources(portfolio), rows), portfolio.rounding)


@remembered
def _layer_totals(layer: Layer, portfolio: Portfolio, read: Reader) -> list[Floats]:
    totals = layer.sums(portfolio, layer.grid.tables(portfolio, read), 1)
    layer.grid.forget(read)
    return totals


class Rearranged(RowCoupling, kind="rearranged"):
    """Each layer but the first takes over rows of an earlier one. The rows are numbered through all
    the layers, and those that were taken over have no mass."""

    layers: tuple[Layer, ...]

    @remembered
    def kept(self) -> list[Bools]:
        """For each layer, the rows that no other took over."""
        require(self.layers, "it has no layers")
        kept: dict[Layer, Bools] = {}
        for layer in self.layers:
            require(as_kind(Layer, layer) not in kept, "a layer is there twice")
            layer.checked_rows()
            if kept:
                grid = as_kind(FinerCells, layer.grid)
                free = grid.parent in kept and kept[grid.parent][grid.taken].all()
                require(free, "a layer takes over rows that are not there")
                kept[grid.parent] &= ~grid.taken
            else:
                as_kind(EqualCells, layer.grid)
            kept[layer] = np.ones(layer.grid.n, bool)
        return list(kept.values())

    @remembered
    def _in_use(self, portfolio: Portfolio) -> list[tuple[Layer, Bools]]:
        pairs = list(zip(self.layers, self.kept(), strict=True))
        fit = all(len(layer.rows) == portfolio.d for layer in self.layers)
        require(fit, "a layer does not fit the risks")
        return [(layer, kept) for layer, kept in pairs if kept.any()]

    def span(self, portfolio: Portfolio) -> Span:
        self.kept()
        return self.layers[0].grid.span

    def masses(self, portfolio: Portfolio) -> Floats:
        return np.concatenate([kept * each.grid.row_mass for each, kept in self._in_use(portfolio)])

    def cells(self, portfolio: Portfolio, rows: Ints) -> tuple[Span, Bools]:
        layers, risks = [layer for layer, _ in self._in_use(portfolio)], np.arange(portfolio.d)

        def of_layer(k: int, own: Ints) -> tuple[Span, Bools | None]:
            layer, places = layers[k], np.empty((portfolio.d, len(own)), np.int64)
            place_of_row = np.empty(layer.grid.n, np.int64)
            for risk in risks:
                place_of_row[layer.rows[risk]] = np.arange(layer.grid.n)
                places[risk] = place_of_row[own]
            downwards = layer.downwards
            cells = layer.grid.cells(risks[:, None], places)
            return cells, None if downwards is None else downwards[risks[:, None], places]

        return joined_cells(portfolio.d, rows, [layer.grid.n for layer in layers], of_layer)

    def totals(self, portfolio: Portfolio, read: Reader) -> Sequence[Floats]:
        totals = [_layer_totals(layer, portfolio, read) for layer, _ in self._in_use(portfolio)]
        return list(np.concatenate(totals, axis=1))

    def row_floors(self, portfolio: Portfolio) -> Floats:
        return np.concatenate(
            [layer_floors(each, portfolio) for each, _ in self._in_use(portfolio)]
        )

    def least_floor(self, portfolio: Portfolio) -> float:
        used = self._in_use(portfolio)
        return float(min(layer_floors(layer, portfolio)[kept].min() for layer, kept in used))

    @remembered
    def floors(self, problem: Problem) -> Floors:
        """If the span is only a tail, the least row stands for all."""
        portfolio = problem.portfolio
        below, width, above = map(float, self.span(portfolio).masses)
        if not below and not above:
            return super().floors(problem)
        least = self.least_floor(portfolio)
        return Floors(np.array([-np.inf, least]), np.array([below + above, width]))

    def divergence(self, problem: Problem) -> infinite.Divergence | None:
        """The unbounded cells of one row count as moving together, and need their moments."""
        measure, portfolio = problem.measure, problem.portfolio
        if problem.sign > 0 or not infinite.divergence(measure, portfolio, worst=True):
            return None
        for layer, kept in self._in_use(portfolio):
            sums = row_ranges.of(layer, problem).sums
            for row in np.unique(sums.unbounded_rows[kept[sums.unbounded_rows]]):
                laws = [portfolio.laws[k] for k in sums.laws[sums.unbounded_rows == row]]
                if found := infinite.divergence(measure, Portfolio(laws), worst=True):
                    return found._replace(known=False)
        return None

    def law_beside(self, problem: Problem, side: int) -> Outcomes:
        if side < 0:
            return super().law_beside(problem, side)
        require_all_levels(self.span(problem.portfolio))
        used = self._in_use(problem.portfolio)
        return Outcomes.joined([row_ranges.of(layer, problem).on(kept) for layer, kept in used])
