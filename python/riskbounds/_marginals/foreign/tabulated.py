"""A law that is known only by its quantile function, read once into a table.

The table has three parts: Chebyshev series between the levels where the function can be trusted,
and a tail past each end. Once built, it gives quantiles and means without calling the function.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from riskbounds import _core
from riskbounds._marginals.corners import MANY_CELLS, corners
from riskbounds._marginals.estimates import Estimate, RunningSums, blend, clipped
from riskbounds._marginals.foreign import chebyshev
from riskbounds._marginals.foreign.extrapolation import Beyond
from riskbounds._marginals.law import Law, Tail
from riskbounds._marginals.levels import Points, Span, cut_top
from riskbounds._marginals.piecewise import Pieces
from riskbounds._support.allowances import LOGIT_ROUNDING, SERIES_ROUNDING
from riskbounds._support.types import Bools, Floats

QuantileFunction: TypeAlias = Callable[[Points], Floats]

# The first panels end at these logits, on either side of the median.
MARKS = np.array([1, 2, 4, 6, 8, 10, 12, 14, 16, 19, 22, 25, 28, 31, 34, 39, 44, 50, 57, 64.0])
# Larger quantiles would overflow in the series.
LARGEST = 1e290
_MOST_PANELS, _MOST_SLOW_PANELS = 1000, 64
# A piece is read this much mass inside its ends, which is clear of the rounding of their levels.
_CLEARANCE = 2e-15
# Over a span this much narrower than the mass beyond it, a difference of integrals cancels.
_NARROW = 1e-5
# The relative fall of a quantile function that is put down to noise.
_NOISE = 1e-9


class End(NamedTuple):
    """How far a quantile function can be trusted on one side of the median."""

    marks: int  # how many of MARKS
    bound: float  # the end of the support
    may_end_in: float | None = None  # how far past the last mark an unbounded tail may really stop


class Table:
    """`breaks` are ascending levels at which the function may jump, or start or stop being flat."""

    def __init__(
        self,
        quantile: QuantileFunction,
        ends: tuple[End, End],
        breaks: Points | None = None,
        slow: bool = False,
    ) -> None:
        self.breaks, self.support = breaks, (ends[0].bound, ends[1].bound)
        marks = np.concatenate([-MARKS[: ends[0].marks][::-1], [0.0], MARKS[: ends[1].marks]])
        self.panels = panels = _fitted(
            quantile, marks, Points.at([]) if breaks is None else breaks, slow
        )
        self._edges = np.append(panels.start, marks[-1])
        self._series, self._integrals = panels.series(), panels.integrals(_density_of_logit)
        self._roundings = SERIES_ROUNDING * np.abs(self._integrals).sum(axis=0)
        levels = Points.from_logit(self._edges)
        # A logit is rounded too, which moves an end of a span by a sliver of the mass beyond it.
        slivers = LOGIT_ROUNDING * (1 + np.abs(self._edges)) * levels.below * levels.above
        self._roundings += np.maximum(slivers[:-1], slivers[1:]) * np.abs(panels.values).max(axis=1)
        self._masses = Span.between(levels).width
        self._totals = RunningSums(self._integrals.sum(axis=0))
        self._total_errors = RunningSums(panels.errors * self._masses + self._roundings)
        if breaks is not None:
            self._pieces = Pieces(Points(np.r_[0, breaks.below, 1], np.r_[1, breaks.above, 0]))
            first_panels = np.searchsorted(self._edges, breaks.logit)
            self._first_panels = np.r_[0, first_panels, len(panels.start)]
        unbroken = (1.0, 1.0) if breaks is None else (breaks.below[0], breaks.above[-1])
        self.right = _beyond(
            quantile, levels.above[-1], panels.values[-1, -1], unbroken[1], ends[1]
        )
        self.left = _beyond(
            lambda points: -quantile(points.mirrored()),
            levels.below[0],
            -panels.values[0, 0],
            unbroken[0],
            ends[0]._replace(bound=-ends[0].bound),
        )

    def _locate(self, points: Points, piece: Any = None) -> tuple[Any, Floats]:
        """The panel of each level, kept within `piece`, and the offset in it from -1 to 1."""
        edges = self._edges
        panel = np.searchsorted(edges[1:-1], points.logit, "right")
        if piece is not None:
            panel = np.clip(panel, self._first_panels[piece], self._first_panels[piece + 1] - 1)
        start = edges[panel]
        offset = 2 * (points.logit - start) / (edges[panel + 1] - start) - 1
        return panel, np.minimum(np.maximum(offset, -1.0), 1.0)

    def quantile(self, points: Points, piece: Any = None) -> Estimate:
        if self.breaks is not None and piece is None:
            piece = self._pieces.at(points)
        panel, offset = self._locate(points, piece)
        value = _core.sum_series(self._series, panel, offset)
        error = np.asarray(self.panels.errors[panel])
        for beyond, mass, sign in ((self.right, points.above, 1), (self.left, points.below, -1)):
            if (outside := mass < beyond.mass).any():
                far = beyond.quantile(mass[outside])
                value[outside] = sign * far.value
                error[outside] += far.error
        return Estimate(value, error)

    def bound(self, points: Points, side: int, piece: Any = None) -> Floats:
        """A lower (-1) or upper (+1) bound on the quantile."""
        return self._widened(self.quantile(points, piece), side)

    def _widened(self, quantile: Estimate, side: int) -> Floats:
        value, error = quantile
        return np.clip(np.where(np.isinf(value), value, value + side * error), *self.support)

    def right_floor(self, points: Points) -> Floats:
        return self.bound(points, -1, None if self.breaks is None else self._pieces.after(points))

    def cells(self, span: Span) -> tuple[Floats, Floats, Floats, Floats]:
        """`mean` and `cell_ends`, with each series summed once for an end that two cells share."""
        if span.width.ndim > 1 or span.width.size < MANY_CELLS or self.breaks is not None:
            return *self.mean(span), *self.cell_ends(span)
        grid = corners(span)
        quantiles = self.quantile(grid.points)
        low = grid.split(self._widened(quantiles, -1))[0]
        high = grid.split(self._widened(quantiles, +1))[1]
        ends = zip(*map(grid.split, self._antiderivative(grid.points)), strict=True)
        value, error = self._difference(span.width, *ends)
        if (far := self.is_far(span)).any():
            value[far], error[far] = self.mean(span[far])
        return *clipped(Estimate(value, error), low, high), low, high

    def is_far(self, span: Span) -> Bools:
        """Which spans reach past the series."""
        return (span.above < self.right.mass) | (span.below < self.left.mass)

    def cell_ends(self, span: Span) -> tuple[Floats, Floats]:
        first, last = (None, None) if self.breaks is None else self._pieces.within(span)
        return self.bound(span.start, -1, first), self.bound(span.end, +1, last)

    def mean(self, span: Span, within: Callable[[Span], Estimate] | None = None) -> Estimate:
        """The mean over a span; `within` may replace the series, short of the far tails."""
        within = within or self._body_mean
        if not self.is_far(span).any():
            return within(span)
        body, top = cut_top(span, self.right.mass)
        body, bottom = cut_top(body.mirrored(), self.left.mass)
        low = self.left.mean(bottom)
        return blend(
            (body.width, within(body.mirrored())),
            (top.width * self.right.mass, self.right.mean(top)),
            (bottom.width * self.left.mass, Estimate(-low.value, low.error)),
        )

    def _antiderivative(self, points: Points) -> tuple[Any, Floats]:
        """The panel of each level, and the integral from that panel's start."""
        panel, offset = self._locate(points)
        return panel, _core.sum_series(self._integrals, panel, offset)

    def _body_mean(self, span: Span) -> Estimate:
        ends = self._antiderivative(span.start), self._antiderivative(span.end)
        mean = self._difference(span.width, *ends)
        value, error = np.asarray(mean.value), np.asarray(mean.error)
        # The ends of a narrow span say more than the integral does, and so do those on an atom.
        narrow: Any = (span.width < _NARROW * np.minimum(span.below, span.above)) | (
            self.breaks is not None
        )
        if narrow.any():
            estimate = Estimate(value[narrow], error[narrow])
            estimate = clipped(estimate, *self.cell_ends(span[narrow]))
            value[narrow], error[narrow] = estimate.value, estimate.error
        return Estimate(value, error)

    def _difference(
        self, width: Floats, start: tuple[Any, Floats], end: tuple[Any, Floats]
    ) -> Estimate:
        """The mean between two values of the antiderivative.

        Each panel adds the error of its series times the mass of it that lies in the span, and
        the rounding of its integral.
        """
        (first, before), (last, after) = start, end
        # Rounding can turn the ends of a span round, if it has next to no width.
        backwards, last = last < first, np.maximum(first, last)
        total, error = self._totals(first, last)
        error = error + self._total_errors(np.minimum(first + 1, last), last).value
        for panel, counts in ((first, True), (last, last > first)):
            misfit = self.panels.errors[panel] * np.minimum(width, self._masses[panel])
            error += counts * misfit + self._roundings[panel]
        error = np.where(backwards, np.inf, error)
        return Estimate((total + (after - before)) / width, error / width)


