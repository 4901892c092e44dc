"""The measures that read one point of the distribution function."""

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import AtLevel, Measure
from riskbounds._measures.objectives import Exceedance, Quantile
from riskbounds._support import checks
from riskbounds._support.types import Bools, Floats


@dataclass(frozen=True, repr=False)
class VaR(AtLevel, Measure):
    """Value-at-Risk: the least x with P(loss <= x) >= level, which is the left quantile.

    Parameters
    ----------
    level : float
        A confidence level between 0 and 1, such as 0.995.
    upper : bool
        The upper quantile instead: the greatest x with P(loss < x) <= level. The two differ where
        the level is on a jump.

    Examples
    --------
    >>> VaR(0.07)(range(1, 101))
    7.0
    >>> VaR(0.07, upper=True)(range(1, 101))
    8.0
    """

    upper: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "upper", checks.flag("upper", self.upper))

    def __repr__(self) -> str:
        return f"{type(self).__qualname__}(level={self.level!r}{', upper=True' * self.upper})"

    @property
    def _label(self) -> str:
        return super()._label.replace("% ", "% upper ", self.upper)

    @property
    def _family(self) -> str:
        return "upper " * self.upper + super()._family

    @property
    def _deciding_outcomes(self) -> str:
        return "at its VaR"

    @property
    def _tail_mass(self) -> float:
        return 1 - self.level

    def _worst_case(self, portfolio: Portfolio) -> Quantile:
        point = jumps.users_level(self.level, portfolio.laws)
        return Quantile(float(point.above), float(point.below), strict=not self.upper)

    def evaluate(self, values: Floats, weights: Floats) -> float:
        law = Discrete(values, weights)
        quantile = law.right_floor if self.upper else law.quantile
        return float(quantile(jumps.users_level(self.level, [law])))


@dataclass(frozen=True, repr=False)
class TailProbability(Measure):
    """The probability that the loss is strictly greater than a threshold.

    Parameters
    ----------
    threshold : float
        In the unit of the losses. A loss within rounding of it counts as equal to it.
    inclusive : bool
        The probability that the loss is at least the threshold instead.

    Examples
    --------
    >>> TailProbability(2)([1, 2, 3, 4])
    0.5
    """

    _is_probability: ClassVar[bool] = True

    threshold: float
    inclusive: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "threshold", checks.real("threshold", self.threshold))
        object.__setattr__(self, "inclusive", checks.flag("inclusive", self.inclusive))

    def __repr__(self) -> str:
        inclusive = ", inclusive=True" * self.inclusive
        return f"{type(self).__qualname__}(threshold={self.threshold!r}{inclusive})"

    @property
    def _family(self) -> str:
        return "inclusive " * self.inclusive + super()._family

    def _counts(self, sums: Floats, terms: int = 1, cancelled: float = 0.0) -> Bools:
        if self.inclusive:
            return sums >= -jumps.raised_threshold(-self.threshold, terms, cancelled)
        return sums > jumps.raised_threshold(self.threshold, terms, cancelled)

    def _for_sums(self, terms: int, cancelled: float) -> Measure:
        side = -1 if self.inclusive else 1
        moved = side * jumps.raised_threshold(side * self.threshold, terms, cancelled)
        return replace(self, threshold=moved) if math.isfinite(moved) else self

    def _of_sums(self, sums: Floats, weights: Floats | None, terms: int, cancelled: float) -> float:
        return float(np.average(self._counts(sums, terms, cancelled), weights=weights))

    def _worst_case(self, portfolio: Portfolio) -> Exceedance:
        return Exceedance.of(self.threshold, self.inclusive, portfolio)

    def evaluate(self, values: Floats, weights: Floats) -> float:
        return min(math.fsum(weights[self._counts(values)]), 1.0)
