"""What a bound maximises over the joint laws. Each measure states its worst case as one of these.

The best case of a measure is minus the worst case of the `opposite` objective. This is the only
place that knows how the two are related: theorems, checker and searches all maximise.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

from riskbounds._marginals import jumps
from riskbounds._marginals.portfolio import Portfolio

# Beyond this size, the margin for a threshold's rounding would span whole numbers.
_GREATEST_RAISED = 1e12


@dataclass(frozen=True)
class Quantile:
    """The greatest value that the sum reaches with a probability of more than `mass`, which is the
    left quantile at the level `rest`; or, if not `strict`, of at least `mass`: the right quantile.

    `rest` is 1 - mass, to its last bit. `negated` says that the sum is that of minus the losses.
    """

    mass: float
    rest: float
    strict: bool = True
    negated: bool = False

    @property
    def opposite(self) -> Quantile:
        return Quantile(self.rest, self.mass, not self.strict, not self.negated)


@dataclass(frozen=True)
class Exceedance:
    """The probability that the sum is at least `goal`; or, with `less_one`, that less 1.

    No sum lies between `short` and `goal`: they are neighbouring doubles, or whole numbers.
    """

    goal: float
    short: float
    threshold: float  # the user's, which the losses themselves are to exceed
    less_one: bool = False
    negated: bool = False

    @classmethod
    def above(cls, threshold: float, portfolio: Portfolio) -> Exceedance:
        """A sum of atoms within rounding of the threshold does not exceed it."""
        short = threshold
        if portfolio.integral:
            modest = abs(threshold) < _GREATEST_RAISED
            short = float(math.floor(jumps.raised_threshold(threshold) if modest else threshold))
            return cls(short + 1, short, threshold)
        if portfolio.atomic:
            short = jumps.raised_threshold(threshold, portfolio.d, portfolio.cancelled)
        return cls(math.nextafter(short, math.inf), short, threshold)

    def for_sum_of(self, portfolio: Portfolio) -> Exceedance:
        """The same event, for the sum of other risks."""
        own = Exceedance.above(self.threshold, portfolio)
        return own.opposite if self.less_one else own

    @property
    def opposite(self) -> Exceedance:
        less_one, negated = not self.less_one, not self.negated
        return Exceedance(-self.short, -self.goal, self.threshold, less_one, negated)

    def value(self, mass: float, rest: float) -> float:
        """From the probabilities of reaching the goal and of not, so that each keeps its digits."""
        return 0.0 - rest if self.less_one else mass

    def masses(self, value: float) -> tuple[float, float]:
        """The inverse of `value`."""
        return (1 + value, -value) if self.less_one else (value, 1 - value)


@dataclass(frozen=True, eq=False)
class Convex:
    """`sign` times a `ConvexMeasure` of the sum."""

    measure: Any
    sign: int = +1
    negated: bool = False

    @property
    def opposite(self) -> Convex:
        return Convex(self.measure, -self.sign, self.negated)

    # A user's measure need not be hashable, so it goes by its identity.
    def __hash__(self) -> int:
        return hash((id(self.measure), self.sign, self.negated))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Convex)
            and other.measure is self.measure
            and (other.sign, other.negated) == (self.sign, self.negated)
        )


Objective: TypeAlias = Quantile | Exceedance | Convex
