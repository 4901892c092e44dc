"""The protocol that stands for every kind of marginal.

A probability is carried together with its complement, each right to its own last bit, because
1 - 1e-40 is not a double. Quantiles are left quantiles.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import scipy

from riskbounds._types import Floats

# The relative error allowed for one special function or one well-conditioned sum.
ROUNDING = 1e-12


def _of_one_shape(*masses: Any) -> Sequence[Floats]:
    arrays = [np.asarray(mass, np.float64) for mass in masses]
    same = len({array.shape for array in arrays}) == 1  # as most are, and broadcasting is slow
    return arrays if same else np.broadcast_arrays(*arrays)


class Points:
    """Probability levels, by the mass below and above each."""

    def __init__(self, below: Any, above: Any) -> None:
        self.below, self.above = _of_one_shape(below, above)

    @classmethod
    def at(cls, level: Any) -> Self:
        return cls(level, 1 - np.asarray(level))

    @classmethod
    def from_logit(cls, logit: Any) -> Self:
        return cls(scipy.special.expit(logit), scipy.special.expit(-logit))

    def __getitem__(self, index: Any) -> "Points":
        return Points(self.below[index], self.above[index])

    def mirrored(self) -> "Points":
        return Points(self.above, self.below)

    # These are kept because one grid serves many marginals.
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
        self.below, self.width, self.above = _of_one_shape(below, width, above)

    @classmethod
    def between(cls, edges: Points) -> Self:
        """The cells between ascending edges."""
        lower_half = edges.below[1:] <= 0.5
        width = np.where(lower_half, np.diff(edges.below), -np.diff(edges.above))
        return cls(edges.below[:-1], width, edges.above[1:])

    @property
    def masses(self) -> tuple[Floats, Floats, Floats]:
        return self.below, self.width, self.above

    def __getitem__(self, index: Any) -> "Span":
        return Span(self.below[index], self.width[index], self.above[index])

    def mirrored(self) -> "Span":
        return Span(self.above, self.width, self.below)

    def inside(self, share: Any) -> Points:
        return Points(self.below + share * self.width, self.above + (1 - share) * self.width)

    @cached_property
    def start(self) -> Points:
        return self.inside(0.0)

    @cached_property
    def end(self) -> Points:
        return self.inside(1.0)


class Estimate(NamedTuple):
    """Values, and bounds on their absolute errors."""

    value: Floats
    error: Floats


@dataclass(frozen=True)
class Tail:
    """How fast a quantile grows as the mass t beyond it falls to 0."""

    power: float = 0.0  # like t**-power, so that moments below 1 / power exist
    scale: float = 0.0  # like scale * log(1 / t); 0 for a bounded tail
    known: bool = True  # from the family, and not from a look at some quantiles

    @classmethod
    def light(cls) -> Self:
        """Unbounded, but lighter than any exponential."""
        return cls(0.0, 1e-12)

    @classmethod
    def heavy(cls, power: float = 0.0) -> Self:
        """Heavier than any exponential."""
        return cls(power, math.inf)


class Shape(NamedTuple):
    """The levels up to which the density is known to rise, and from which to fall."""

    rises_until: float = -math.inf
    falls_from: float = math.inf
    complete: bool = False  # nothing more of the kind is true


class Law(ABC):
    """One distribution. Its methods take arrays of any shape, with NumPy's warnings off."""

    # Laws with equal identities are evaluated once.
    identity: Hashable
    # The size of the sample that this is, if it is one.
    observations: int | None = None
    # Whether `mean` is slow enough for a search to use a sketch instead.
    costly = False
    # Whether the error that `mean` gives is a bound; if not, `proven_mean` gives one.
    mean_is_proven = True

    @abstractmethod
    def quantile(self, points: Points) -> Floats: ...

    @abstractmethod
    def mean(self, span: Span) -> Estimate:
        """The mean of the quantile function over intervals of positive width."""

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]: ...

    @property
    def shape(self) -> Shape:
        return Shape()

    @property
    @abstractmethod
    def tails(self) -> tuple[Tail, Tail]:
        """The left and the right tail."""

    def floor(self, points: Points) -> Floats:
        """At most the quantile, but for ROUNDING."""
        return self.quantile(points)

    def ceiling(self, points: Points) -> Floats:
        """At least the quantile, but for ROUNDING."""
        return self.quantile(points)

    def level_of(self, losses: Floats) -> Points:
        """The distribution function."""
        return level_of(self.floor, losses)

    def cell_ends(self, span: Span) -> tuple[Floats, Floats]:
        """Bounds on the quantile function strictly inside each interval."""
        return self.floor(span.start), self.ceiling(span.end)

    def proven_mean(self, span: Span, rtol: float) -> Estimate:
        """`mean`, where its error is a bound; else a slower estimate whose error is one."""
        return self.mean(span)

    @property
    def reach(self) -> tuple[float, float]:
        """The mass at each end within which an unbounded quantile is only extrapolated."""
        return 0.0, 0.0

    @property
    def jumps(self) -> Points | None:
        """The levels between atoms, for a law that has some."""
        return None


