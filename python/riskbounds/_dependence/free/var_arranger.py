"""Rearranging one layer for VaR."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from riskbounds._dependence.free.arranger import Arranged, Arranger, cells_per_atom
from riskbounds._marginals.levels import Span
from riskbounds._rearrangement.kernel import Goal, Stop
from riskbounds._search import tuning
from riskbounds._support.options import Options
from riskbounds._support.types import Bools, Floats
from riskbounds._verify import arrangement as inner_var
from riskbounds._verify.convolution import Intervals
from riskbounds._verify.layers import Layer
from riskbounds._verify.window import Window

# Rows whose totals are this close to the VaR, relatively, count towards each risk's part of it.
_AT_THE_VAR = 1e-4


class VarArranger(Arranger):
    """Raises the least row total of the cells' deep ends, in the window's sign."""

    tables: ClassVar[int] = 1

    def __init__(self, window: Window, options: Options) -> None:
        super().__init__(window.portfolio, window.sign, options)
        self.window, self.mass = window, window.mass

    def rows_for(self, intervals: Intervals, allowed: float) -> float:
        """About the rows at which the grid's error is `allowed`.

        A cell's deep end is half a cell from its middle. That costs each risk half a cell's share
        of its fall over its interval, on which the rows of an even sum lie.
        """
        window, width = self.window, max(intervals.width, self.window.mass / 4)
        shallow = np.maximum(intervals.depths, window.mass / tuning.LEAST_ROWS)
        depths = np.column_stack([shallow, np.minimum(shallow + intervals.width, window.mass)])
        (ends,) = self.portfolio.by_risk(
            window.points(depths), lambda laws, at: [laws.bound(at, -1)]
        )
        fall = float(np.abs(np.diff(ends)).sum())
        return fall * window.mass / width / (2 * allowed) if fall and allowed else 0.0

    def grid(self, n: int) -> tuple[Span, int]:
        """Where the cells can hold whole atoms, no row loses anything to its cells' ends."""
        parts = self.portfolio.denominator
        if parts is None or parts * self.window.mass > 2 * n:
            return inner_var.least_span(self.window), n
        cells = parts * cells_per_atom(n / (parts * self.window.mass))
        span, rows = inner_var.aligned_span(self.window, cells)
        # Rounded up to all the levels, the span could reach an infinite quantile.
        if rows == cells and not np.isfinite(self.portfolio.supports).all():
            return inner_var.least_span(self.window), n
        return span, rows

    def arrange(self, layer: Layer, stop: Stop, greedy: bool) -> Arranged:
        table = inner_var.deep_ends(self.window, layer)
        goal = Goal("maximin" if self.sign > 0 else "minimax", maximise=self.sign > 0)
        self._run(layer, table, goal, stop, greedy)
        floors = inner_var.row_floors(self.window, layer, table)
        return Arranged(layer, floors, -floors)

    def attained(self, layers: list[Arranged], ideal: Bools | None = None) -> float:
        counted = [each.layer for each in layers]
        if ideal is not None:
            counted[-1] = replace(counted[-1], passed_on=ideal)
        return (
            self.sign * inner_var.attained(self.window, counted, [each.totals for each in layers])
            + 0.0
        )

    def _parts(self, layers: list[Arranged]) -> Floats:
        value = self.attained(layers)
        weights: list[Floats] = [
            np.float64(each.layer.row_mass)
            * (each.layer.kept & (each.totals - self.sign * value <= _AT_THE_VAR * abs(value)))
            for each in layers
        ]
        plain = [each.layer for each in layers]
        tables = [inner_var.deep_ends(self.window, layer) for layer in plain]
        parts = self._weighted_means(plain, tables, weights)
        excess, sizes = parts.sum() - value, np.abs(parts)
        return parts - excess * sizes / sizes.sum() if sizes.any() else parts
