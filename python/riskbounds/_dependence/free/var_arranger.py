"""The rearrangement algorithm for a quantile (Embrechts, Puccetti and Rüschendorf).

Cut the window of each risk into n cells, and take each cell's lower end. Order each column opposite
to the sum of the others, in turn. That raises the least row sum, which the quantile is at least.
"""

import math
from typing import ClassVar

import numpy as np

from riskbounds._dependence.free.arranger import Arranged, Arranger, cells_per_atom
from riskbounds._marginals.levels import Span
from riskbounds._rearrangement.kernel import Goal, Stop
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._support.allowances import EXTRA_MASS
from riskbounds._support.types import Bools, Rows
from riskbounds._verify.arrangement import layer_floors, lower_ends_of
from riskbounds._verify.convolution import Convolution
from riskbounds._verify.layers import FACTOR, EqualCells, Grid, Layer
from riskbounds._verify.window import Window

# A small grid that just falls short costs a whole round more, and a few more rows next to nothing.
_MARGIN = 1.25


def least_span(window: Window) -> Span:
    """The levels that an arrangement must cover."""
    extra = EXTRA_MASS * min(window.mass, window.rest) * window.strict
    return Span(window.rest - extra, window.mass + extra, 0.0)


def cells_needed(window: Window, parts: int) -> int:
    """The least number of whole cells, out of `parts` in all, that is enough."""
    if window.strict:
        return min(math.floor((window.mass + window.slack) * parts) + 1, parts)
    return max(math.ceil((window.mass - window.slack) * parts), 1)


class VarArranger(Arranger):
    tables: ClassVar[int] = 1

    def __init__(self, bracket: Bracket) -> None:
        super().__init__(bracket)
        self.window = bracket.problem.window
        self.mass = self.window.mass

    def rows_for(self, intervals: Convolution) -> float:
        """About the rows at which the grid's error is the gap that is allowed.

        A cell's lower end is half a cell from its middle. That costs each risk half a cell's share
        of its fall over its interval, on which the rows of an even sum lie.
        """
        window, allowed = self.window, self.bracket.allowed
        depths, width = intervals.feasible(window)
        shallow = np.maximum(depths, window.mass / tuning.LEAST_ROWS)
        ends = np.minimum(shallow[:, None] + (0.0, width), window.mass)
        (values,) = self.portfolio.by_risk(
            window.points(ends), lambda laws, at: [laws.bound(at, 1)]
        )
        fall = float(np.abs(values[:, 1] - values[:, 0]).sum())
        width = max(width, window.mass / 4)
        rows = fall * window.mass / width / (2 * allowed) if fall and allowed else 0.0
        return max(rows, min(_MARGIN * rows, tuning.FEW_CELLS / self.portfolio.d))

    def grid(self, n: int) -> EqualCells:
        """Where the cells can hold whole atoms, no row loses anything to its cells' ends."""
        parts = self.portfolio.denominator
        if parts is not None and parts * self.mass <= 2 * n:
            cells = parts * cells_per_atom(n / (parts * self.mass))
            rows = cells_needed(self.window, cells)
            # Rounded up to all the levels, the span could reach an infinite quantile.
            if rows < cells or np.isfinite(self.portfolio.supports).all():
                return EqualCells((cells - rows) / cells, rows / cells, 0.0, rows)
        return EqualCells.of(least_span(self.window), n)

    def arrange(self, grid: Grid, rows: Rows, stop: Stop, greedy: bool = False) -> Arranged:
        table = lower_ends_of(grid, self.portfolio)
        if isinstance(grid, EqualCells):
            self.portfolio.check_table(table)
        self._run(grid, table, rows, Goal("maximin", maximise=True), stop, greedy)
        layer = Layer(grid, rows)
        floors = layer_floors(layer, self.portfolio)
        return Arranged(layer, floors, -floors)

    def rows_to_take(self, layers: list[Arranged]) -> tuple[Bools, float]:
        taken = layers[-1].largest_errors(1 / FACTOR)
        others = [each.totals[each.kept] for each in layers[:-1]] + [layers[-1].totals[~taken]]
        return taken, float(np.concatenate(others).min(initial=np.inf))
