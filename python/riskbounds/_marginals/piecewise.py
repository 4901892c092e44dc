"""Laws whose quantile function is made of generalised Pareto pieces: tables and histograms."""

import math

import numpy as np

from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.estimates import Estimate, RunningSums, blend, clipped
from riskbounds._marginals.families import Pareto
from riskbounds._marginals.law import Law, Tail
from riskbounds._marginals.levels import Points, Span
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats, Ints

# The Pareto shapes that make a piece linear in the level, and in the log of the return period.
LINEAR, LOG_LINEAR = -1.0, 0.0


class Pieces:
    """The intervals between ascending levels from 0 to 1.

    A law with one atom for each piece decides whether a level is on an edge, so that the answer
    is the same as for any other jump.
    """

    def __init__(self, edges: Points) -> None:
        self.edges, self.masses = edges, Span.between(edges).width
        self._numbers = Discrete(np.arange(len(self.masses), dtype=np.float64), self.masses)

    def at(self, points: Points) -> Ints:
        """The piece of each level. An edge belongs to the piece below it."""
        return self._numbers.quantile(points).astype(np.int64)

    def after(self, points: Points) -> Ints:
        """The piece just above each level."""
        return self._numbers.right_floor(points).astype(np.int64)

    def within(self, span: Span) -> tuple[Ints, Ints]:
        """The first and the last piece strictly inside each interval."""
        first, last = self._numbers.cell_ends(span)
        return first.astype(np.int64), last.astype(np.int64)


class Piecewise(Law):
    """Between edges k and k + 1, the quantile rises from low[k] to high[k].

    Given that edge k is passed, the loss follows the generalised Pareto law with shapes[k] that
    starts at low[k], up to edge k + 1. A piece with low = high is an atom, and high[k] < low[k + 1]
    is a gap. The last piece may have no end; it is then the power law low * (mass / above)^shape.
    """

    def __init__(self, edges: Points, low: Floats, high: Floats, shapes: Floats) -> None:
        self._pieces, self._low, self._high, self._shapes = Pieces(edges), low, high, shapes
        self.identity = tuple(part.tobytes() for part in (edges.logit, low, high, shapes))
        every, masses = np.arange(len(low)), self._pieces.masses
        rise = Pareto(shapes, 0.0, 1.0).quantile(self._given_start(every, edges[1:]))
        self._scales = np.where(np.isinf(high), shapes * low, (high - low) / rise)
        whole = self._mean_in(every, edges[:-1], masses, edges[1:])
        # The last piece, whose mean may be infinite, never lies between two others.
        self._integrals = RunningSums((whole.value * masses)[:-1])
        self._errors = RunningSums((whole.error * masses)[:-1])

    @property
    def support(self) -> tuple[float, float]:
        return float(self._low[0]), float(self._high[-1])

    @property
    def tails(self) -> tuple[Tail, Tail]:
        unbounded = math.isinf(self._high[-1])
        return Tail(), Tail.heavy(float(self._shapes[-1])) if unbounded else Tail()

    @property
    def jumps(self) -> Points | None:
        atom = self._low == self._high
        broken = atom[:-1] | atom[1:] | (self._high[:-1] < self._low[1:])
        return self._pieces.edges[1:-1][broken] if broken.any() else None

    def _given_start(self, piece: Ints, points: Points) -> Points:
        """The levels, given that the start of their piece is passed."""
        start = self._pieces.edges[piece]
        passed = np.maximum(start.mass_until(points), 0.0)
        return Points(passed / start.above, np.minimum(points.above / start.above, 1.0))

    def _quantile_in(self, piece: Ints, points: Points) -> Floats:
        low, high = self._low[piece], self._high[piece]
        rise = Pareto(self._shapes[piece], 0.0, 1.0).quantile(self._given_start(piece, points))
        return np.where(low == high, low, np.clip(low + self._scales[piece] * rise, low, high))

    def _mean_in(self, piece: Ints, start: Points, width: Floats, end: Points) -> Estimate:
        share = width / self._pieces.edges.above[piece]
        span = Span(
            self._given_start(piece, start).below, share, self._given_start(piece, end).above
        )
        low = self._low[piece]
        mean = Pareto(self._shapes[piece], low, self._scales[piece]).mean(span)
        return clipped(mean, low, self._high[piece])

    def quantile(self, points: Points) -> Floats:
        return self._quantile_in(self._pieces.at(points), points)

    def right_floor(self, points: Points) -> Floats:
        return self._quantile_in(self._pieces.after(points), points)

    def cell_ends(self, span: Span) -> tuple[Floats, Floats]:
        first, last = self._pieces.within(span)
        return self._quantile_in(first, span.start), self._quantile_in(last, span.end)

    def mean(self, span: Span) -> Estimate:
        """The part in the first piece, the whole pieces after it, and the part in the last."""
        (first, last), edges = self._pieces.within(span), self._pieces.edges
        several, second = last > first, np.minimum(first + 1, last)
        head = np.where(several, span.start.mass_until(edges[second]), span.width)
        between = edges[second].mass_until(edges[last])
        foot = np.where(several, edges[last].mass_until(span.end), 0.0)
        head_end = Points(span.below + head, np.where(several, edges.above[second], span.above))
        total, rounding = self._integrals(second, last)
        error = rounding + self._errors(second, last).value
        value, error = blend(
            (head, self._mean_in(first, span.start, head, head_end)),
            (between, Estimate(total / between, error / between)),
            (foot, self._mean_in(last, edges[last], foot, span.end)),
        )
        # Each part's mass is a difference of levels, and so is right to their last bits only.
        low, high = self._low[first], self._quantile_in(last, span.end)
        size = self._size(value, low, np.where(np.isinf(high), self._low[last], high))
        last_bits = 4 * np.spacing(np.minimum(span.end.below, span.start.above))
        error = error + np.where(several, size * last_bits / span.width, 0.0)
        return clipped(Estimate(value, error + ROUNDING * np.abs(value)), low, high)

    def _size(self, mean: Floats, low: Floats, high: Floats) -> Floats:
        """The loss at which a mass that rounding has moved within a span may count."""
        return np.abs(low) + np.abs(high)
