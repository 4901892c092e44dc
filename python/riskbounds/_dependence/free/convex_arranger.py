"""The rearrangement algorithm for the least value of a convex measure.

On row r the sum has the mean M_r, the total of its cells' means, and lies within [L_r, H_r]. The
inner end is the measure of the laws on those two ends (see `row_ranges`). The kernel evens out the
M_r. What is left of the gap is then mostly the range H_r - L_r, and three things keep that small.

- The cells of a row run up or down, so that their rises cancel.
- ES sees only H_r. So a cell is arranged at  mean + min(high - mean, cap),  and the rows' upper
  ends come out level. The mean of that margin raises every row, and the cap keeps it within a share
  of the tolerance.
- The rows that are still too wide go to a deeper layer, in which only their wide cells are cut.
"""

from dataclasses import replace
from functools import lru_cache
from typing import ClassVar

import numpy as np

from riskbounds._dependence.free.arranger import GREEDY_ATOMS, Arranged, Arranger, cells_per_atom
from riskbounds._marginals.levels import Points
from riskbounds._rearrangement.kernel import Arrangement, Goal, Stop
from riskbounds._search.bracket import Bracket
from riskbounds._search.refinement import LEAST_GAIN
from riskbounds._support.types import Bools, Floats, Rows
from riskbounds._verify import comonotonic, row_ranges, two_point
from riskbounds._verify.layers import FACTOR, EqualCells, Grid, Layer
from riskbounds._verify.row_ranges import RowLaws, Tables
from riskbounds._verify.two_point import Outcomes

_FIRST_ROWS, _FIRST_ROWS_PER_RISK = 1024, 2
# Levels at which a risk's likely values show, and logits at which its rare ones do too.
_LIKELY_LEVELS, _RARE_LOGITS = (np.arange(64) + 0.5) / 64, np.linspace(-12, 12, 256)
# A grid takes up to this many times its rows, for its edges to include every jump.
_MOST_ROWS_TO_ALIGN = 4
# The shares of the rows that may be cut finer; the most, in a layer of more than so many cells; and
# the share of the tolerance that the other rows may keep.
_SHARES_TAKEN, _SHARE_TAKEN_IF_COSTLY, _CHEAP_LAYER_CELLS = (
    (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1),
    1 / 4,
    2**21,
)
_ERROR_OF_KEPT_ROWS = 0.4
# An outcome with less than this share of its row's mass is rare.
_LIKELY_SHARE = 0.003
# The share of the tolerance that goes into margins, for an ES from this level on. An unbounded cell
# wants this many times the distance from its start to its mean.
_MARGIN, _LEAST_LEVEL_FOR_MARGIN, _UNBOUNDED_MARGIN = 0.4, 0.8, 6.0
# The share of their margin that rows pass on to the next layer.
_INHERITED_MARGIN = 0.9
# A first grid whose gap is this many times the tolerance may be too coarse to deepen.
_TOO_COARSE = 100
# Cells are copied, not cut, as far as that keeps this share of the range of the rows that stay.
_RANGE_OF_COPIES = 0.5
# A copy's rise may be this share of the others' in a row, as a few rounds on a sample settle it.
_OFFSET_OF_COPIES, _OFFSET_ROUNDS = 0.2, 4
_SAMPLED_CELLS, _OFFSET_QUANTILE = 4096, 0.25


