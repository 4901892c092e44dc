"""A variable known only by its mean and its range, bounded in convex order.

Theorem. If X lies in [low, high] and has the mean m, then for every convex h,
h(m) <= E h(X) <= E h(Y), where Y is `low` or `high` and has the mean m too. Reason: h lies above
its tangent at m, and below its chord from `low` to `high`. The convex order survives mixing, so
replacing a sum by Y on each of some events raises every convex measure.

Error: the true mean is within `error` of `mean`. So X, shifted by at most that much, has exactly
the mean `mean`, and lies within the range widened by as much. The shift goes into the values'
errors.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from riskbounds import _core
from riskbounds._measures.base import ConvexMeasure
from riskbounds._support.allowances import (
    NEGLIGIBLE_REMAINDER,
    REMAINDER_FACTOR,
    REMOTEST_LOGIT,
    ROUNDING,
)
from riskbounds._support.types import Floats, Ints


class Outcomes(NamedTuple):
    """A discrete law, in no order, whose values may each be off by their error."""

    values: Floats
    weights: Floats
    errors: Floats

    def where(self, index: Any) -> "Outcomes":
        return Outcomes(self.values[index], self.weights[index], self.errors[index])

    def likely(self) -> "Outcomes":
        """Those that have any weight."""
        if self.weights.min(initial=1.0) > 0:
            return self
        return self.where(self.weights > 0)

    def times(self, probability: float) -> "Outcomes":
        return self._replace(weights=probability * self.weights)

    @staticmethod
    def joined(parts: list["Outcomes"]) -> "Outcomes":
        return (
            parts[0]
            if len(parts) == 1
            else Outcomes(*map(np.concatenate, zip(*parts, strict=True)))
        )


class Cells(NamedTuple):
    """Random variables known by their mean, the error of that mean, and their range."""

    mean: Floats
    error: Floats
    low: Floats
    high: Floats

    def where(self, index: Any) -> "Cells":
        return Cells(*(each[index] for each in self))

    def means(self, masses: Floats) -> Outcomes:
        """The law of the means, which is below in convex order."""
        return Outcomes(self.mean, masses, self.error + ROUNDING * np.abs(self.mean))

    def dominating(self, masses: Any) -> Outcomes:
        return self.dominating_with_cells(masses)[0]

    def dominating_with_cells(self, masses: Any) -> tuple[Outcomes, Ints]:
        """The two-point laws' outcomes that have any mass, and the cell of each.

        A cell without an end keeps its mean, which is right only for a measure that is linear
        there. `ceiling` allows for that.
        """
        values, weights, errors, cells = _core.two_point_laws(*self, masses, ROUNDING)
        return Outcomes(values, weights, errors), cells


def floor(measure: ConvexMeasure, outcomes: Outcomes) -> float:
    """At most the measure of a law that is below in convex order."""
    lower = measure._bound(*outcomes.likely(), -1)
    return -math.inf if math.isnan(lower) else lower


def ceiling(measure: ConvexMeasure, outcomes: Outcomes) -> tuple[float, bool]:
    """At least the measure of a dominating law; and whether that took an extrapolation.

    The cells end at the logit REMOTEST_LOGIT. If the measure still grows over the last tenth of the
    way, the growth over the last two tenths is continued as a geometric series, if it clearly
    falls.
    """
    outcomes = outcomes.likely()
    upper = measure._bound(*outcomes, +1)

    def as_far_as(share: float) -> float:
        likely = outcomes.weights > math.exp(-share * REMOTEST_LOGIT)
        return measure._bound(*outcomes.where(likely), +1)

    if not measure._sees_far_tail or outcomes.weights.min() > math.exp(-0.9 * REMOTEST_LOGIT):
        return (math.inf if math.isnan(upper) else upper), False
    last_tenth = upper - (shorter := as_far_as(0.9))
    if last_tenth <= NEGLIGIBLE_REMAINDER * abs(upper):
        return upper, False
    ratio = last_tenth / max(shorter - as_far_as(0.8), 1e-300)
    remainder = last_tenth * ratio / (1 - ratio) if ratio < 0.5 else math.inf
    return upper + REMAINDER_FACTOR * remainder, True


def unseen(measure: ConvexMeasure, outcomes: Outcomes) -> float:
    """What `ceiling` adds for the levels beyond the cells. Ask it of each part of a law, since one
    part's large values can hide that another still grows."""
    if not measure._sees_far_tail:
        return 0.0
    outcomes = outcomes.likely()
    if outcomes.weights.min() > math.exp(-0.9 * REMOTEST_LOGIT):
        return 0.0
    upper, extrapolated = ceiling(measure, outcomes)
    if not extrapolated:
        return 0.0
    return upper - measure._bound(*outcomes, +1) if upper < math.inf else math.inf
