"""The variance and the measure of a joint law that is made of rows, with the spread within cells.

A row is an event on which each risk runs through one cell of its levels, in any way. On it:

- the sum's mean is the total of the cells' means;
- its standard deviation is at most the total of theirs (Minkowski), and a cell in [low, high] with
  the mean m has a variance of at most (high - m)(m - low) (Bhatia and Davis);
- the sum lies between the totals of the cells' ends.

For any centre c, Var S <= E (S - c)^2, which is the mean over the rows of (the row's mean - c)^2
plus its variance. ES is at least that of the rows' means (Jensen). For any t it is at most
t + E max(S - t, 0) / (1 - level), and a row with the mean t + x and the deviation s adds at most
(x + sqrt(x^2 + s^2)) / 2 to that expectation (Scarf).

A cell without an end is cut into parts that thin out into the tail, as in `comonotonic`.

Error: each mean's own, and `Portfolio.rounding` of the sizes for the additions. A
law obeys the cap if this bound on its variance does, within the allowance ON_THE_CAP.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from riskbounds._evidence.joint_law import RowLaw
from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import dot
from riskbounds._measures.expectations import Variance
from riskbounds._measures.spectral import ES
from riskbounds._support.allowances import ON_A_JUMP, ROUNDING
from riskbounds._support.types import Floats, Ints
from riskbounds._verify import comonotonic, two_point
from riskbounds._verify.floors import Floors
from riskbounds._verify.layers import Layer
from riskbounds._verify.two_point import Cells

# The cells of a joint law from elsewhere are read about this many at a time.
_CELLS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Rows:
    """For each row: its mass; the signed sum's mean, that mean's error, and at least its standard
    deviation; and what the signed sum is at least."""

    masses: Floats
    mean: Floats
    error: Floats
    deviation: Floats
    floor: Floats

    @staticmethod
    def joined(parts: Sequence["Rows"]) -> "Rows":
        return Rows(
            *map(np.concatenate, zip(*(vars(each).values() for each in parts), strict=True))
        )

    def times(self, share: float) -> "Rows":
        return replace(self, masses=share * self.masses)

    def mean_square(self, centre: float) -> float:
        """At least the signed sum's mean square about the centre, and so its variance."""
        squares = (np.abs(self.mean - centre) + self.error) ** 2 + self.deviation**2
        return dot(self.masses, np.where(self.masses > 0, squares, 0.0))

    @property
    def floors(self) -> Floors:
        return Floors.of(self.floor, self.masses)

    def shortfall(self, measure: ES, sign: int) -> float:
        """At most the ES (+1), or at least it (-1)."""
        held = self.masses > 0
        masses, means = self.masses[held], sign * self.mean[held] - sign * self.error[held]
        if sign > 0:
            return measure._bound(means, masses, ROUNDING * np.abs(means), -1)
        deviations = self.deviation[held]

        def at_most(t: float) -> float:
            premium = dot(masses, means - t + np.hypot(means - t, deviations)) / 2
            return t + premium / (1 - measure.level)

        ends = means.min() - deviations.max(), measure._unsorted(means + deviations, masses)
        least = at_most(ends[1])
        if ends[0] < ends[1]:  # any t is valid, so the search need not be trusted
            options = {"xatol": 1e-9 * (ends[1] - ends[0])}
            t = scipy.optimize.minimize_scalar(at_most, bounds=ends, options=options).x
            least = min(least, at_most(float(t)))
        return least + ROUNDING * abs(least)


@dataclass(frozen=True)
class Reader:
    """Reads the rows of joint laws. `parts` are the proposed edges within an endless cell."""

    portfolio: Portfolio
    sign: int
    parts: Points
    rtol: float
    _endless: dict[Hashable, float] = field(default_factory=dict)

    def _deviation(self, law: Law, below: float, width: float, above: float) -> float:
        """Of a cell without an end."""
        key = law.identity, below, width, above
        if key not in self._endless:
            alone = Portfolio([law])
            parts = comonotonic.cells_between(Variance(), alone, [self.parts])
            span = Span(
                below + width * parts.below, width * parts.width, above + width * parts.above
            )
            outcomes = Cells.of_sum(alone, span, self.rtol).dominating(parts.width, ROUNDING)
            self._endless[key] = float(np.sqrt(two_point.ceiling(Variance(), outcomes)[0]))
        return self._endless[key]

    def cells(self, laws: Portfolio, span: Span) -> list[Floats]:
        """For each cell: the mean, its error, the deviation, and the deep end; none is signed."""
        mean, error, low, high = laws.cells(span, self.rtol)
        deviation = np.sqrt(np.abs((high - mean + error) * (mean - low + error)))
        for law, cell in zip(*np.nonzero(np.isinf(high - low)), strict=True):
            masses = (float(np.broadcast_to(each, mean.shape)[law, cell]) for each in span.masses)
            deviation[law, cell] = self._deviation(laws.laws[law], *masses)
        rounding, deep = self.portfolio.rounding, low if self.sign > 0 else high
        deep = np.where(np.isinf(deep), deep, deep - self.sign * rounding * np.abs(deep))
        return [mean, error + rounding * np.abs(mean), deviation, deep]

    def tables(self, layer: Layer) -> list[Floats]:
        """`cells` of a layer."""
        return layer.tables(
            self.portfolio,
            lambda laws, index: self.cells(laws, layer.span.cells(index, layer.resolution)),
        )

    def of_layer(self, layer: Layer, tables: list[Floats], workers: int) -> Rows:
        *spread, deep = tables
        endless = np.isinf(deep)
        if endless.any():
            summed = [*spread, np.where(endless, 0.0, deep), endless.astype(np.float64)]
            mean, error, deviation, floor, count = layer.sums(self.portfolio, summed, workers)
            floor[count > 0] = -self.sign * np.inf
        else:
            mean, error, deviation, floor = layer.sums(self.portfolio, tables, workers)
        masses = np.float64(layer.row_mass) * layer.kept
        return Rows(masses, self.sign * mean, error, deviation, self.sign * floor)

    def of_law(self, law: RowLaw) -> Rows:
        """The rows within the law's span."""
        masses = law.row_masses()
        held, sums = np.flatnonzero(masses > 0), np.zeros((4, len(masses)))
        for rows in np.array_split(held, 1 + len(held) * self.portfolio.d // _CELLS_AT_ONCE):
            tables = self.portfolio.by_risk(cells_of(law, rows, masses[rows]), self.cells)
            sums[:, rows] = np.sum(tables, axis=1)
        return Rows(masses, self.sign * sums[0], sums[1], sums[2], self.sign * sums[3])


def cells_of(law: RowLaw, rows: Ints, masses: Floats | None = None) -> Span:
    """The levels that each risk runs through on these rows. Where a cell is as wide as its row's
    mass, but for rounding, `masses` gives that width to the last bit."""
    first, last = (law.points(rows, np.full(len(rows), share)) for share in (0.0, 1.0))
    start = Points(np.minimum(first.below, last.below), np.maximum(first.above, last.above))
    end = Points(np.maximum(first.below, last.below), np.minimum(first.above, last.above))
    width = start.mass_until(end)
    if masses is not None:
        width = np.where(np.abs(width - masses) <= ON_A_JUMP, masses, width)
    return Span(start.below, width, end.above)
