"""Probability levels, and intervals of them.

A probability is carried together with its complement, each right to its own last bit, because
1 - 1e-40 is not a double.
"""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from riskbounds import _core
from riskbounds._support import logistic
from riskbounds._support.cached import cached_property
from riskbounds._support.deferred import scipy
from riskbounds._support.types import Floats, Ints

# So many are quicker to copy than to broadcast.
_FEW_LEVELS = 2**12


def _of_one_shape(*arrays: Floats) -> Sequence[Floats]:
    shape = np.broadcast(*arrays).shape
    if math.prod(shape) > _FEW_LEVELS:
        return np.broadcast_arrays(*arrays)
    return [each if each.shape == shape else np.full(shape, each) for each in arrays]


def backwards(values: Floats) -> Floats:
    """With the last axis in reverse, if there is one."""
    return values[..., ::-1] if np.ndim(values) else values


class Points:
    """Probability levels, by the mass below and above each."""

    def __init__(self, below: Any, above: Any) -> None:
        below, above = np.asarray(below, float), np.asarray(above, float)
        if below.shape != above.shape:
            below, above = _of_one_shape(below, above)
        self.below: Floats = below
        self.above: Floats = above

    @classmethod
    def at(cls, level: Any) -> Self:
        return cls(level, 1 - np.asarray(level))

    @classmethod
    def from_logit(cls, logit: Any) -> Self:
        return cls(logistic.expit(logit), logistic.expit(-logit))

    @staticmethod
    def merged(parts: Sequence["Points"]) -> "Points":
        """The distinct levels among these, ascending."""
        below, above = (
            np.concatenate(each) for each in zip(*((p.below, p.above) for p in parts), strict=True)
        )
        points = Points(below, above)
        points = points[np.unique(points.logit, return_index=True)[1]]
        return points[np.append(True, Span.between(points).width > 0)]

    def __getitem__(self, index: Any) -> "Points":
        return Points(self.below[index], self.above[index])

    def reshaped(self, *shape: int) -> "Points":
        return Points(self.below.reshape(shape), self.above.reshape(shape))

    def mirrored(self) -> "Points":
        return Points(self.above, self.below)

    def mass_until(self, higher: "Points") -> Floats:
        """The mass from these levels up to higher ones, by the sides that keep their digits."""
        return np.where(self.above < 0.5, self.above - higher.above, higher.below - self.below)

    # These are kept because one grid serves many marginals.
    @cached_property
    def reflected(self) -> "Points":
        """Mirrored and `backwards`, so that ascending levels stay so."""
        return Points(backwards(self.above), backwards(self.below))

    @property
    def order(self) -> Ints:
        """What sorts a row of levels, each by the smaller of its masses, which keeps its digits."""
        upper = self.above < 0.5
        upper_half_first = np.argsort(np.where(upper, -self.above, self.below), kind="stable")
        return np.roll(upper_half_first, -np.count_nonzero(upper))

    @cached_property
    def logit(self) -> Floats:
        return np.asarray(np.log(self.below) - np.log(self.above))

    @cached_property
    def exponential(self) -> Floats:
        return np.where(self.above < 0.5, -np.log(self.above), -np.log1p(-self.below))

    @cached_property
    def normal(self) -> Floats:
        nearer = scipy.special.ndtri(np.minimum(self.below, self.above))
        return np.asarray(np.where(self.above < 0.5, -nearer, nearer))


class Span:
    """Intervals of probability, by the mass below, inside and above each."""

    def __init__(self, below: Any, width: Any, above: Any) -> None:
        below, width = np.asarray(below, float), np.asarray(width, float)
        above = np.asarray(above, float)
        if not below.shape == width.shape == above.shape:
            below, width, above = _of_one_shape(below, width, above)
        self.below: Floats = below
        self.width: Floats = width
        self.above: Floats = above

    @classmethod
    def between(cls, edges: Points) -> Self:
        """The cells between ascending edges."""
        return cls(edges.below[:-1], _core.widths(edges.below, edges.above), edges.above[1:])

    @property
    def masses(self) -> tuple[Floats, Floats, Floats]:
        return self.below, self.width, self.above

    def __getitem__(self, index: Any) -> "Span":
        return Span(self.below[index], self.width[index], self.above[index])

    def reshaped(self, *shape: int) -> "Span":
        return Span(*(mass.reshape(shape) for mass in self.masses))

    def mirrored(self) -> "Span":
        return Span(self.above, self.width, self.below)

    def inside(self, share: Any) -> Points:
        return Points(self.below + share * self.width, self.above + (1 - share) * self.width)

    def edges(self, position: Any, n: Any) -> Points:
        """The levels `position` cells from the start, when the span is cut into n equal cells."""
        return Points(
            self.below + self.width * (position / n), self.above + self.width * ((n - position) / n)
        )

    def cells(self, index: Any, n: Any) -> "Span":
        """Some of the n equal cells of the span."""
        below, above = self.width * (index / n), self.width * ((n - (index + 1)) / n)
        return Span(self.below + below, self.width / n, self.above + above)

    def cut(self, numbers: Ints, parts: int, n: int) -> "Span":
        """Of the n equal cells of one span, the runs of so many `parts` with these numbers."""
        start, width, rest = map(float, self.masses)
        below, above = _core.runs_of_cells(start, width, rest, numbers, parts, n)
        return Span(below, np.full(below.shape, width / n), above)

    @cached_property
    def reflected(self) -> "Span":
        return Span(backwards(self.above), backwards(self.width), backwards(self.below))

    @cached_property
    def start(self) -> Points:
        return Points(self.below, self.above + self.width)

    @cached_property
    def end(self) -> Points:
        return Points(self.below + self.width, self.above)


# All the levels, as one interval, and as a row of one.
EVERY_LEVEL = Span(0.0, 1.0, 0.0)
EVERY_LEVEL_ROW = Span([0.0], [1.0], [0.0])


def cut_top(span: Span, mass: float) -> tuple[Span, Span]:
    """The part of a span below the top `mass`, and the part within it as a span of that tail."""
    wholly = span.start.above <= mass
    within = np.where(wholly, span.width, np.maximum(mass - span.above, 0.0))
    body = Span(np.minimum(span.below, 1 - mass), span.width - within, np.maximum(span.above, mass))
    under = np.maximum(mass - span.start.above, 0.0)
    return body, Span(under / mass, within / mass, np.minimum(span.above / mass, 1.0))
