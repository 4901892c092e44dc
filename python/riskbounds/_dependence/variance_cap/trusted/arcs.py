"""A coupling in two states for very many risks, such as loans of different sizes.

Each risk has two cells: its top, and the rest of its levels. In each state, lay an arc for each
risk round a circle of length 1, end to end, and choose a point evenly. The risks whose arcs hold
the point are in their tops (Madow's systematic sampling). So each is in its top with the length of
its arc, and its marginal is right if the states' lengths average to the mass of its top.

The arcs' ends cut the circle into at most d + 1 rows. From one row to the next, only the risks
whose arcs start or end there change, so no table of risks by rows is needed.

Error: the circle is counted in whole steps, so the rows are exact. A top's mass may be off by what
`jumps.slack` takes for rounding. The totals are added with twice the digits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Bools, Floats, Ints
from riskbounds._verify.coupling import Reader, RowCoupling
from riskbounds._verify.record import remembered, require

# The steps round the circle. It divides 2^64, so a sum that overflows is still in the right place.
_STEPS = 2**62


class _Circle(NamedTuple):
    """Each risk's arc, and where each row starts."""

    starts: Ints
    lengths: Ints
    rows: Ints

    def holds(self, points: Ints) -> Bools:
        return np.asarray((points - self.starts[:, None]) % _STEPS < self.lengths[:, None])

    def totals(self, table: Floats) -> Floats:
        """`table` has a row for each risk: a figure of its rest, and of its top."""
        low, high = table.T
        before = np.where(self.holds(np.array([-1]))[:, 0], high, low)
        ends = (self.starts + self.lengths) % _STEPS
        places = np.concatenate([np.full(len(low), -1), self.starts, self.starts, ends, ends])
        order = np.argsort(places, kind="stable")
        running = cumulative(np.concatenate([before, high, -low, low, -high])[order])
        return running[np.searchsorted(places[order], self.rows, side="right") - 1]


class Arcs(RowCoupling, kind="arcs"):
    """The risks' `tops` are masses. The first state has this `mass`, and the arcs `lengths`; the
    second has what is left of each top. The arcs follow each other in the `order` of risks."""

    tops: Floats
    mass: float
    lengths: Floats
    order: Ints

    @remembered
    def _circles(self, d: int) -> tuple[_Circle, _Circle]:
        tops, mass, order = self.tops, self.mass, self.order
        require(tops.shape == self.lengths.shape == order.shape == (d,), "its arcs do not fit")
        require(order.dtype.kind == "i" and (np.sort(order) == np.arange(d)).all(), "bad order")
        in_range = (tops > 0) & (tops < 1) & (self.lengths >= 0) & (self.lengths <= 1)
        require(0 < mass < 1 and in_range.all(), "a probability is not one")
        others = np.clip((tops - mass * self.lengths) / (1 - mass), 0.0, 1.0)
        lengths = np.rint(np.array([self.lengths, others]) * _STEPS).astype(np.int64)
        misfit = np.abs((mass * lengths[0] + (1 - mass) * lengths[1]) / _STEPS - tops)
        fits = misfit <= jumps.slack(np.minimum(tops, 1 - tops)) / 2
        require(fits.all(), "its event holds more or less of a top than there is")
        ends = np.empty_like(lengths)
        ends[:, order] = np.cumsum(lengths[:, order], axis=1) % _STEPS
        first, second = (
            _Circle((end - length) % _STEPS, length, np.union1d(0, end))
            for end, length in zip(ends, lengths, strict=True)
        )
        return first, second

    def _cells(self) -> Span:
        """For each risk, its rest and its top."""
        tops, rest, none = self.tops, 1 - self.tops, np.zeros(len(self.tops))
        return Span(*map(np.column_stack, [(none, rest), (rest, tops), (tops, none)]))

    def masses(self, portfolio: Portfolio) -> Floats:
        shares = (np.diff(each.rows, append=_STEPS) / _STEPS for each in self._circles(portfolio.d))
        return np.append(self.mass * next(shares), (1 - self.mass) * next(shares))

    def cells(self, portfolio: Portfolio, rows: Ints) -> tuple[Span, None]:
        first, second = self._circles(portfolio.d)
        points = np.append(first.rows, second.rows)[rows]
        high = np.where(rows < len(first.rows), first.holds(points), second.holds(points))
        return self._cells()[np.arange(portfolio.d)[:, None], 1 * high], None

    @remembered
    def totals(self, portfolio: Portfolio, read: Reader) -> Sequence[Floats]:
        circles, tables = self._circles(portfolio.d), portfolio.by_risk(self._cells(), read)
        require(np.isfinite(tables).all(), "one of its rows is unbounded")
        return [np.concatenate([each.totals(table) for each in circles]) for table in tables]