def level_of(quantile: Callable[[Points], Floats], losses: Floats) -> Points:
    """The greatest levels whose quantiles are at most `losses`, by bisection on the logit."""
    low, high = np.full(losses.shape, -680.0), np.full(losses.shape, 680.0)
    for _ in range(60):
        middle = (low + high) / 2
        reached = quantile(Points.from_logit(middle)) <= losses
        low, high = np.where(reached, middle, low), np.where(reached, high, middle)
    return Points.from_logit(np.where(low == -680, -np.inf, np.where(high == 680, np.inf, low)))


def least_cancelling(*pairs: tuple[Floats, Floats]) -> Estimate:
    """One difference, given by several antiderivatives: from the pair that loses fewest digits."""
    start, end = pairs[0]
    value, size = end - start, np.abs(start) + np.abs(end)
    for start, end in pairs[1:]:
        own = np.abs(start) + np.abs(end)
        value, size = np.where(own < size, end - start, value), np.minimum(own, size)
    return Estimate(value, ROUNDING * size)


class RunningSums:
    """Sums of runs of terms, counted from either end or from the middle."""

    def __init__(self, terms: Floats, middle: int | None = None) -> None:
        wide = terms.astype(np.longdouble)
        origins = (0, len(terms)) if middle is None else (0, len(terms), middle)
        self._totals = [
            np.concatenate([-np.cumsum(wide[:k][::-1])[::-1], [0], np.cumsum(wide[k:])]).astype(
                np.float64
            )
            for k in origins
        ]

    def __call__(self, first: Any, last: Any) -> Estimate:
        """The sum of terms[first:last]."""
        value, error = least_cancelling(*((total[first], total[last]) for total in self._totals))
        return Estimate(value, np.where(first == last, 0.0, error))


def clipped(estimate: Estimate, low: Floats, high: Floats) -> Estimate:
    """An estimate, narrowed by bounds that are known to hold."""
    value = np.clip(estimate.value, low, high)
    value = np.where(np.isnan(value), low, value)
    return Estimate(value, np.fmin(estimate.error, np.maximum(high - value, value - low)))


def cut_top(span: Span, mass: float) -> tuple[Span, Span]:
    """The part of a span below the top `mass`, and the part within it as a span of that tail."""
    wholly = span.start.above <= mass
    within = np.where(wholly, span.width, np.maximum(mass - span.above, 0.0))
    body = Span(np.minimum(span.below, 1 - mass), span.width - within, np.maximum(span.above, mass))
    under = np.maximum(mass - span.start.above, 0.0)
    return body, Span(under / mass, within / mass, np.minimum(span.above / mass, 1.0))


def blend(*parts: tuple[Floats, Estimate]) -> Estimate:
    """The mean over adjoining intervals, from their widths and their own means."""
    total = sum(width for width, _ in parts)
    value, error = (
        np.sum([np.where(width > 0, width / total * part[k], 0.0) for width, part in parts], axis=0)
        for k in (0, 1)
    )
    return Estimate(value, error)
