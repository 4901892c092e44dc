"""When two ends count as close."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio

# A value near 0 is judged against up to this share of the sum of the interquartile ranges.
_BORROWED_SHARE = 0.1
# It borrows no more than so many times its own size, if that is at least this share of the most.
_MOST_TIMES_OWN, _LEAST_BORROWED = 19, 0.3
# A risk that is constant between its quartiles lends this share of its range, from 0.1% to 99.9%.
_RANGE_SHARE = 0.01
# Rounding keeps a variance of 0 above it, by up to this share of the scale.
_VARIANCE_OF_ZERO = 1e-12
# A probability of 0 is judged against this one.
_BORROWED_PROBABILITY = 1e-3


@dataclass(frozen=True)
class Tolerance:
    """The ends may differ by `rtol` times the `scale` of the interval between them."""

    rtol: float
    scale: Callable[[float, float], float]

    def __call__(self, lower: float, upper: float) -> float:
        return self.rtol * self.scale(lower, upper)


@dataclass(frozen=True)
class LossScale:
    """The size of the value. One near 0 has no size, and borrows one from the risks.

    `magnitude` gives the size of a measure that is not in the losses' unit.
    """

    portfolio: Portfolio
    magnitude: Callable[[float], float] = float

    @cached_property
    def _tops(self) -> float:
        return float(self.portfolio.total(np.abs(self.portfolio.bound(Points.at([0.999]), -1)))[0])

    @cached_property
    def _spread_and_gains(self) -> tuple[float, float]:
        """The risks' spread, and the part of it in which gains can cancel losses."""
        portfolio = self.portfolio
        if (portfolio.supports[:, 0] == portfolio.supports[:, 1]).all():
            return math.inf, math.inf  # constants leave nothing to refine
        least, first, third, greatest = portfolio.bound(Points.at([0.001, 0.25, 0.75, 0.999]), -1).T
        quartiles = np.maximum(third - first, 0.0)
        spreads = np.where(quartiles > 0, quartiles, _RANGE_SHARE * (greatest - least))
        gains = np.minimum(np.maximum(-first, 0.0), max(third.max(), 0.0))
        cancelling = min(2 * portfolio.total(gains), portfolio.total(quartiles))
        return float(portfolio.total(spreads)), float(cancelling)

    def __call__(self, lower: float, upper: float) -> float:
        size, in_losses = min(abs(lower), abs(upper)), self.magnitude(1.0) == 1.0
        if in_losses and not lower <= 0 <= upper:
            # The quartiles of a large table cost a sort, so they are read only if they may matter.
            if self.portfolio.supports.min() >= 0 or size >= _BORROWED_SHARE * self._tops:
                return size
            borrowed = _BORROWED_SHARE * min(self._spread_and_gains[1], self._tops)
            return max(size, min(borrowed, max(_MOST_TIMES_OWN * size, _LEAST_BORROWED * borrowed)))
        borrowed = self.magnitude(_BORROWED_SHARE * self._spread_and_gains[0])
        return borrowed if in_losses or lower <= _VARIANCE_OF_ZERO * borrowed else size


def probability_scale(sign: int) -> Callable[[float, float], float]:
    """A probability is judged against its outer end."""
    return lambda lower, upper: (upper if sign > 0 else lower) or _BORROWED_PROBABILITY
