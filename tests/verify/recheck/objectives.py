"""What a certificate maximises. Each objective evaluates a discrete law: values and masses."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from .laws import JUMP, running_total

# A linear program's probability this near the level counts as equal to it.
PROGRAM = 1e-13


def worst_case(name, parameters):
    """The objective of a measure's worst case, and whether it speaks of minus the sum."""
    match name, parameters:
        case "VaR", {"level": level, **others} if others.keys() <= {"upper"}:
            return Quantile(1 - level, left=not others.get("upper")), False
        case "TailProbability", {"threshold": at, **others} if others.keys() <= {"inclusive"}:
            return Exceedance(at, strict=not others.get("inclusive")), False
        case "LeftES", {"level": level, **others} if not others:
            return Convex(shortfall(1 - level), sign=-1), True
    return Convex(CONVEX[name](**parameters)), False


@dataclass(frozen=True)
class Quantile:
    """The left or the right quantile with `mass` above it."""

    mass: float
    left: bool
    negates = True

    def opposite(self):
        return Quantile(1 - self.mass, not self.left)

    def of(self, values, masses):
        order = np.argsort(-values)
        total = (
            running_total(masses[order]) if len(order) < 5000 else np.cumsum([0, *masses[order]])
        )
        needed = self.mass + JUMP if self.left else self.mass * (1 - PROGRAM) - JUMP
        return values[order][min(np.searchsorted(total[1:], needed), len(order) - 1)]


@dataclass(frozen=True)
class Exceedance:
    """The probability that the sum is above the threshold, or at it too, less `offset`."""

    threshold: float
    strict: bool
    offset: float = 0.0
    negates = True

    def opposite(self):
        return Exceedance(-self.threshold, not self.strict, 1 - self.offset)

    def reached(self, sums):
        """A sum within rounding of the threshold is at it."""
        rounding = 4e-15 * max(abs(self.threshold), 1)
        return sums > self.threshold + (rounding if self.strict else -rounding)

    def of(self, values, masses):
        return masses[self.reached(values)].sum() - self.offset


@dataclass(frozen=True)
class Measure:
    """`h(sums, mean, anchor)` is convex, and `from_h(E h, anchor)` at most the measure."""

    of: Callable
    h: Callable | None = None
    from_h: Callable | None = None
    level: float | None = None  # of an ES
    aversion: float | None = None
    adds: bool = False  # over independent risks


@dataclass(frozen=True)
class Convex:
    measure: Measure
    sign: int = 1
    negates = False

    def opposite(self):
        return replace(self, sign=-self.sign)

    def of(self, values, masses):
        assert abs(masses.sum() - 1) < 1e-11
        return self.sign * self.measure.of(values[masses > 0], masses[masses > 0])


def shortfall(level):
    def of(values, masses):
        order = np.argsort(-values)
        within = np.diff(np.minimum(np.cumsum(masses[order]), 1 - level), prepend=0)
        return within @ values[order] / (1 - level)

    return Measure(of, level=level)


def stop_loss(retention):
    def h(sums, *_):
        return np.maximum(sums - retention, 0)

    return Measure(lambda values, masses: masses @ h(values), h, lambda e, _: max(e, 0))


def variance():
    return Measure(
        lambda values, masses: masses @ (values - masses @ values) ** 2,
        lambda sums, mean, _: (sums - mean) ** 2,
        lambda e, _: max(e, 0),
        adds=True,
    )


def entropic(aversion):
    return Measure(
        lambda values, masses: special.logsumexp(aversion * values + np.log(masses)) / aversion,
        lambda sums, _, anchor: np.expm1(aversion * (sums - anchor)) / aversion,
        lambda e, anchor: anchor + np.log1p(aversion * e) / aversion,
        aversion=aversion,
        adds=True,
    )


def expectile(level):
    assert level >= 0.5

    def h(sums, _, anchor):
        return np.where(sums > anchor, level, 1 - level) * (sums - anchor)

    def of(values, masses):
        ends = values.min() - 1, values.max() + 1
        return optimize.brentq(lambda x: masses @ h(values, None, x), *ends, xtol=1e-14)

    return Measure(of, h, lambda e, anchor: anchor + min(e, 0) / (1 - level))


CONVEX = {
    "ES": shortfall,
    "StopLoss": stop_loss,
    "Variance": variance,
    "Entropic": entropic,
    "Expectile": expectile,
}
