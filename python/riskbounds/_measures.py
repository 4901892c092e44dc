"""Risk measures. Called on a sample of losses, each gives that sample's risk."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from riskbounds import _checks
from riskbounds._labels import aligned, labels_of
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.function import Function
from riskbounds._marginals.law import Estimate, Points, Span, Tail
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._types import Floats


def _above(weights: Floats) -> Floats:
    """The mass above each outcome, summed from the top so that a far tail keeps its digits."""
    return np.append(np.cumsum(weights[:0:-1], dtype=np.longdouble)[::-1], 0).astype(np.float64)


def _dot(weights: Floats, values: Floats) -> float:
    return float(np.sum(weights * values))  # BLAS would let its threads change the bits


class Measure(ABC):
    @abstractmethod
    def evaluate(self, values: Floats, weights: Floats) -> float:
        """The risk of ascending, finite `values` with positive `weights` that sum to 1."""

    @np.errstate(all="ignore")
    def __call__(self, losses: ArrayLike, weights: ArrayLike | None = None) -> float:
        """The risk of a sample, with equal weights unless others are given."""
        values = _checks.array("losses", losses, 1)
        weights = aligned("weights", weights, labels_of(losses))
        masses = _checks.weights("weights", weights, len(values), normalise=True)
        if weights is None:
            return self.evaluate(np.sort(values), masses)
        order = np.argsort(values, kind="stable")
        order = order[masses[order] > 0]
        return self.evaluate(values[order], masses[order])


class ConvexMeasure(Measure):
    """A measure that respects the convex order, which is all that its bounds rest on.

    A subclass defines `evaluate`. It must not fall when a loss rises. `moment` is the order of
    the moment without which the measure is infinite.
    """

    moment: ClassVar[float] = 1.0

    def _enclose(self, values: Floats, weights: Floats, errors: Floats) -> tuple[float, float]:
        """The range of the measure, when each of the unsorted values may be off by its error."""
        low, high = (self._unsorted(values + side * errors, weights) for side in (-1, 1))
        return low, high

    def _unsorted(self, values: Floats, weights: Floats) -> float:
        order = np.argsort(values)
        return self.evaluate(values[order], weights[order])

    def _diverges(self, tail: Tail, side: int) -> str | None:
        """What is missing, if a left (-1) or right (+1) tail like this makes the risk infinite."""
        if side < 0 or tail.power * self.moment < 1:
            return None
        return "no mean" if self.moment == 1 else f"no moment of order {self.moment:g}"

    def _check_convex(self) -> None:
        """Refuse parameters for which the measure does not respect the convex order."""

    @property
    def _objective(self) -> tuple[str | Callable[[Floats], float], float]:
        """The kernel's name for this measure and its parameter, or else a function to call."""
        return self, 0.0

    @property
    def _level(self) -> float | None:
        """The one level at which the measure looks, if it has one."""
        return None

    @property
    def _sees_far_tail(self) -> bool:
        """Whether more than the mean of a remote tail matters."""
        return self.moment > 1

    def _kink(self, value: float) -> float | None:
        """The one loss at which the measure bends, given roughly its value, if there is one."""
        return None

    def _of_normal(self, mean: float, deviation: float) -> float | None:
        """A formula, where integration would have to go further out than a double can."""
        return None

    def _magnitude(self, spread: float) -> float:
        """The size of this measure for losses of a given spread."""
        return spread


@dataclass(frozen=True)
class _AtLevel:
    level: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", _checks.level(self.level))


@dataclass(frozen=True)
class VaR(_AtLevel, Measure):
    """Value-at-Risk: the least loss that is not exceeded with probability `level`.

    >>> VaR(0.07)(range(1, 101))
    7.0
    """

    def evaluate(self, values: Floats, weights: Floats) -> float:
        return float(Discrete(values, weights).quantile(Points.at([self.level]))[0])


@dataclass(frozen=True)
class TailProbability(Measure):
    """The probability that the loss is greater than `threshold`."""

    threshold: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "threshold", _checks.real("threshold", self.threshold))

    def evaluate(self, values: Floats, weights: Floats) -> float:
        return min(math.fsum(weights[values > self.threshold]), 1.0)


@dataclass(frozen=True)
class ES(_AtLevel, ConvexMeasure):
    """Expected Shortfall: the mean of the quantiles above `level`.

    >>> round(ES(0.6)([1, 2, 3, 4]), 6)
    3.625
    """

    def evaluate(self, values: Floats, weights: Floats) -> float:
        tail = np.clip(1 - self.level - _above(weights), 0.0, weights)
        return _dot(tail / tail.sum(), values)

    @property
    def _objective(self) -> tuple[str, float]:
        return "es", self.level

    @property
    def _level(self) -> float:
        return self.level


@dataclass(frozen=True)
class Entropic(ConvexMeasure):
    """The entropic risk, log E[exp(aversion * loss)] / aversion."""

    aversion: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "aversion", _checks.positive("aversion", self.aversion))

    def evaluate(self, values: Floats, weights: Floats) -> float:
        mean = _dot(weights, values)
        exponents = self.aversion * (values - mean)
        if exponents[-1] < 30:  # this form keeps the digits of a small aversion
            return mean + math.log1p(max(_dot(weights, np.expm1(exponents)), 0.0)) / self.aversion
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
    def _sees_far_tail(self) -> bool:
        return True

    def _of_normal(self, mean: float, deviation: float) -> float:
        return mean + self.aversion * deviation * deviation / 2


