"""The protocol that stands for every kind of marginal. Quantiles are left quantiles."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from riskbounds._marginals.estimates import Estimate
from riskbounds._marginals.levels import Points, Span
from riskbounds._support.allowances import ON_A_JUMP, ON_A_JUMP_SHARE
from riskbounds._support.types import Floats


@dataclass(frozen=True)
class Tail:
    """How fast a quantile grows as the mass t beyond it falls to 0."""

    power: float = 0.0  # like t**-power, so that moments below 1 / power exist
    scale: float = 0.0  # like scale * log(1 / t); 0 for a bounded tail
    known: bool = True  # from the family, and not from a look at some quantiles

    @classmethod
    def light(cls) -> Self:
        """Unbounded, but lighter than any exponential."""
        return cls(0.0, 1e-300)

    @classmethod
    def heavy(cls, power: float = 0.0) -> Self:
        """Heavier than any exponential."""
        return cls(power, math.inf)


BOUNDED = Tail(), Tail()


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
    # If it is a sample with weights that are no counts: the masses of its least and greatest rows.
    end_rows: tuple[Floats, Floats] | None = None
    # The number of its atoms, if they are equally likely; some may have the same value.
    equal_atoms: int | None = None
    # Whether it calls no code of the user's, which need not be safe in another thread.
    closed_form = False
    # Whether it is only close to the law that the user meant.
    approximate = False
    # Whether `mean` is slow enough for a search to use a sketch instead.
    costly = False
    # Whether the error that `mean` gives is a bound; if not, `proven_mean` gives one.
    mean_is_proven = True
    # Below this level the losses were not given, and the most that they can be stands in for them.
    stand_in_below = 0.0

    @abstractmethod
    def quantile(self, points: Points) -> Floats: ...

    @abstractmethod
    def mean(self, span: Span) -> Estimate:
        """The mean of the quantile function over intervals of positive width."""

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]: ...

    @property
    def atomless(self) -> bool:
        """Whether it is known to have no atom, even where its quantiles round to one double."""
        return self.closed_form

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

    def right_floor(self, points: Points) -> Floats:
        """At most the quantile just above each level, but for ROUNDING."""
        return self.floor(points)

    def right_ceiling(self, points: Points) -> Floats:
        """At least the quantile just above each level, but for ROUNDING."""
        shift = 2 * np.minimum(ON_A_JUMP, ON_A_JUMP_SHARE * np.minimum(points.below, points.above))
        return self.ceiling(Points(points.below + shift, points.above - shift))

    def level_of(self, losses: Floats) -> Points:
        """The distribution function."""
        return level_of(self.floor, losses)

    def cell_ends(self, span: Span) -> tuple[Floats, Floats]:
        """Bounds on the quantile function strictly inside each interval."""
        return self.right_floor(span.start), self.ceiling(span.end)

    def proven_mean(self, span: Span, rtol: float) -> Estimate:
        """`mean`, where its error is a bound; else a slower estimate whose error is one."""
        return self.mean(span)

    def cells(self, span: Span, rtol: float) -> tuple[Floats, Floats, Floats, Floats]:
        """`proven_mean` and `cell_ends` at once, for laws that can share work between them.

        The solvers call this on grids, in which most cells start where the one before ends.
        """
        return *self.proven_mean(span, rtol), *self.cell_ends(span)

    @property
    def stack_key(self) -> Hashable:
        """Laws with one key, other than None, can be evaluated at once through `stack`."""
        return None

    @classmethod
    def stack(cls, members: Sequence[Self]) -> Self:
        """One law that gives a row for each member, at shared levels or at a row of levels each."""
        raise NotImplementedError

    @property
    def reach(self) -> tuple[float, float]:
        """The mass at each end within which an unbounded quantile is only extrapolated."""
        return 0.0, 0.0

    @property
    def extrapolated(self) -> tuple[bool, bool]:
        """Whether the mean of the left and of the right tail rests on a guess."""
        return self.reach[0] > 0, self.reach[1] > 0

    @property
    def denominator(self) -> int | None:
        """A number of equal cells whose edges include every jump, if there is a modest one."""
        return 1 if self.jumps is None else None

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
