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
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._support.allowances import (
    NEGLIGIBLE_REMAINDER,
    REMAINDER_FACTOR,
    REMOTEST_LOGIT,
)
from riskbounds._support.types import Floats


@dataclass(frozen=True)
class Outcomes:
    """A discrete law, in no order, whose values may each be off by their error."""

    values: Floats
    weights: Floats
    errors: Floats

    def __getitem__(self, index: Any) -> "Outcomes":
        return Outcomes(self.values[index], self.weights[index], self.errors[index])

    @staticmethod
    def joined(parts: list["Outcomes"]) -> "Outcomes":
        fields = zip(*((each.values, each.weights, each.errors) for each in parts), strict=True)
        return Outcomes(*map(np.concatenate, fields))

    def at_most(self, measure: ConvexMeasure) -> float:
        return measure._bound(self.values, self.weights, self.errors, +1)


@dataclass(frozen=True)
class Cells:
    """Random variables known by their mean, the error of that mean, and their range."""

    mean: Floats
    error: Floats
    low: Floats
    high: Floats

    @classmethod
    def of_sum(cls, portfolio: Portfolio, span: Span, rtol: float) -> Self:
        """The sum of the risks, when they move together through each of some intervals of
        levels."""
        return cls(*map(portfolio.total, portfolio.cells(span, rtol)))

    def __getitem__(self, index: Any) -> "Cells":
        return Cells(self.mean[index], self.error[index], self.low[index], self.high[index])

    def dominating(self, masses: Any, rounding: float) -> Outcomes:
        """The two-point laws: first every lower point, and then every upper one.

        A cell without an end keeps its mean, which is right only for a measure that is linear
        there. `ceiling` allows for that.
        """
        ended = np.isfinite(self.low) & np.isfinite(self.high)
        low = np.where(ended, np.minimum(self.low - self.error, self.mean), self.mean)
        high = np.where(ended, np.maximum(self.high + self.error, self.mean), self.mean)
        split = high > low
        values = np.stack([low, high])
        shares = [
            np.where(split, (high - self.mean) / (high - low), 1.0),
            np.where(split, (self.mean - low) / (high - low), 0.0),
        ]
        return Outcomes(values, masses * np.stack(shares), self.error + rounding * np.abs(values))


def ceiling(measure: ConvexMeasure, outcomes: Outcomes) -> tuple[float, bool]:
    """At least the measure of a dominating law; and whether that took an extrapolation.

    The cells end at the logit REMOTEST_LOGIT. If the measure still grows over the last tenth of the
    way, the growth over the last two tenths is continued as a geometric series, if it clearly
    falls.
    """
    if outcomes.weights.ndim > 1 or not outcomes.weights.min() > 0:
        outcomes = outcomes[outcomes.weights > 0]
    upper = outcomes.at_most(measure)

    def as_far_as(share: float) -> float:
        return outcomes[outcomes.weights > math.exp(-share * REMOTEST_LOGIT)].at_most(measure)

    if not measure._sees_far_tail or outcomes.weights.min() > math.exp(-0.9 * REMOTEST_LOGIT):
        return (math.inf if math.isnan(upper) else upper), False
    last_tenth = upper - (shorter := as_far_as(0.9))
    if last_tenth <= NEGLIGIBLE_REMAINDER * abs(upper):
        return upper, False
    ratio = last_tenth / max(shorter - as_far_as(0.8), 1e-300)
    remainder = last_tenth * ratio / (1 - ratio) if ratio < 0.5 else math.inf
    return upper + REMAINDER_FACTOR * remainder, True
