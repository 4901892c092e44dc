"""Arrangements whose signed sum is high on an event, and otherwise as even as can be.

One more column holds minus a `lift` in the event's rows, and 0 in the others. Rearranging for the
least variance then asks for a sum with two values, `lift` apart, which is the law that attains
Cantelli's bound. That decides which cells the event gets. Its rows and the others are then cut
finer, and each evened out on their own.
"""

import math

import numpy as np

from riskbounds._dependence.variance_cap.evidence import Pieces
from riskbounds._dependence.variance_cap.trusted.moments import Reader, Rows
from riskbounds._evidence import joint_law as joint
from riskbounds._evidence.joint_law import RowLaw
from riskbounds._marginals.levels import EVERY_LEVEL, Span
from riskbounds._rearrangement import kernel
from riskbounds._rearrangement.kernel import Arrangement, Goal, Stop, start_rows
from riskbounds._support.options import Options
from riskbounds._support.types import Bools, Floats
from riskbounds._verify import arrangement as inner_var
from riskbounds._verify.layers import FACTOR, Layer
from riskbounds._verify.window import Window

_SWEEPS, _SWEEP_GAIN = 8, 1e-4
# Cells hold whole atoms if that leaves at least so many rows on the smaller side of the level.
_LEAST_ALIGNED_ROWS = 8
# Grids of atoms with no more cells than this also move blocks of columns.
_BLOCK_CELLS = 2**13


class Lifter:
    """`flat` says that the event's least sum counts, as for VaR, and not only its mean."""

    def __init__(self, reader: Reader, options: Options, flat: bool) -> None:
        self._reader, self._options, self._flat = reader, options, flat
        self._portfolio, self._sign = reader.portfolio, reader.sign
        self._few_values = self._portfolio.has_few_values(64)
        self._grid: tuple[int, list[Floats]] | None = None

    def _aligned(self, n: int) -> int | None:
        """About n cells that each hold one atom, if there are such."""
        parts = self._portfolio.denominator if self._portfolio.atomic else None
        if not parts or parts > 2 * n:
            return None
        cells = max(round(n / parts), 1)
        return parts * (cells if cells < 12 else 12 * round(cells / 12))

    def grid(self, window: Window, n: int) -> tuple[int, int]:
        """About n rows, and how many of them are the event's: just enough for the window."""
        smaller = min(window.mass, window.rest)
        aligned = self._aligned(n)
        if aligned and aligned * smaller >= _LEAST_ALIGNED_ROWS:
            if not self._flat:
                return aligned, round(aligned * window.mass)
            return aligned, inner_var.aligned_span(window, aligned)[1]
        few = math.floor(n * smaller)
        if few == 0:
            return n, 1 if window.mass < window.rest else n
        # The size that brings the smaller side nearest to its mass, from the safe side.
        if window.mass < window.rest:
            n = math.floor(few / smaller * (1 + (-1e-9 if self._flat else 1e-9)))
        else:
            n = math.ceil(few / smaller * (1 + self._sign * 1e-9))
        return n, inner_var.aligned_span(window, n)[1] if self._flat else round(n * window.mass)

    def _run(self, arrangement: Arrangement, goal: Goal, fresh: bool) -> None:
        d, options = len(arrangement.sources), self._options
        if fresh and self._few_values:
            arrangement.arrange_greedily(options.workers)
        stop = Stop(rtol=_SWEEP_GAIN, max_steps=_SWEEPS * d, check="sweep")
        kernel.run([arrangement], goal, stop, "heaviest-last", options.seed, options.workers)
        if self._portfolio.atomic and d * arrangement.n <= _BLOCK_CELLS:
            stop = Stop(max_steps=_SWEEPS * d + 64, blocks=True)
            kernel.run([arrangement], goal, stop, "heaviest-last", options.seed, options.workers)

    def _evened(self, layer: Layer, flat: bool, fresh: bool = False) -> Rows:
        tables, sign = self._reader.tables(layer), self._sign
        table, goal = tables[0], Goal("variance")
        if flat and np.isfinite(tables[3]).all():
            table = tables[3]
            goal = Goal("maximin" if sign > 0 else "minimax", maximise=sign > 0)
        self._run(layer.arrangement(self._portfolio, _ascending(table)), goal, fresh)
        return self._reader.of_layer(layer, tables, self._options.workers)

    def _law(self, layers: list[Layer]) -> RowLaw:
        return joint.of_layers(self._portfolio, layers, lambda: np.zeros(self._portfolio.d))

    def even(self, n: int, span: Span = EVERY_LEVEL) -> Pieces:
        """The levels of a span, arranged for the least variance."""
        n = self._aligned(n) or n if span.width == 1 else n
        options = self._options
        layer = Layer(
            span, n, start_rows(self._portfolio.d, n, None, options.seed, options.workers)
        )
        rows = self._evened(layer, flat=False, fresh=True)
        return Pieces([self._law([layer])], rows)

    def lifted(self, n: int, count: int, lift: float) -> Pieces:
        """An arrangement of n rows, of which `count` are to be higher by about `lift`."""
        portfolio, options, sign = self._portfolio, self._options, self._sign
        rows = start_rows(portfolio.d + 1, n, None, options.seed + n, options.workers)
        first = Layer(EVERY_LEVEL, n, rows[:-1])
        if self._grid is None or self._grid[0] != n:
            self._grid = n, self._reader.tables(first)
        tables = self._grid[1]
        lifted = np.arange(n)[::sign] < count  # where the column, which ascends, is not 0
        table = np.vstack([_ascending(tables[0]), -sign * lift * lifted])
        sources = [*portfolio.sources, len(portfolio.laws)]
        self._run(Arrangement(table, sources, rows), Goal("variance"), fresh=True)
        event = np.zeros(n, bool)
        event[rows[-1, lifted]] = True
        if self._flat:
            self._expel_endless(first, tables[3], event)

        layers, parts = [], []
        for rows_of_side, flat in ((event, self._flat), (~event, False)):
            if rows_of_side.any():
                layers.append(self._finer(first, rows_of_side))
                parts.append(self._evened(layers[-1], flat))
        return Pieces([self._law(layers)], Rows.joined(parts))

    def _finer(self, first: Layer, rows: Bools) -> Layer:
        """These rows alone, cut finer: once, and again while they are few."""
        seed, workers = self._options.seed, self._options.workers
        layer = first.deepened(rows, seed, workers)[1]
        while layer.n * FACTOR <= 2 * first.n and self._aligned(first.n) != first.n:
            layer = layer.deepened(np.ones(layer.n, bool), seed, workers)[1]
        return layer

    def _expel_endless(self, layer: Layer, deep_ends: Floats, event: Bools) -> None:
        """A cell without a deep end would leave its row no floor. It changes places with the
        nearest cell of its risk outside the event."""
        for risk, source in enumerate(self._portfolio.sources):
            rows = layer.rows[risk, :: self._sign]
            if np.isinf(deep_ends[source, :: self._sign][0]) and event[rows[0]]:
                nearest = int(np.argmin(event[rows]))
                rows[[0, nearest]] = rows[[nearest, 0]]


def _ascending(table: Floats) -> Floats:
    """Rounding can leave neighbouring means out of order."""
    return table if (table[:, 1:] >= table[:, :-1]).all() else np.maximum.accumulate(table, axis=1)
