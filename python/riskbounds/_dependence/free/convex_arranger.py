"""Rearranging one layer for the best case of a convex measure.

The kernel evens out the row totals of the cells' means. What is left of the gap is then mostly the
range of the sum within each row, and three things keep that small.

- The cells of a row run up or down, so that their rises cancel.
- For ES, a wide cell gets headroom: it is arranged as if it were larger, so that its row's upper
  end is level with the others. That raises all the rows by the mean headroom, which is far less.
- The rows that are still too wide go to a deeper layer, in which only their wide cells are cut.
"""

import copy
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from riskbounds._dependence.free.arranger import Arranged, Arranger, cells_per_atom
from riskbounds._evidence.joint_law import RowLaw
from riskbounds._marginals import spacing
from riskbounds._marginals.levels import EVERY_LEVEL, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._rearrangement.kernel import Goal, Stop
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._support.options import Options
from riskbounds._support.types import Bools, Floats, Ints
from riskbounds._verify import comonotonic, two_point
from riskbounds._verify import row_ranges as inner_convex
from riskbounds._verify.layers import FACTOR, Layer
from riskbounds._verify.row_ranges import RowLaws, RowSums, Tables
from riskbounds._verify.two_point import Outcomes


class ConvexArranger(Arranger):
    tables: ClassVar[int] = 6

    def __init__(
        self, measure: ConvexMeasure, portfolio: Portfolio, options: Options, bracket: Bracket
    ) -> None:
        super().__init__(portfolio, -1, options)
        self.measure, self._bracket = measure, bracket
        remotest = comonotonic.remotest_logit(measure)
        parts = spacing.levels(tuning.ENDLESS_CELL_STEP, remotest, remotest)
        self._dominating = inner_convex.Dominating(measure, portfolio, parts, options.integration)
        # Of the layer that was arranged last: its tables, and each row's headroom.
        self._tables: Tables | None = None
        self._headroom = np.zeros(1)
        self._inherited_headroom = 0.0

    def _fresh(self) -> Self:
        fresh = copy.copy(self)
        fresh._tables = None
        return fresh

    def grid(self, n: int) -> tuple[Span, int]:
        parts = self.portfolio.denominator
        aligned = parts is not None and parts <= tuning.MOST_ROWS_TO_ALIGN * n
        return EVERY_LEVEL, parts * cells_per_atom(n / parts) if parts and aligned else n

    def _sources(self, layer: Layer) -> Ints:
        return np.arange(self.portfolio.d) if layer.parents else np.array(self.portfolio.sources)

    def _sampled(self, layer: Layer, table: Floats) -> Floats:
        """Rows of cells drawn at random, as columns."""
        d = self.portfolio.d
        places = np.random.default_rng(0).integers(layer.n, size=(d, tuning.SAMPLED_CELLS // d + 4))
        return np.asarray(table[self._sources(layer)[:, None], places])

    def _offset(self, layer: Layer, rise: Floats) -> float:
        """The rise that the other cells of most rows can cancel."""
        return (
            float(np.quantile(self._sampled(layer, rise).sum(axis=0), tuning.OFFSET_QUANTILE)) / 2
        )

    def _with_headroom(self, layer: Layer, tables: Tables) -> Floats:
        """The values to arrange: each cell's mean, and its upper deviation up to a cap."""
        if self.few_values:  # a cell with a jump does best where its upper value fits
            return tables.high
        budget = self._inherited_headroom if layer.parents else tuning.HEADROOM * self._bracket.aim
        if (self.measure._level or 0.0) < tuning.LEAST_LEVEL_FOR_HEADROOM or not budget > 0:
            return tables.mean
        wanted = tables.high - tables.mean
        if tables.rise is not None:
            wanted += np.maximum(tables.rise - self._offset(layer, tables.rise), 0.0) / 2
        endless = np.isinf(wanted[:, -1])
        wanted[endless, -1] = tuning.ENDLESS_HEADROOM * (tables.mean - tables.low)[endless, -1]
        np.nan_to_num(wanted[:, -1], copy=False, posinf=0.0)
        counts = np.bincount(self._sources(layer)).astype(float)
        values = np.minimum(wanted, _cap(wanted, counts, budget * layer.n), out=wanted)
        # The cells must keep their order, so each goes at most halfway to the next.
        half = tables.mean / 2
        values += half
        np.minimum.accumulate(values[:, ::-1], axis=1, out=values[:, ::-1])
        values += half
        return values

    def arrange(self, layer: Layer, stop: Stop, greedy: bool) -> Arranged:
        portfolio, workers = self.portfolio, self.options.workers
        before, self._tables = self._tables, None
        self._tables = tables = inner_convex.tables(
            portfolio, layer, self.options.integration, before, workers
        )
        del before
        values = self._with_headroom(layer, tables)
        # The measure of one layer says little, so only restarts are judged by it.
        goal = Goal(self.measure if stop.restarts else "variance")
        self._run(
            layer, values, goal, replace(stop, until="ordered", check="sweep", target=None), greedy
        )
        if tables.rise is not None:
            layer = replace(
                layer, downwards=layer.arrangement(portfolio, tables.rise).balancing_signs()
            )
        sums = inner_convex.row_sums(portfolio, layer, tables, workers)
        self._headroom = np.zeros(layer.n)
        if values is not tables.mean:
            self._headroom = layer.sums(portfolio, [values], workers)[0] - sums.means
        laws = self._dominating(layer, sums)
        return Arranged(
            layer, sums.means, self._overshoot(layer, sums, laws) - self._headroom, laws
        )

    def _overshoot(self, layer: Layer, sums: RowSums, laws: RowLaws) -> Floats:
        """How far each row goes beyond its mean, but for outcomes that are very rare.

        A measure with a level sees only how far it goes up.
        """
        upwards, bounded = bool(self.measure._level), sums.bounded
        overshoot = bounded.high - bounded.mean if upwards else (bounded.high - bounded.low) / 2
        # The outcomes of the rows without an end come last.
        likely = laws.outcomes.weights > tuning.LIKELY_SHARE * layer.row_mass
        likely[: np.count_nonzero(np.isin(laws.rows, sums.endless_rows, invert=True))] = False
        deviations = laws.outcomes.values[likely] - sums.means[laws.rows[likely]]
        np.maximum.at(overshoot, laws.rows[likely], deviations if upwards else np.abs(deviations))
        if self.measure._sees_far_tail:
            overshoot[sums.endless_rows] = np.inf
        return overshoot

    def attained(self, layers: list[Arranged], ideal: Bools | None = None) -> float:
        wanted = [each.layer.kept for each in layers]
        parts = []
        if ideal is not None:
            wanted[-1], means = ~ideal, layers[-1].totals[ideal]
            masses = np.full(len(means), layers[-1].layer.row_mass)
            parts.append(Outcomes(means, masses, np.zeros(len(means))))
        parts += [each.proven.of(rows) for each, rows in zip(layers, wanted, strict=True)]
        return two_point.ceiling(self.measure, Outcomes.joined(parts))[0]

    def joint(self, layers: list[Arranged]) -> RowLaw:
        def dominating() -> Outcomes:
            return Outcomes.joined([each.proven.of(each.layer.kept) for each in layers])

        return replace(super().joint(layers), dominating=dominating)

    def too_coarse(self, first: Arranged, hot: Bools) -> bool:
        """Headroom grows from layer to layer only if each takes a small share of the rows."""
        cheap = FACTOR * first.layer.rows.size <= tuning.CHEAP_LAYER_CELLS
        far = self._bracket.gap > tuning.TOO_COARSE * self._bracket.aim
        return cheap and far and bool(hot.all())

    def hot_rows(self, layers: list[Arranged], bracket: Bracket) -> tuple[Bools, float]:
        """The fewest rows that leave the others an error within the tolerance."""
        last = layers[-1]
        flawless = self.attained(layers, np.ones(last.layer.n, bool))
        lasting = max(flawless - bracket.outer.value, 0.0)
        room = max(
            tuning.ERROR_OF_KEPT_ROWS * (bracket.aim - lasting),
            tuning.GRID_PROMISE * max(lasting, bracket.aim / 2),
        )
        # What the other rows keep, they keep for good, so a cheap layer takes as many as it needs.
        most = max(
            tuning.CHEAP_LAYER_CELLS / (FACTOR * last.layer.rows.size), tuning.HOT_SHARE_IF_COSTLY
        )
        for share in (each for each in tuning.HOT_SHARES if each <= most or len(layers) == 1):
            hot = last.most_urgent(share)
            if (ideal := self.attained(layers, hot)) - flawless <= room:
                break
        return hot, ideal

    def cells_to_cut(self, last: Arranged, hot: Bools) -> Bools | None:
        """Copies may add a share of the tolerance to a row's range, in each layer."""
        assert self._tables is not None
        layer, (_, _, low, high, rise) = last.layer, self._tables
        # The next layer may spend what these rows were lowered by.
        level = np.median(last.totals + self._headroom)
        lowered = np.clip(level - last.totals[hot], 0.0, np.maximum(self._headroom[hot], 0.0))
        self._inherited_headroom = tuning.INHERITED_HEADROOM * float(lowered.mean())
        # A measure in another unit than the losses' has no tolerance for their range.
        in_losses = self.measure._magnitude(1.0) == 1.0
        room = self._bracket.aim if in_losses else float(last.urgency.max(where=~hot, initial=0.0))
        room *= tuning.RANGE_OF_COPIES
        ranges = high - low
        sampled = self._sampled(layer, ranges)
        ascending = np.sort(sampled, axis=None)
        affordable = ascending[np.cumsum(ascending) <= room * sampled.shape[1] / 2]
        cut: Bools = ranges > min(affordable.max(initial=0.0), room / 2)
        if rise is not None:
            # A copy stays as it is in every deeper layer, where only other copies can cancel it.
            copies = self._sampled(layer, np.where(cut, 0.0, rise))
            for _ in range(tuning.OFFSET_ROUNDS):
                most = room + tuning.OFFSET_OF_COPIES * copies.sum(axis=0).min()
                copies[copies > most] = 0.0
            cut |= rise > most
        return cut if layer.parents else cut[self.portfolio.sources]

    def passed_on(self, last: Arranged, layer: Layer) -> Arranged:
        return replace(last, layer=layer, proven=last.proven.kept(layer.kept, self.measure))

    def _parts(self, layers: list[Arranged]) -> Floats:
        plain = [each.layer for each in layers]
        masses: Floats = np.concatenate([layer.kept * layer.row_mass for layer in plain])
        weights = self.measure._extreme_weights(
            np.concatenate([each.totals for each in layers]), masses
        )
        tables, means = None, []
        for layer in plain:
            tables = inner_convex.tables(self.portfolio, layer, self.options.integration, tables)
            means.append(tables.mean)
        return self._weighted_means(
            plain, means, np.split(weights, np.cumsum([each.n for each in plain])[:-1])
        )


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
