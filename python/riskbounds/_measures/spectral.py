"""The measures that are weighted means of quantiles."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from riskbounds import _core
from riskbounds._marginals.estimates import Estimate
from riskbounds._marginals.law import Law, Tail
from riskbounds._marginals.levels import EVERY_LEVEL_ROW, Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import AtLevel, ConvexMeasure, Measure, dot, mass_above
from riskbounds._measures.objectives import Convex
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats

# Below this, 1 - level has lost too many of the level's digits.
_LEAST_LEFT_LEVEL = 1e-6
# The temporaries of so many cells stay in the cache.
_CELLS_AT_ONCE = 2**14


@dataclass(frozen=True)
class ES(AtLevel, ConvexMeasure):
    """Expected Shortfall, or TVaR: the integral of the quantiles above a level, over 1 - level.

    Parameters
    ----------
    level : float
        A confidence level between 0 and 1, such as 0.995.

    Examples
    --------
    >>> round(ES(0.6)([1, 2, 3, 4]), 6)
    3.625
    """

    def evaluate(self, values: Floats, weights: Floats) -> float:
        return _core.shortfall(values, weights, 1 - self.level)

    _unsorted = evaluate

    @property
    def _objective(self) -> tuple[str, float]:
        return "es", self.level

    @property
    def _shortfall_level(self) -> float:
        return self.level


@dataclass(frozen=True)
class LeftES(AtLevel, Measure):
    """The mean of the quantiles below a level: minus the ES of minus the loss, at 1 - level.

    It falls as losses are spread out, so risks that move together are its best case.

    Parameters
    ----------
    level : float
        Between 0 and 1: the share of the outcomes, from the lowest up, that it averages.

    Examples
    --------
    >>> round(LeftES(0.5)([1, 2, 3, 4]), 6)
    1.5
    """

    _reads_low_levels: ClassVar[bool] = True

    def evaluate(self, values: Floats, weights: Floats) -> float:
        tail = np.clip(self.level - mass_above(weights[::-1])[::-1], 0.0, weights)
        return dot(tail / tail.sum(), values)

    @cached_property
    def _of_negated(self) -> ES:
        if self.level < _LEAST_LEFT_LEVEL:
            raise ValueError(f"Bounds on LeftES need a level of at least {_LEAST_LEFT_LEVEL:g}.")
        return ES(1 - self.level)

    def _worst_case(self, portfolio: Portfolio) -> Convex:
        return Convex(self._of_negated, -1, negated=True)

    @property
    def _deciding_outcomes(self) -> str:
        return "below the level"


@dataclass(frozen=True)
class Spectral(ConvexMeasure):
    """The integral of weight(u) * quantile(u) over the levels u in (0, 1).

    Parameters
    ----------
    weight : callable
        A function of the level that is not negative, does not decrease, and integrates to 1.
        If it is unbounded, it is extrapolated near 1, and no bound is "exact".

    Examples
    --------
    >>> round(Spectral(lambda u: 2 * u)([0, 1]), 6)
    0.75
    """

    weight: Callable[[Any], Any]
    # The last weights with their distortion, in a copy that is `_for_one_law`.
    _recent: ClassVar[list[tuple[Floats, Estimate]] | None] = None
    _moves_with_cash: ClassVar[bool] = True

    @quietly
    def __post_init__(self) -> None:
        if not callable(self.weight):
            raise TypeError(f"weight must be a function of the level, not {self.weight!r:.60}.")
        try:
            total = float(self._spectrum.mean(EVERY_LEVEL_ROW).value[0])
        except ValueError as error:
            raise ValueError("weight must be finite on (0, 1), and must not decrease.") from error
        if self._spectrum.quantile(Points.at([1e-12]))[0] < 0:
            raise ValueError("weight must not be negative.")
        if not abs(total - 1) < 1e-6:
            raise ValueError(f"weight must integrate to 1, not {total:.7g}. Divide it by that.")

    @cached_property
    def _spectrum(self) -> Law:
        from riskbounds._marginals.foreign.function import Function  # slow to import

        return Function(self.weight, "weight")  # it ascends, as a quantile function does

    def _for_one_law(self) -> Self:
        own = copy.copy(self)
        object.__setattr__(own, "_recent", [])
        return own

    def _distorted(self, weights: Floats) -> Estimate:
        for known, distorted in self._recent or ():
            if np.array_equal(known, weights):
                return distorted
        span = Span(mass_above(weights[::-1])[::-1], weights, mass_above(weights))
        distorted = Estimate(np.empty(len(weights)), np.empty(len(weights)))
        for first in range(0, len(weights), _CELLS_AT_ONCE):
            part = slice(first, first + _CELLS_AT_ONCE)
            for whole, own in zip(distorted, self._spectrum.mean(span[part]), strict=True):
                whole[part] = own * weights[part]
        if self._recent is not None:
            self._recent[:] = [(weights, distorted)]
        return distorted

    def evaluate(self, values: Floats, weights: Floats) -> float:
        distorted = self._distorted(weights).value
        return dot(distorted / distorted.sum(), values)

    def _bound(self, values: Floats, weights: Floats, errors: Floats, side: int) -> float:
        bound = super()._bound(values, weights, errors, side)
        order = np.argsort(values, kind="stable")
        return bound + side * dot(
            self._distorted(weights[order]).error, np.abs(values[order] - bound)
        )

    @property
    def _extrapolated(self) -> bool:
        return self._sees_far_tail

    def _diverges(self, tail: Tail, side: int) -> str | None:
        if side < 0 or tail.power + self._spectrum.tails[1].power < 1:
            return None
        return "no mean under this weight"

    @property
    def _sees_far_tail(self) -> bool:
        return math.isinf(self._spectrum.support[1])