def _density_of_logit(logit: Floats) -> Floats:
    levels = Points.from_logit(logit)
    return levels.below * levels.above


def _fitted(
    quantile: QuantileFunction, marks: Floats, breaks: Points, slow: bool
) -> chebyshev.Panels:
    """Panels that end at the breaks, and read the function on their own side of each."""
    clearance = _CLEARANCE / (breaks.below * breaks.above)
    lowest = np.append(-np.inf, breaks.logit + clearance)
    highest = np.append(breaks.logit - clearance, np.inf)

    def function(logits: Floats) -> Floats:
        piece = np.searchsorted(breaks.logit, logits.mean(axis=1, keepdims=True))
        inside = np.clip(logits, lowest[piece], highest[piece])
        return quantile(Points.from_logit(inside.ravel())).reshape(logits.shape)

    clear = np.asarray((np.abs(marks[:, None] - breaks.logit) > clearance).all(axis=1))
    clear[[0, -1]] = True
    most = (_MOST_SLOW_PANELS if slow else _MOST_PANELS) + len(clearance)
    return chebyshev.fit(function, np.union1d(marks[clear], breaks.logit), most, slow)


def _beyond(
    quantile: QuantileFunction, mass: float, last: float, unbroken: float, end: End
) -> Beyond:
    if math.isfinite(end.bound):
        return Beyond.bounded(float(mass), float(last), end.bound)
    return Beyond.extrapolated(quantile, float(mass), float(last), unbroken, end.may_end_in)


