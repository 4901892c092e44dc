"""The convex measures that come from the expectation of a convex function of the loss."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from riskbounds import _core
from riskbounds._marginals.law import Tail
from riskbounds._measures.base import AtLevel, ConvexMeasure, Expectation, dot
from riskbounds._support import checks
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats

_GREATEST_EXPONENT = 600.0


@dataclass(frozen=True)
class Entropic(ConvexMeasure):
    """The entropic risk, log E[exp(aversion * loss)] / aversion.

    Parameters
    ----------
    aversion : float
        Positive, and per unit of loss: with losses in millions, 1e-6 is a strong aversion.

    Examples
    --------
    >>> round(Entropic(1.0)([0, 1]), 6)
    0.620115
    """

    aversion: float = 1.0
    _moves_with_cash: ClassVar[bool] = True
    _adds_if_independent: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "aversion", checks.positive("aversion", self.aversion))

    def evaluate(self, values: Floats, weights: Floats) -> float:
        mean = dot(weights, values)
        exponents = self.aversion * (values - mean)
        if exponents[-1] < 30:  # this form keeps the digits of a small aversion
            return mean + math.log1p(max(dot(weights, np.expm1(exponents)), 0.0)) / self.aversion
        exponents = self.aversion * (values - values[-1]) + np.log(weights)
        peak = int(np.argmax(exponents))
        exponents = self.aversion * (values - values[peak]) + np.log(weights / weights[peak])
        total = math.log(weights[peak]) + math.log(np.exp(exponents).sum())
        return float(values[peak]) + total / self.aversion

    def _diverges(self, tail: Tail, side: int) -> str | None:
        if side < 0 or self.aversion * tail.scale < 1 - 1e-14:
            return None
        return f"no exponential moment of order {self.aversion:g}"

    @property
    def _objective(self) -> tuple[str, float]:
        return "entropic", self.aversion

    @property
    def _exponential_rate(self) -> float:
        return self.aversion

    @property
    def _sees_far_tail(self) -> bool:
        return True

    def _expectation(self, mean: float, value: float) -> Expectation:
        # With expm1 a small aversion keeps its digits. A lower h, as the cap makes it, stays valid.
        a = self.aversion
        return Expectation(
            lambda loss: np.expm1(np.minimum(a * (loss - value), _GREATEST_EXPONENT)) / a,
            lambda h: value + math.log1p(a * h) / a if a * h > -1 else -math.inf,
            f"h(s) = (exp({a!r} * (s - {value!r})) - 1) / {a!r}",
            f"{value!r} + log(1 + {a!r} * E) / {a!r}",
            min(1 / a, abs(value - mean) + 1e-3 * abs(value)),
        )


@dataclass(frozen=True)
class Expectile(AtLevel, ConvexMeasure):
    """The x at which level * E[max(loss - x, 0)] = (1 - level) * E[max(x - loss, 0)].

    Parameters
    ----------
    level : float
        Between 0 and 1. Bounds need at least 0.5, which gives the mean.

    Examples
    --------
    >>> round(Expectile(0.8)([0, 1]), 6)
    0.8
    """

    def evaluate(self, values: Floats, weights: Floats) -> float:
        return _core.expectile(values, weights, self.level)

    _unsorted = evaluate

    def _expectation(self, mean: float, value: float) -> Expectation:
        # E h is 0 at the expectile, and falls with `value` at a rate of at least 1 - level.
        high, low = self.level, 1 - self.level
        return Expectation(
            lambda loss: np.where(loss > value, high, low) * (loss - value),
            lambda h: value + min(h, 0.0) / low,
            f"h(s) = {high!r} * max(s - {value!r}, 0) - {low!r} * max({value!r} - s, 0)",
            f"{value!r} + min(E, 0) / {low!r}",
            0.0,
            kink=value,
        )

    def _check_convex(self) -> None:
        if self.level < 0.5:
            raise ValueError(
                f"Bounds on an expectile need a level of 0.5 or more, not {self.level}."
            )


@dataclass(frozen=True)
class Variance(ConvexMeasure):
    """The variance of the loss; of a sample, with the divisor n.

    Examples
    --------
    >>> round(Variance()([1, 3]), 6)
    1.0
    """

    moment: ClassVar[float] = 2.0
    _adds_if_independent: ClassVar[bool] = True

    def evaluate(self, values: Floats, weights: Floats) -> float:
        return float(np.sum(np.square(np.sqrt(weights) * (values - dot(weights, values)))))

    def _bound(self, values: Floats, weights: Floats, errors: Floats, side: int) -> float:
        """The standard deviation is a norm, so the errors move it by at most their own."""
        deviation = np.sqrt(self.evaluate(values, weights))
        doubt = np.sqrt(np.sum(np.square(np.sqrt(weights) * errors)))
        return float(np.maximum(deviation + side * doubt, 0.0) ** 2)

    def _expectation(self, mean: float, value: float) -> Expectation:
        # The mean square about a rounded mean exceeds the variance by the square of that rounding.
        excess = 2 * (ROUNDING * mean) ** 2
        return Expectation(
            lambda loss: np.square(loss - mean),
            lambda h: max(h - excess, 0.0),
            f"h(s) = (s - {mean!r}) ** 2",
            "E",
            0.0,
        )

    def _diverges(self, tail: Tail, side: int) -> str | None:
        return "no variance" if tail.power >= 0.5 else None

    @property
    def _objective(self) -> tuple[str, float]:
        return "variance", 0.0

    def _magnitude(self, spread: float) -> float:
        return (spread / 4) ** 2


@dataclass(frozen=True)
class StopLoss(ConvexMeasure):
    """The stop-loss premium, E[max(loss - retention, 0)].

    Parameters
    ----------
    retention : float
        In the unit of the losses.

    Examples
    --------
    >>> StopLoss(2)([1, 5])
    1.5
    """

    retention: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "retention", checks.real("retention", self.retention))

    def evaluate(self, values: Floats, weights: Floats) -> float:
        return dot(weights, np.maximum(values - self.retention, 0.0))

    def _expectation(self, mean: float, value: float) -> Expectation:
        return Expectation(
            lambda loss: np.maximum(loss - self.retention, 0.0),
            lambda h: max(h, 0.0),
            f"h(s) = max(s - {self.retention!r}, 0)",
            "E",
            0.0,
            kink=self.retention,
        )
