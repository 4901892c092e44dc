"""Finer and finer grids, until the inner end meets the outer one or stops gaining.

At each size the grid is rearranged, and then the few rows that hold most of the gap are cut finer,
in layers. `_rearrangement/growth.py` predicts the next size from the gaps so far.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riskbounds._dependence.free.arranger import Arranged, Arranger
from riskbounds._rearrangement import growth
from riskbounds._rearrangement.kernel import Stop, start_rows
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._support import resources
from riskbounds._verify.layers import FACTOR, Layer

# No problem is tried on fewer rows than this.
_COARSEST = 16


class Refinement:
    """`tighten` is called while the bracket is open, to improve its outer end.

    `insist` is a costlier way to do that, which is tried once, when the grid seems not to blame.

    `rows` is a guess at the size needed. With `warm_up`, a smaller grid gives it its start.
    """

    def __init__(
        self,
        arranger: Arranger,
        bracket: Bracket,
        rows: float,
        tighten: Callable[[Bracket], None] | None = None,
        *,
        warm_up: bool = True,
        insist: Callable[[Bracket], None] | None = None,
    ) -> None:
        self._arranger, self._bracket, self._tighten = arranger, bracket, tighten
        self._insist = insist
        self._options, self._d = arranger.options, arranger.portfolio.d
        limit = self._options.memory_limit
        resources.within_memory(
            self._bytes(_COARSEST), limit, f"The coarsest grid for {self._d:,} risks"
        )
        self._most_rows = int(min(limit / self._bytes(1), resources.MAX_ROWS))
        if warm_up and rows * self._d > tuning.WARM_UP_CELLS:
            rows = max(rows / FACTOR, tuning.WARM_UP_CELLS / self._d)
        # Beyond a few cells for each atom, more rows only let the atoms be shared out more finely.
        rows = min(rows, tuning.CELLS_PER_ATOM * arranger.atoms_per_grid())
        rows = max(min(rows, tuning.MOST_FIRST_CELLS / self._d), tuning.LEAST_ROWS)
        self._first_rows = min(math.ceil(rows), self._most_rows)
        self._next_rows: int | None = self._first_rows
        self._coarse: Layer | None = None
        # Each size so far, with the signed value that it attained.
        self._history: list[tuple[int, float]] = []
        self._flat_steps, self._skipped = 0, False

    def _bytes(self, rows: int, deep: bool = False) -> float:
        """A first layer has tables for each law, and a deeper one for each risk."""
        laws = self._d if deep else len(self._arranger.portfolio.laws)
        # The rows of the size before stay until the next is known to be better.
        return rows * (8 * self._arranger.tables * laws + 7 * self._d + tuning.BYTES_PER_ROW)

    def _is_small(self, n: int) -> bool:
        return n * self._d <= tuning.POLISHED_CELLS

    def _is_costly(self, n: int) -> bool:
        return n * self._d >= tuning.COSTLY_CELLS

    def _stop(self, n: int) -> Stop:
        bracket, rtol = self._bracket, self._options.rtol
        sweeps = tuning.SWEEPS if n * self._d > tuning.WARM_UP_CELLS else tuning.SWEEPS_WHEN_SMALL
        if self._d >= tuning.RISKS_FOR_FEWER_SWEEPS:
            sweeps //= 2
        sweeps += tuning.SWEEPS_PER_DIGIT * max(0, round(math.log10(tuning.DEFAULT_RTOL / rtol)))
        good_enough = bracket.outer.value - 0.99 * bracket.sign * bracket.allowed
        target = good_enough if math.isfinite(good_enough) else None
        return Stop(rtol=tuning.SWEEP_GAIN * rtol, max_steps=sweeps * self._d, target=target)

    def _with_blocks(self, n: int, restarts: int) -> Stop:
        steps = tuning.BLOCK_SWEEPS * self._d + tuning.BLOCK_STEPS
        return replace(self._stop(n), rtol=0, max_steps=steps, blocks=True, restarts=restarts)

    def _holds_atoms(self, n: int) -> bool:
        """Whether each cell of such a grid holds one value, so that no cut can gain."""
        return n >= self._arranger.atoms_per_grid() - 1

    def _record(self, layers: list[Arranged]) -> float:
        """Offer the layers to the bracket, and return their signed value."""
        value = self._arranger.attained(layers)
        self._bracket.attain(value, self._arranger.joint(layers))
        if self._tighten and not self._bracket.finished:
            self._tighten(self._bracket)
        return self._bracket.sign * value

    def _first_layer(self, rows: int, coarse: Layer | None, seed: int) -> Layer:
        span, n = self._arranger.grid(rows)
        if n > self._most_rows:
            span, n = self._arranger.grid(rows // 3)
        start = coarse.rows if coarse and n % coarse.n == 0 else None
        return Layer(span, n, start_rows(self._d, n, start, seed + n, self._options.workers))

    def _solve(self, first: Layer) -> float:
        """Arrange a grid, and return the best signed value that it gives."""
        arranger = self._arranger
        layers = [arranger.arrange(first, self._stop(first.n), arranger.few_values)]
        value = self._record(layers)
        tied = arranger.few_values or self._holds_atoms(first.n)
        if tied and self._is_small(first.n) and not self._bracket.finished:
            # Ties stop single columns early. Blocks of them go on.
            again = replace(first, rows=first.rows.copy())
            layers = [arranger.arrange(again, self._with_blocks(first.n, restarts=0), False)]
            value = max(value, self._record(layers))
        # Finer cells for some rows do not part the few values that a tie has stuck together.
        stuck = self._holds_atoms(first.n) or (arranger.few_values and self._d >= tuning.MANY_RISKS)
        return value if stuck else self._deepen(layers, value)

    def _deepen(self, layers: list[Arranged], value: float) -> float:
        """Add layers for as long as they hold enough of the gap."""
        arranger, bracket, options = self._arranger, self._bracket, self._options
        while (
            not bracket.finished
            and len(layers) < tuning.MOST_LAYERS
            and layers[-1].layer.n >= FACTOR
        ):
            gap = bracket.sign * bracket.outer.value - value
            hot, ideal = arranger.hot_rows(layers, bracket)
            if len(layers) == 1 and not self._history and arranger.too_coarse(layers[0], hot):
                self._skipped = layers[0].layer.n * growth.MOST_GROWTH <= self._most_rows
                if self._skipped:
                    break
            rows = layers[-1].layer.n + FACTOR * np.count_nonzero(hot)
            if not bracket.sign * ideal - value > tuning.LAYER_PROMISE * min(gap, bracket.gap):
                break
            if self._bytes(int(rows), deep=True) > options.memory_limit:
                break
            cut = arranger.cells_to_cut(layers[-1], hot)
            kept, deeper = layers[-1].layer.deepened(
                hot, options.seed + len(layers), options.workers, cut
            )
            deepest = arranger.arrange(deeper, self._stop(deeper.n), False)
            layers = [*layers[:-1], arranger.passed_on(layers[-1], kept), deepest]
            before, value = value, max(value, self._record(layers))
            if not value - before > tuning.LAYER_GAIN * min(gap - (value - before), gap):
                break
        return value

    def grow(self, most_cells: float = math.inf) -> None:
        """Try grids of up to this many cells, and at least one. A later call goes on from there."""
        while self._next_rows and not self._bracket.finished:
            if self._coarse and self._next_rows * self._d > most_cells:
                return
            start = time.monotonic()
            # Splitting rows of whole atoms would only copy their local optimum.
            afresh = self._arranger.few_values or self._holds_atoms(self._next_rows)
            self._coarse = self._first_layer(
                self._next_rows, None if afresh else self._coarse, self._options.seed
            )
            value = self._solve(self._coarse)
            if self._skipped:
                self._next_rows, self._skipped = self._coarse.n * growth.MOST_GROWTH, False
            elif not self._bracket.finished:
                self._history.append((self._coarse.n, max([value, *(v for _, v in self._history)])))
                seconds = time.monotonic() - start
                self._doubt_outer_end()
                self._next_rows = self._fitting(self._factor(), seconds)

    def _gaps(self) -> list[tuple[int, float]]:
        outer = self._bracket.sign * self._bracket.outer.value
        return [(rows, outer - value) for rows, value in self._history]

    def _doubt_outer_end(self) -> None:
        gaps = self._gaps()
        if self._insist and gaps[-1][1] - growth.grid_error(gaps) > self._bracket.allowed / 2:
            self._insist(self._bracket)
            self._insist = None

    def _factor(self) -> int:
        """By how much to grow the grid; 0, if a finer one promises too little."""
        bracket, n = self._bracket, self._history[-1][0]
        gaps = self._gaps()
        gap, allowed, of_grid = gaps[-1][1], bracket.aim, growth.grid_error(gaps)
        if self._holds_atoms(n):  # more rows then only give the search more room, and more luck
            flat = len(gaps) > 2 and not gaps[-3][1] - gap > tuning.GRID_PROMISE * gap
            room = (
                self._is_small(n * tuning.GROWTH_OF_ATOMS)
                or of_grid > tuning.COSTLY_GRID_PROMISE * gap
            )
            return tuning.GROWTH_OF_ATOMS if room and not flat else 0

        lasting = gap - of_grid
        factor = growth.factor(of_grid, allowed - min(max(lasting, 0.0), allowed / 2))
        promise = tuning.COSTLY_GRID_PROMISE if self._is_costly(n * factor) else tuning.GRID_PROMISE
        too_little = not of_grid > promise * gap and not lasting < allowed
        # With no gap allowed, one that only tends to 0 would be chased to the memory limit.
        endless = allowed == 0 and lasting > -tuning.GRID_PROMISE * gap
        self._flat_steps = self._flat_steps + 1 if too_little or endless or math.isinf(gap) else 0
        if not self._flat_steps:
            return factor
        stalled = self._flat_steps >= 2 and n >= tuning.TELLING_ROWS
        return (
            0
            if stalled or self._is_costly(n * tuning.GROWTH_WHEN_FLAT)
            else tuning.GROWTH_WHEN_FLAT
        )

    def _fitting(self, factor: int, seconds: float) -> int | None:
        """The next size, within the limits on memory and time. The last one took `seconds`."""
        if not factor:
            return None
        bracket, n = self._bracket, self._history[-1][0]
        affordable = bracket.watch.seconds_left / max(seconds, 1e-9)
        bracket.out_of_memory, bracket.out_of_time = self._most_rows // n < 2, affordable < 2
        factor = int(min(factor, self._most_rows // n, affordable))
        return n * factor if factor >= 2 else None

    def polish(self) -> None:
        """Blocks and restarts, on grids small enough for them to leave a local optimum."""
        sizes = {
            self._arranger.grid(rows)[1]: rows
            for rows in (self._first_rows // 4, self._first_rows, 4 * self._first_rows)
            if rows
        }
        for n, rows in sizes.items():
            blocks = min(2**self._d, 64)
            restarts = min(
                tuning.MOST_RESTARTS, tuning.POLISHED_CELLS // (4 * n * self._d * blocks)
            )
            if self._bracket.finished or self._bracket.out_of_memory:
                return
            # With atoms, blocks alone have been tried already.
            if (
                self._is_small(n)
                and n <= self._most_rows
                and (restarts or not self._arranger.portfolio.atomic)
            ):
                layer = self._first_layer(rows, None, self._options.seed + n)
                self._record([self._arranger.arrange(layer, self._with_blocks(n, restarts), False)])