class Tabulated(Law):
    """A law whose means and tails are those of its table."""

    label: str
    costly = True

    @property
    @abstractmethod
    def table(self) -> Table: ...

    @abstractmethod
    def _evaluate(self, points: Points) -> Floats:
        """The quantiles at a 1-D array of levels strictly between 0 and 1, unchecked."""

    def quantile(self, points: Points) -> Floats:
        inside = (points.below > 0) & (points.above > 0)
        if inside.ndim == 1 and inside.size and inside.all():
            values = self._evaluate(points)
        else:
            values = np.where(points.below > 0, self.support[1], self.support[0])
            if inside.any():
                values[inside] = self._evaluate(points[inside])
        _refuse_nan(values, points, self.label)
        return values

    def mean(self, span: Span) -> Estimate:
        return self.table.mean(span)

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return self.table.left.tail, self.table.right.tail

    @property
    def reach(self) -> tuple[float, float]:
        left, right = (
            0.0 if end.tail.known else end.mass for end in (self.table.left, self.table.right)
        )
        return left, right


def finite(quantile: QuantileFunction, label: str) -> QuantileFunction:
    """The same function, but one that refuses to return what a table cannot hold."""

    def checked(points: Points) -> Floats:
        values = quantile(points)
        if not np.isfinite(values).all():
            _refuse_nan(values, points, label)
            raise ValueError(f"The quantile function of {label} is infinite inside (0, 1).")
        return values

    return checked


def _refuse_nan(values: Floats, points: Points, label: str) -> None:
    if np.isnan(values).any():
        raise ValueError(
            f"The quantile function of {label} gives NaN at the level "
            f"{points.below[np.isnan(values)][0]:.17g}. Check its parameters."
        )


def check_ascending(values: Floats, label: str) -> None:
    """Refuse quantiles that fall by more than noise."""
    falls = np.flatnonzero(values[1:] < values[:-1])
    typical = np.abs(values[len(values) // 4]) + np.abs(values[3 * len(values) // 4])
    if not (values[falls] - values[falls + 1] <= _NOISE * (np.abs(values[falls]) + typical)).all():
        raise ValueError(
            f"The quantile function of {label} decreases. Pass one that never does "
            "(ppf, not isf, sf or pdf), or the distribution itself."
        )


def hair(points: Points) -> Floats:
    """How far to the left to read a quantile function, for its left quantile on a jump.

    It is a few last bits of a level near 1, and too little to show in a continuous tail.
    """
    return np.minimum(4e-16, 1e-13 * np.minimum(points.below, points.above))
