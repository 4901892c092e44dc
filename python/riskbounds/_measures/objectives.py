"""What a bound maximises over the joint laws. Each measure states its worst case as one of these.

The best case of a measure is minus the worst case of the `opposite` objective. This is the only
place that knows how the two are related: theorems, checker and searches all maximise.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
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
    # The user's event: the losses exceed `threshold`, or if `inclusive` are at least that.
    threshold: float
    less_one: bool = False
    negated: bool = False
    inclusive: bool = False

    @classmethod
    def of(cls, threshold: float, inclusive: bool, portfolio: Portfolio) -> Exceedance:
        """A sum of atoms within rounding of the threshold is equal to it."""
        # To be at least t is for minus the sum not to exceed -t.
        short = -threshold if inclusive else threshold
        if portfolio.integral:
            modest = abs(short) < _GREATEST_RAISED
            short = float(math.floor(jumps.raised_threshold(short) if modest else short))
        elif not all(law.closed_form for law in portfolio.laws):  # those have no atoms
            cancelled = portfolio.cancelled if math.isfinite(portfolio.cancelled) else 0.0
            short = jumps.raised_threshold(short, portfolio.d, cancelled)
        goal = short + 1 if portfolio.integral else math.nextafter(short, math.inf)
        goal, short = (-short, -goal) if inclusive else (goal, short)
        return cls(goal, short, threshold, inclusive=inclusive)

    def for_sum_of(
        self, portfolio: Portfolio, terms: int = 0, cancelled: float = 0.0
    ) -> Exceedance:
        """The same event for other risks, which may be rounded sums of so many `terms` in all."""
        threshold, side = self.threshold, -1 if self.inclusive else 1
        if terms:
            threshold = side * jumps.raised_threshold(side * threshold, terms, cancelled)
        own = Exceedance.of(threshold, self.inclusive, portfolio)
        return own.opposite if self.less_one else own

    @property
    def opposite(self) -> Exceedance:
        flipped = replace(self, less_one=not self.less_one, negated=not self.negated)
        return replace(flipped, goal=-self.short, short=-self.goal)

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