@dataclass(frozen=True)
class Expectile(_AtLevel, ConvexMeasure):
    """The x at which level * E[(loss - x)+] = (1 - level) * E[(x - loss)+].

    Its bounds need a level of at least 1/2.
    """

    def evaluate(self, values: Floats, weights: Floats) -> float:
        def tilted(terms: Floats) -> Floats:
            return (1 - self.level) * np.cumsum(terms) + self.level * _above(terms)

        # Each cut into low and high losses gives a mean; the expectile is the extreme one.
        means = tilted(weights * values) / tilted(weights)
        return float(means.max() if self.level >= 0.5 else means.min())

    def _kink(self, value: float) -> float:
        return value

    def _check_convex(self) -> None:
        if self.level < 0.5:
            raise ValueError(
                f"Bounds on an expectile need a level of 0.5 or more, not {self.level}."
            )


@dataclass(frozen=True)
class Spectral(ConvexMeasure):
    """The integral of weight(u) * quantile(u) over (0, 1).

    `weight` is a function that is not negative, does not decrease, and integrates to 1.
    """

    weight: Callable[[Any], Any]

    @np.errstate(all="ignore")
    def __post_init__(self) -> None:
        if not callable(self.weight):
            raise TypeError(f"weight must be a function of the level, not {self.weight!r:.60}.")
        try:
            total = float(self._spectrum.mean(Span([0.0], [1.0], [0.0])).value[0])
        except ValueError as error:
            raise ValueError("weight must be finite on (0, 1), and must not decrease.") from error
        if self._spectrum.quantile(Points.at([1e-12]))[0] < 0:
            raise ValueError("weight must not be negative.")
        if not abs(total - 1) < 1e-6:
            raise ValueError(f"weight must integrate to 1, not {total:.7g}. Divide it by that.")

    @cached_property
    def _spectrum(self) -> Function:
        return Function(self.weight, "weight")  # it ascends, as a quantile function does

    def _distorted(self, weights: Floats) -> Estimate:
        span = Span(_above(weights[::-1])[::-1], weights, _above(weights))
        mean, error = self._spectrum.mean(span)
        return Estimate(mean * weights, error * weights)

    def evaluate(self, values: Floats, weights: Floats) -> float:
        distorted = self._distorted(weights).value
        return _dot(distorted / distorted.sum(), values)

    def _enclose(self, values: Floats, weights: Floats, errors: Floats) -> tuple[float, float]:
        low, high = super()._enclose(values, weights, errors)
        order = np.argsort(values, kind="stable")
        doubt = _dot(self._distorted(weights[order]).error, np.abs(values[order] - low))
        return low - doubt, high + doubt

    def _diverges(self, tail: Tail, side: int) -> str | None:
        if side < 0 or tail.power + self._spectrum.tails[1].power < 1:
            return None
        return "no mean under this weight"

    @property
    def _sees_far_tail(self) -> bool:
        return math.isinf(self._spectrum.support[1])


@dataclass(frozen=True)
class Variance(ConvexMeasure):
    """The variance of the loss; of a sample, with the divisor n."""

    moment: ClassVar[float] = 2.0

    def evaluate(self, values: Floats, weights: Floats) -> float:
        return float(np.sum(np.square(np.sqrt(weights) * (values - _dot(weights, values)))))

    def _enclose(self, values: Floats, weights: Floats, errors: Floats) -> tuple[float, float]:
        deviation = np.sqrt(self.evaluate(values, weights))
        doubt = np.sqrt(np.sum(np.square(np.sqrt(weights) * errors)))
        return float(np.maximum(deviation - doubt, 0.0) ** 2), float((deviation + doubt) ** 2)

    def _diverges(self, tail: Tail, side: int) -> str | None:
        return "no variance" if tail.power >= 0.5 else None

    @property
    def _objective(self) -> tuple[str, float]:
        return "variance", 0.0

    def _magnitude(self, spread: float) -> float:
        return (spread / 4) ** 2


@dataclass(frozen=True)
class StopLoss(ConvexMeasure):
    """The stop-loss premium, E[(loss - retention)+]."""

    retention: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "retention", _checks.real("retention", self.retention))

    def evaluate(self, values: Floats, weights: Floats) -> float:
        return _dot(weights, np.maximum(values - self.retention, 0.0))

    def _kink(self, value: float) -> float:
        return self.retention


def checked(measure: Any) -> Measure:
    if isinstance(measure, type) and issubclass(measure, Measure):
        raise TypeError(f"measure is the class {measure.__name__}. Call it, as in rb.VaR(0.99).")
    if not isinstance(measure, VaR | TailProbability | ConvexMeasure):
        raise TypeError(
            f"measure must be a measure such as rb.VaR(0.99) or rb.ES(0.975), not {measure!r:.60}."
        )
    if isinstance(measure, ConvexMeasure):
        measure._check_convex()
    return measure


@np.errstate(all="ignore")
def missing_moment(measure: Measure, portfolio: Portfolio) -> str | None:
    """What makes the measure of one of the risks infinite, if anything does."""
    if isinstance(measure, ConvexMeasure):
        for k, law in enumerate(portfolio.laws):
            for side, tail in zip((-1, 1), law.tails, strict=True):
                if missing := measure._diverges(tail, side):
                    return f"{portfolio.label(k)} has {missing}"
    return None
