"""The measures that read one point of the distribution function."""

import math
from dataclasses import dataclass
from typing import ClassVar

from riskbounds._marginals import jumps
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import AtLevel, Measure
from riskbounds._measures.objectives import Exceedance, Quantile
from riskbounds._support import checks
from riskbounds._support.types import Floats


@dataclass(frozen=True)
class VaR(AtLevel, Measure):
    """Value-at-Risk: the least x with P(loss <= x) >= level, which is the left quantile.

    Parameters
    ----------
    level : float
        A confidence level between 0 and 1, such as 0.995.

    Examples
    --------
    >>> VaR(0.07)(range(1, 101))
    7.0
    """

    @property
    def _deciding_outcomes(self) -> str:
        return "at its VaR"

    @property
    def _tail_mass(self) -> float:
        return 1 - self.level

    def _worst_case(self, portfolio: Portfolio) -> Quantile:
        point = jumps.users_level(self.level, portfolio.laws)
        return Quantile(float(point.above), float(point.below))

    def evaluate(self, values: Floats, weights: Floats) -> float:
        law = Discrete(values, weights)
        return float(law.quantile(jumps.users_level(self.level, [law])))


@dataclass(frozen=True)
class TailProbability(Measure):
    """The probability that the loss is strictly greater than a threshold.

    Parameters
    ----------
    threshold : float
        In the unit of the losses. A loss within rounding of it does not exceed it.

    Examples
    --------
    >>> TailProbability(2)([1, 2, 3, 4])
    0.5
    """

    _is_probability: ClassVar[bool] = True

    threshold: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "threshold", checks.real("threshold", self.threshold))

    def _of_sums(self, sums: Floats, terms: int, cancelled: float) -> float:
        return float((sums > jumps.raised_threshold(self.threshold, terms, cancelled)).mean())

    def _worst_case(self, portfolio: Portfolio) -> Exceedance:
        return Exceedance.above(self.threshold, portfolio)

    def evaluate(self, values: Floats, weights: Floats) -> float:
        return min(math.fsum(weights[values > jumps.raised_threshold(self.threshold)]), 1.0)
