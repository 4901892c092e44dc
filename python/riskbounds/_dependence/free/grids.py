"""Finer and finer grids for the rearrangement algorithm.

The gap of a grid with n rows is about  irreducible + c / n.  The gaps so far give both terms, and
so the n at which the bracket would close, and how much a finer grid can promise. At each size the
grid is rearranged, and then the few rows that hold most of the error are cut finer, in layers.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riskbounds._dependence.free.arranger import Arranged, Arranger, coupling_of
from riskbounds._rearrangement import growth
from riskbounds._rearrangement.kernel import Stop
from riskbounds._search import tuning
from riskbounds._search.refinement import COSTLY_CELLS, LEAST_GAIN, Round, Rounds, refine
from riskbounds._support import resources
from riskbounds._support.types import Bools, Rows
from riskbounds._verify.layers import FACTOR, EqualCells

# No problem is tried on fewer rows than this, and no first grid has more cells than that.
_COARSEST, _MOST_FIRST_CELLS = 16, 2**21
_MOST_LAYERS = 9
# A layer closes about this share of the error that its rows hold.
_LAYER_YIELD = 1 / 3
# Coarser grids than this can look stalled merely because they miss the tail.
_TELLING_ROWS = 2**14
_GROWTH_WHEN_FLAT, _GROWTH_OF_ATOMS = 4, 3
# A cell for each of so many atoms is quicker than more grids whose cells straddle them.
_FEW_ATOMS = 4 * tuning.FEW_CELLS
# No layer has more rows than this share of the atoms.
_MOST_ATOMS_FOR_A_LAYER = 0.75
# Sweeps at the default rtol, on small grids, and more for each further digit.
_SWEEPS, _SWEEPS_WHEN_SMALL, _SWEEPS_PER_DIGIT = 4, 12, 2
# With this many risks, each sweep has so many steps that half as many sweeps will do.
_RISKS_FOR_FEWER_SWEEPS = 256
# A sweep that gains less than this share of rtol is the last.
_SWEEP_GAIN = 1 / 30
# The outer end waits for deeper layers, if flawless ones would leave this share of the aim.
_POSTPONED_SHARE = 0.5
_BLOCK_SWEEPS, _BLOCK_STEPS, _MOST_RESTARTS = 20, 400, 100
# While a finer grid is still quick, that gains more than further blocks.
_EARLY_BLOCK_STEPS = 64


class GridSearch:
    """`rows` is a guess at the size needed. With `warm_up`, a smaller grid gives it its start.

    `tighten` is called while the bracket is open, to improve its outer end. `insist` is a costlier
    way to do that, which is tried once, when the grid seems not to blame.
    """

    def __init__(
        self,
        arranger: Arranger,
        rows: float,
        tighten: Callable[[], None] | None = None,
        insist: Callable[[], None] | None = None,
        *,
        warm_up: bool = True,
    ) -> None:
        self._arranger, self._tighten, self._insist = arranger, tighten, insist
        self._bracket, self._d = arranger.bracket, arranger.portfolio.d
        limit = arranger.options.memory_limit
        resources.within_memory(
            arranger.bytes_for(_COARSEST), limit, f"The coarsest grid for {self._d:,} risks"
        )
        self._most_rows = int(min(limit / arranger.bytes_for(1), resources.MAX_ROWS))
        if warm_up and rows * self._d > tuning.FEW_CELLS:
            rows = max(rows / FACTOR, tuning.FEW_CELLS / self._d)
        # Beyond two cells for each atom, more rows only let the atoms be shared out more finely.
        rows = min(_MOST_FIRST_CELLS / self._d, 2 * arranger.atoms_per_grid(), rows)
        self._first_rows = min(math.ceil(max(rows, tuning.LEAST_ROWS)), self._most_rows)
        self._next: tuple[int, Round] = self._first_rows, Round(cheap=True)
        self._coarse: Rows | None = None
        # Each size so far, with the value that it attained.
        self._history: list[tuple[int, float]] = []
        self._flat_steps, self._value = 0, -math.inf
        # The rows of a finer grid that would do better than a deeper layer; 0 for none.
        self._instead = 0
        self._postponed = False

    def _is_small(self, n: int) -> bool:
        return n * self._d <= tuning.POLISHED_CELLS

    def _holds_atoms(self, n: int) -> bool:
        """Whether each cell of such a grid holds one value, so that no cut can gain."""
        return n >= self._arranger.atoms_per_grid() - 1

    def _stop(self, n: int) -> Stop:
        bracket, rtol = self._bracket, self._bracket.problem.rtol
        sweeps = _SWEEPS if n * self._d > tuning.FEW_CELLS else _SWEEPS_WHEN_SMALL
        if self._d >= _RISKS_FOR_FEWER_SWEEPS:
            sweeps //= 2
        sweeps += _SWEEPS_PER_DIGIT * max(0, round(math.log10(tuning.DEFAULT_RTOL / rtol)))
        good_enough = bracket.upper - 0.99 * bracket.allowed
        target = good_enough if math.isfinite(good_enough) else None
        return Stop(rtol=_SWEEP_GAIN * rtol, max_steps=sweeps * self._d, target=target)

    def _with_blocks(self, n: int, restarts: int) -> Stop:
        steps = _BLOCK_SWEEPS * self._d + _BLOCK_STEPS
        return replace(self._stop(n), rtol=0, max_steps=steps, blocks=True, restarts=restarts)

    def _offer(self, layers: list[Arranged]) -> None:
        """Keeps in `_value` the best that this grid has attained."""
        self._value = max(self._value, self._bracket.attain(coupling_of(layers)))
        if self._tighten and not (bracket := self._bracket).finished:
            to_blame = bracket.upper - self._arranger.flawless(layers)
            self._postponed = to_blame < _POSTPONED_SHARE * bracket.aim
            if not self._postponed:
                self._tighten()

    def _grid(self, rows: int) -> EqualCells:
        grid = self._arranger.grid(rows)
        return grid if grid.n <= self._most_rows else self._arranger.grid(rows // 3)

    def _solve(self, rows: int) -> int:
        """Arrange a grid of about so many rows, and return their number."""
        arranger, grid, coarse = self._arranger, self._grid(rows), self._coarse
        # Splitting rows of whole atoms would only copy their local optimum.
        if (
            arranger.few_values
            or self._holds_atoms(rows)
            or coarse is None
            or grid.n % coarse.shape[1]
        ):
            coarse = None
        start, self._value = arranger.start(grid, coarse=coarse), -math.inf
        greedy = arranger.lumpy and coarse is None
        layers = [arranger.arrange(grid, start, self._stop(grid.n), greedy)]
        self._coarse = layers[0].layer.rows
        self._offer(layers)
        tied = arranger.few_values or self._holds_atoms(grid.n)
        if tied and self._is_small(grid.n) and not self._bracket.finished:
            # Ties stop single columns early. Blocks of them go on.
            stop = self._with_blocks(grid.n, 0)
            if (
                self._holds_atoms(grid.n)
                and _GROWTH_OF_ATOMS * grid.n * self._d <= tuning.FEW_CELLS
            ):
                stop = replace(stop, max_steps=_EARLY_BLOCK_STEPS + 2 * self._d)
            layers = [arranger.arrange(grid, self._coarse.copy(), stop)]
            self._offer(layers)
        # Finer cells for some rows do not part the few values that a tie has stuck together.
        stuck = self._holds_atoms(grid.n) or (arranger.few_values and self._d >= tuning.MANY_RISKS)
        if not stuck and not self._bracket.finished:
            refine(self._bracket, self._layers(layers))
            self._bracket.out_of_memory = False  # a finer grid may still fit
        layers[-1].layer.grid.forget()
        if self._tighten and self._postponed and not self._bracket.finished:
            self._tighten()
        return grid.n

    def _layers(self, layers: list[Arranged]) -> Rounds:
        """Adds to `layers` in place."""
        arranger, bracket, last_gain = self._arranger, self._bracket, math.inf
        while len(layers) < _MOST_LAYERS and (n := layers[-1].layer.grid.n) >= FACTOR:
            if bracket.finished:
                return
            before, (taken, ideal) = self._value, arranger.rows_to_take(layers)
            rows, gain = FACTOR * int(np.count_nonzero(taken)), _LAYER_YIELD * (ideal - before)
            if len(layers) == 1:
                self._instead = self._finer_grid(layers[0], taken)
                if self._instead:
                    return
            promise = min(gain / bracket.gap, last_gain / (bracket.upper - before))
            yield Round(promise, bytes=arranger.bytes_for(n + rows, deep=True))
            cut = arranger.cells_to_cut(layers[-1], taken)
            layers[:] = arranger.deepened(layers, taken, self._stop(rows), cut)
            self._offer(layers)
            last_gain = self._value - before

    def _finer_grid(self, first: Arranged, taken: Bools) -> int:
        """The rows of a grid that is better than a layer which takes these rows over, or 0."""
        rows, atoms = first.layer.grid.n * growth.MOST_GROWTH, self._arranger.atoms_per_grid()
        if FACTOR * np.count_nonzero(taken) >= _MOST_ATOMS_FOR_A_LAYER * atoms:
            rows = math.ceil(atoms)  # whose cells leave nothing to cut
        elif self._history or not self._arranger.too_coarse(first, taken):
            return 0
        return rows if self._arranger.grid(rows).n <= self._most_rows else 0

    def grow(self, most_cells: float = math.inf) -> None:
        """Try grids of up to this many cells, and at least one. A later call goes on from there."""
        refine(self._bracket, self._grids(most_cells))

    def _grids(self, most_cells: float) -> Rounds:
        while self._coarse is None or self._next[0] * self._d <= most_cells:
            yield self._next[1]
            start, n = time.monotonic(), self._solve(self._next[0])
            if self._bracket.finished:
                return
            if self._instead:
                self._next, self._instead = (self._instead, Round(cheap=True)), 0
                continue
            self._history.append((n, max([self._value, *(value for _, value in self._history)])))
            seconds, gaps = time.monotonic() - start, self._gaps()
            if self._insist and gaps[-1][1] - growth.grid_error(gaps) > self._bracket.allowed / 2:
                self._insist()
                self._insist = None
            factor, upcoming = self._forecast()
            affordable = self._bracket.watch.seconds_left / max(seconds, 1e-9)
            factor = max(int(min(factor, self._most_rows // n, affordable)), 2)
            size = (
                self._arranger.bytes_for(n * factor)
                if n * factor <= resources.MAX_ROWS
                else math.inf
            )
            self._next = n * factor, upcoming._replace(bytes=size, growth=factor)

    def _gaps(self) -> list[tuple[int, float]]:
        return [(rows, self._bracket.upper - value) for rows, value in self._history]

    def _forecast(self) -> tuple[int, Round]:
        """By how much to grow the grid, and what that promises."""
        gaps, allowed = self._gaps(), self._bracket.aim
        (n, gap), of_grid = gaps[-1], growth.grid_error(gaps)
        promise = of_grid / gap if 0 < gap < math.inf else 0.0
        if self._holds_atoms(n):  # more rows then only give the search more room, and more luck
            back = (
                3 if self._is_small(n * _GROWTH_OF_ATOMS**2) else 2
            )  # a small grid gets more tries
            flat = len(gaps) >= back and not gaps[-back][1] - gap > LEAST_GAIN * gap
            cheap = self._is_small(n * _GROWTH_OF_ATOMS) and not flat
            return _GROWTH_OF_ATOMS, Round(0.0 if flat else promise, cheap, cells=COSTLY_CELLS)
        if (atoms := self._arranger.atoms_per_grid()) * self._d <= _FEW_ATOMS:
            return math.ceil(atoms / n), Round(cheap=True)
        irreducible = gap - of_grid
        factor = growth.factor(of_grid, allowed - min(max(irreducible, 0.0), allowed / 2))
        # With no gap allowed, one that only tends to 0 would be chased to the memory limit.
        tolerance_unreachable = math.isinf(gap) or (
            allowed == 0 and irreducible > -LEAST_GAIN * gap
        )
        promise = 0.0 if tolerance_unreachable else 1.0 if irreducible < allowed else promise
        planned = Round(promise, cells=n * factor * self._d)
        self._flat_steps = 0 if planned.is_worthwhile(1.0) else self._flat_steps + 1
        if not self._flat_steps:
            return factor, planned
        telling = self._flat_steps >= 2 and n >= _TELLING_ROWS
        cheap = not telling and n * _GROWTH_WHEN_FLAT * self._d < COSTLY_CELLS
        return _GROWTH_WHEN_FLAT, Round(0.0, cheap)

    def polish(self) -> None:
        """Blocks and restarts, on grids small enough for them to leave a local optimum."""
        refine(self._bracket, self._restarts())

    def _restarts(self) -> Rounds:
        arranger, first, blocks = self._arranger, self._first_rows, min(2**self._d, 64)
        grids = {
            each.n: each
            for each in map(arranger.grid, filter(None, (first // 4, first, 4 * first)))
        }
        for n, grid in grids.items():
            restarts = min(_MOST_RESTARTS, tuning.POLISHED_CELLS // (4 * n * self._d * blocks))
            # With atoms, blocks alone have been tried already.
            fresh = restarts or not arranger.portfolio.atomic
            if (
                fresh
                and self._is_small(n)
                and n <= self._most_rows
                and not self._bracket.out_of_memory
            ):
                yield Round(cheap=True)
                stop = self._with_blocks(n, restarts)
                self._offer([arranger.arrange(grid, arranger.start(grid, n), stop)])
                grid.forget()