class ConvexArranger(Arranger):
    tables: ClassVar[int] = 6

    def __init__(self, bracket: Bracket) -> None:
        super().__init__(bracket)
        self.measure = bracket.problem.measure
        self.first_rows = max(_FIRST_ROWS, _FIRST_ROWS_PER_RISK * self.portfolio.d)
        if self.portfolio.atomic and not self.lumpy:  # all of a table is read here, however large
            self.lumpy = self.portfolio.values_at(Points.at(_LIKELY_LEVELS)) <= GREEDY_ATOMS
            # A column that is mostly zero may have many rare values, which finer cells can part.
            rare = Points.from_logit(_RARE_LOGITS)
            self.few_values = self.lumpy and self.portfolio.values_at(rare) <= GREEDY_ATOMS
        # Each row's margin, in the layer that was arranged last.
        self._margin, self._inherited_margin = np.zeros(1), 0.0
        self._flawless: tuple[Arranged | None, float] = None, 0.0

    def grid(self, n: int) -> EqualCells:
        parts = self.portfolio.denominator
        if parts and parts <= _MOST_ROWS_TO_ALIGN * n:
            n = parts * cells_per_atom(n / parts)
        return EqualCells(0.0, 1.0, 0.0, n)

    def _sampled(self, grid: Grid, table: Floats) -> Floats:
        """Rows of cells drawn at random, as columns."""
        d = self.portfolio.d
        places = (_uniforms(d) * grid.n).astype(np.int64)
        return np.asarray(table[np.array(grid.sources(self.portfolio))[:, None], places])

    def _offset(self, grid: Grid, rise: Floats) -> float:
        """The rise that the other cells of most rows can cancel."""
        return float(np.quantile(self._sampled(grid, rise).sum(axis=0), _OFFSET_QUANTILE)) / 2

    def _with_margin(self, grid: Grid, tables: Tables) -> Floats:
        """The values to arrange: each cell's mean, and its upper deviation up to a cap."""
        if self.few_values:  # a cell with a jump does best where its upper value fits
            return tables.high
        budget = (
            _MARGIN * self.bracket.aim if isinstance(grid, EqualCells) else self._inherited_margin
        )
        if (self.measure._shortfall_level or 0.0) < _LEAST_LEVEL_FOR_MARGIN or not budget > 0:
            return tables.mean
        wanted = tables.high - tables.mean
        if tables.rise is not None:
            wanted += np.maximum(tables.rise - self._offset(grid, tables.rise), 0.0) / 2
        unbounded = np.isinf(wanted[:, -1])
        wanted[unbounded, -1] = _UNBOUNDED_MARGIN * (tables.mean - tables.low)[unbounded, -1]
        np.nan_to_num(wanted[:, -1], copy=False, posinf=0.0)
        counts = np.bincount(np.array(grid.sources(self.portfolio))).astype(float)
        values = np.minimum(wanted, _cap(wanted, counts, budget * grid.n), out=wanted)
        # The cells must keep their order, so each goes at most halfway to the next.
        half = tables.mean / 2
        values += half
        np.minimum.accumulate(values[:, ::-1], axis=1, out=values[:, ::-1])
        values += half
        return values

    def arrange(self, grid: Grid, rows: Rows, stop: Stop, greedy: bool = False) -> Arranged:
        portfolio, tables = self.portfolio, row_ranges.tables(grid, self.problem)
        if not np.isfinite(tables.mean.sum()):
            raise ValueError(comonotonic.OVERFLOW)
        values, downwards = self._with_margin(grid, tables), None
        # The measure of one layer says little, so only restarts are judged by it.
        goal = Goal(self.measure if stop.restarts else "variance")
        stop = replace(stop, until="ordered", check="sweep", target=None)
        self._run(grid, values, rows, goal, stop, greedy)
        if tables.rise is not None:
            downwards = Arrangement(tables.rise, grid.sources(portfolio), rows).balancing_signs()
        layer = Layer(grid, rows, downwards)
        laws = row_ranges.of(layer, self.problem)
        means, self._margin = laws.sums.means, np.zeros(grid.n)
        if values is not tables.mean:
            self._margin = layer.sums(portfolio, [values], self.options.workers)[0] - means
        return Arranged(layer, means, self._overshoot(grid, laws) - self._margin)

    def _overshoot(self, grid: Grid, laws: RowLaws) -> Floats:
        """How far each row goes beyond its mean, but for outcomes that are very rare.

        ES sees only how far it goes up.
        """
        sums = laws.sums
        upwards, bounded = bool(self.measure._shortfall_level), sums.bounded
        overshoot = bounded.high - bounded.mean if upwards else (bounded.high - bounded.low) / 2
        if len(sums.unbounded_rows) == 0:
            return np.asarray(overshoot)
        # The outcomes of the unbounded rows come last.
        likely = laws.outcomes.weights > _LIKELY_SHARE * grid.row_mass
        likely[: np.count_nonzero(np.isin(laws.rows, sums.unbounded_rows, invert=True))] = False
        deviations = laws.outcomes.values[likely] - sums.means[laws.rows[likely]]
        np.maximum.at(overshoot, laws.rows[likely], deviations if upwards else np.abs(deviations))
        if self.measure._sees_far_tail:
            overshoot[sums.unbounded_rows] = np.inf
        return overshoot

    def too_coarse(self, first: Arranged, taken: Bools) -> bool:
        """The margin grows from layer to layer only if each takes a small share of the rows."""
        cheap = FACTOR * first.layer.rows.size <= _CHEAP_LAYER_CELLS
        far = self.bracket.gap > _TOO_COARSE * self.bracket.aim
        return cheap and far and bool(taken.all())

    def _without_error(self, layers: list[Arranged], rows: Bools) -> float:
        """The inner end, if these rows of the last layer were at their means."""
        last, means = layers[-1], layers[-1].totals[rows]
        exact = Outcomes(means, np.full(len(means), last.layer.grid.row_mass), np.zeros(len(means)))
        kept = [*(each.kept for each in layers[:-1]), ~rows]
        laws = [
            row_ranges.of(x.layer, self.problem).on(own)
            for x, own in zip(layers, kept, strict=True)
        ]
        return -two_point.ceiling(self.measure, Outcomes.joined([exact, *laws]))[0]

    def flawless(self, layers: list[Arranged]) -> float:
        if self._flawless[0] is not (last := layers[-1]):
            self._flawless = last, self._without_error(layers, np.ones(len(last.totals), bool))
        return self._flawless[1]

    def rows_to_take(self, layers: list[Arranged]) -> tuple[Bools, float]:
        """The fewest rows that leave the others an error within the tolerance."""
        last, bracket, flawless = layers[-1], self.bracket, self.flawless(layers)
        irreducible = max(bracket.upper - flawless, 0.0)
        room = max(
            _ERROR_OF_KEPT_ROWS * (bracket.aim - irreducible),
            LEAST_GAIN * max(irreducible, bracket.aim / 2),
        )
        # What the other rows keep, they keep for good, so a cheap layer takes as many as it needs.
        most = max(_CHEAP_LAYER_CELLS / (FACTOR * last.layer.rows.size), _SHARE_TAKEN_IF_COSTLY)
        for share in (each for each in _SHARES_TAKEN if each <= most or len(layers) == 1):
            taken = last.largest_errors(share)
            if flawless - (ideal := self._without_error(layers, taken)) <= room:
                break
        return taken, ideal

    def cells_to_cut(self, last: Arranged, taken: Bools) -> Bools | None:
        """Copies may add a share of the tolerance to a row's range, in each layer."""
        grid = last.layer.grid
        _, _, low, high, rise = row_ranges.tables(grid, self.problem)
        # The next layer may spend what these rows were lowered by.
        level = np.median(last.totals + self._margin)
        lowered = np.clip(level - last.totals[taken], 0.0, np.maximum(self._margin[taken], 0.0))
        self._inherited_margin = _INHERITED_MARGIN * float(lowered.mean())
        # A measure in another unit than the losses' has no tolerance for their range.
        in_losses = self.measure._magnitude(1.0) == 1.0
        room = self.bracket.aim if in_losses else float(last.errors.max(where=~taken, initial=0.0))
        room *= _RANGE_OF_COPIES
        ranges = high - low
        sampled = self._sampled(grid, ranges)
        ascending = np.sort(sampled, axis=None)
        affordable = ascending[np.cumsum(ascending) <= room * sampled.shape[1] / 2]
        cut: Bools = ranges > min(affordable.max(initial=0.0), room / 2)
        if rise is not None:
            # A copy stays as it is in every deeper layer, where only other copies can cancel it.
            copies = self._sampled(grid, np.where(cut, 0.0, rise))
            for _ in range(_OFFSET_ROUNDS):
                most = room + _OFFSET_OF_COPIES * copies.sum(axis=0).min()
                copies[copies > most] = 0.0
            cut |= rise > most
        return cut[grid.sources(self.portfolio)]


@lru_cache(maxsize=4)
def _uniforms(d: int) -> Floats:
    return np.random.default_rng(0).random((d, _SAMPLED_CELLS // d + 4))


def _cap(wanted: Floats, counts: Floats, budget: float) -> float:
    """About the cap at which the table adds up to the budget, with each row `counts` times."""
    # Only the few cells that want much can be capped.
    rows, places = np.nonzero(wanted > budget / counts.sum() / wanted.shape[1])
    large = wanted[rows, places]
    left = budget - float(np.sum(wanted.sum(axis=1) * counts)) + float(np.sum(large * counts[rows]))
    octaves = np.frexp(large)[1]
    if len(large) == 0:
        return np.inf
    least = int(octaves.min())
    sums, numbers = (np.bincount(octaves - least, each * counts[rows]) for each in (large, 1))
    caps = 2.0 ** (least + np.arange(-1, len(sums)))
    totals = np.append(0, np.cumsum(sums)) + caps * np.append(np.cumsum(numbers[::-1])[::-1], 0)
    return float(np.interp(left, totals, caps))
