"""Arrangements whose sum is high on an event, and otherwise as even as can be.

One more column holds minus a `lift` in the event's rows, and 0 in the others. Rearranging for the
least variance then asks for a sum with two values, `lift` apart, which is the law that attains
Cantelli's bound. That decides which cells the event gets. Its rows and the others are then cut
finer, and each evened out on their own; the others only if their cells are wide enough to matter.
"""

import math

import numpy as np

from riskbounds import _core
from riskbounds._dependence.free.arranger import finer_start
from riskbounds._dependence.free.var_arranger import cells_needed
from riskbounds._marginals.levels import EVERY_LEVEL, Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._rearrangement import kernel
from riskbounds._rearrangement.kernel import Arrangement, Goal, Stop, start_rows
from riskbounds._support.options import Options
from riskbounds._support.types import Bools, Floats, Rows
from riskbounds._verify.arrangement import Rearranged, lower_ends_of
from riskbounds._verify.coupling import Reader
from riskbounds._verify.layers import FACTOR, EqualCells, Grid, Layer
from riskbounds._verify.record import require
from riskbounds._verify.window import Window

_SWEEPS, _SWEEP_GAIN = 8, 1e-4
# Cells hold whole atoms if that leaves at least so many rows on the smaller side of the level.
_LEAST_ALIGNED_ROWS = 8
# Grids of atoms with no more cells than this also move blocks of columns.
_BLOCK_CELLS = 2**13
# Risks are like loans if they have two values at so many even levels.
_LEVELS = 256
# The rows outside the event stay uncut, if their cells add under this share to the lift's variance.
_NEGLIGIBLE_VARIANCE = 1e-4


class LiftArranger:
    """`flat` says that the event's least sum counts, as for VaR, and not only its mean."""

    def __init__(self, portfolio: Portfolio, read: Reader, options: Options, flat: bool) -> None:
        self._portfolio, self._read, self._options, self._flat = portfolio, read, options, flat
        self._few_values = self._portfolio.has_few_values(64)
        likely = Points.at((np.arange(_LEVELS) + 0.5) / _LEVELS)
        self._like_loans = portfolio.atomic and portfolio.values_at(likely) <= 2
        # The last first layer's cells, their means, and their standard deviations.
        self._first: tuple[EqualCells, Floats, Floats] | None = None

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
            return aligned, cells_needed(window, aligned)
        few = math.floor(n * smaller)
        if few == 0:
            return n, 1 if window.mass < window.rest else n
        # The size that brings the smaller side nearest to its mass, from the safe side.
        if window.mass < window.rest:
            n = math.floor(few / smaller * (1 + (-1e-9 if self._flat else 1e-9)))
        else:
            n = math.ceil(few / smaller * (1 + (1e-9 if window.strict else -1e-9)))
        return n, cells_needed(window, n) if self._flat else round(n * window.mass)

    def _run(self, arrangement: Arrangement, goal: Goal, fresh: bool) -> None:
        d, options = len(arrangement.sources), self._options
        if fresh and self._few_values:
            arrangement.arrange_greedily(options.workers)
        require(arrangement.complete, "a row lacks a cell")
        stop = Stop(rtol=_SWEEP_GAIN, max_steps=_SWEEPS * d, check="sweep")
        kernel.run([arrangement], goal, stop, "heaviest-last", options.seed, options.workers)
        if self._portfolio.atomic and d * arrangement.n <= _BLOCK_CELLS:
            stop = Stop(max_steps=_SWEEPS * d + 64, blocks=True)
            kernel.run([arrangement], goal, stop, "heaviest-last", options.seed, options.workers)

    def _evened(self, grid: Grid, rows: Rows, flat: bool, fresh: bool = False) -> Layer:
        portfolio, goal = self._portfolio, Goal("maximin", maximise=True)
        if not flat or not np.isfinite(table := lower_ends_of(grid, portfolio)).all():
            table, goal = _ascending(grid.tables(portfolio, self._read)[0]), Goal("variance")
        self._run(Arrangement(table, grid.sources(portfolio), rows), goal, fresh)
        return Layer(grid, rows)

    def even(self, n: int, span: Span = EVERY_LEVEL) -> Rearranged:
        """The levels of a span, arranged for the least variance."""
        n, options = self._aligned(n) or n if span.width == 1 else n, self._options
        rows = start_rows(self._portfolio.d, n, None, options.seed, options.workers)
        return Rearranged((self._evened(EqualCells.of(span, n), rows, flat=False, fresh=True),))

    def lifted(self, n: int, count: int, lift: float) -> Rearranged:
        """An arrangement of n rows, of which `count` are to be higher by about `lift`."""
        portfolio, options = self._portfolio, self._options
        if self._first is None or self._first[0].n != n:
            grid = EqualCells.of(EVERY_LEVEL, n)
            means, _, deviations = grid.tables(portfolio, self._read)
            self._first = grid, _ascending(means), deviations
        grid, means, deviations = self._first
        unbounded = np.isinf(portfolio.supports[portfolio.sources, 0])
        rows = start_rows(portfolio.d + 1, n, None, options.seed + n, options.workers)
        table = np.vstack([means, -lift * (np.arange(n) < count)])
        sources = [*portfolio.sources, len(portfolio.laws)]
        self._run(Arrangement(table, sources, rows), Goal("variance"), fresh=True)
        event = np.zeros(n, bool)
        event[rows[-1, :count]] = True
        # A cell unbounded below gives its row no lower bound. So it changes places with the nearest
        # cell of its risk outside the event.
        for own in (rows[risk] for risk in np.flatnonzero(unbounded & self._flat)):
            nearest = int(np.argmin(event[own]))
            own[[0, nearest]] = own[[nearest, 0]]
        layers = [Layer(grid, rows[:-1])]
        (spreads,) = layers[0].sums(portfolio, [deviations], options.workers)
        negligible = _NEGLIGIBLE_VARIANCE * lift**2 * count * (n - count) / n
        rough = ~event & (not np.sum(spreads[~event] ** 2) < negligible)
        if self._like_loans:  # only the rows that hold a jump can gain
            rough &= ~(spreads**2 <= negligible / n)
        for side, flat in ((event, self._flat), (rough, False)):
            if side.any():
                layers += self._finer(layers[0], side, flat)
        return Rearranged(tuple(layers))

    def _finer(self, first: Layer, taken: Bools, flat: bool) -> list[Layer]:
        """These rows alone, cut finer: once, and again while they are few."""
        seed, workers, n, layers = self._options.seed, self._options.workers, first.grid.n, []
        grid, rows = finer_start(first, taken, seed, workers)
        while grid.n * FACTOR <= 2 * n and self._aligned(n) != n:
            layers.append(Layer(grid, rows))
            grid, rows = finer_start(layers[-1], np.ones(grid.n, bool), seed, workers)
        return [*layers, self._evened(grid, rows, flat)]


def _ascending(table: Floats) -> Floats:
    """Rounding can leave neighbouring means out of order."""
    return table if _core.ascends(table) else np.maximum.accumulate(table, axis=1)
