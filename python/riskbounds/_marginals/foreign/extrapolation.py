"""The tail past the last level at which a quantile function can be trusted.

A bounded tail lies between its last value and the bound, which is certain. An unbounded one is
extrapolated, which is not: `Tail.known` is then False, and VaR never uses it.

A generalised Pareto quantile with index k rises by a factor of 2^(k h) more over each further h
halvings of the mass. So three quantiles give the local index, and a fourth gives its drift. The
tail is taken to lie between two Pareto laws, whose indices differ by that drift.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy

from riskbounds._marginals.estimates import Estimate
from riskbounds._marginals.families import Pareto
from riskbounds._marginals.law import Tail
from riskbounds._marginals.levels import Points, Span
from riskbounds._support.allowances import TAIL_SCALE_MARGIN
from riskbounds._support.types import Floats

# Halvings of the mass between readings. Short steps follow a smooth tail best, and long ones a
# tail with jumps.
_STEPS = (4, 11)
_LEAST_DEPTH = 5
_WIDEST_INDEX = 20
# The index of a tail exp(-x^c) is (1 / c - 1) / logit, so these are in units of 1 / logit.
_LIGHT_INDEX, _HEAVY_INDEX = -0.03, 0.01
# The index of a gamma-like tail dies away like 1 / logit^2, and a Weibull tail's like 1 / logit.
_GAMMA_DECAY = 1.7
# A falling index may level off, so this share of its drift is added.
_LEVELLING_OFF = 0.1
# An estimate of a round index, such as 1, must not fall just short of it.
_ROUND_UP = 1 + 1e-9
_NO_EXCESS = Pareto(-1.0, 0.0, 0.0)


class _Reading(NamedTuple):
    power: float  # the index
    drift: float  # how the index would change by twice the depth
    scale: float


def _reading(values: Floats, halvings: int, depth: int) -> _Reading:
    """From the quantiles at the mass 2^-depth and at three steps inwards."""
    step = halvings * math.log(2)
    rises = np.maximum(-np.diff(values), 1e-300)
    index, earlier = np.clip(-np.diff(np.log(rises)) / step, -_WIDEST_INDEX, _WIDEST_INDEX)
    scale = rises[0] / step / scipy.special.exprel(-index * step)
    return _Reading(index, (index - earlier) * depth / halvings, scale)


@dataclass(frozen=True)
class Beyond:
    """The top `mass` of a law: `last`, plus an excess between the laws `low` and `high`."""

    mass: float
    last: float
    low: Pareto
    high: Pareto
    tail: Tail

    @classmethod
    def bounded(cls, mass: float, last: float, bound: float) -> Self:
        return cls(mass, last, _NO_EXCESS, Pareto(-1.0, max(bound - last, 0.0), 0.0), Tail())

    @classmethod
    def extrapolated(
        cls,
        quantile: Callable[[Points], Floats],
        mass: float,
        last: float,
        unbroken: float,
        may_end_in: float | None,
    ) -> Self:
        """The top mass `unbroken` has no known atom or gap, so it is read there if there is room.

        With `may_end_in`, the two laws also enclose any tail that stops within that distance.
        """
        # Powers of two survive the subtraction from 1 that many functions make.
        depth, logit = math.floor(-math.log2(mass)), -math.log(mass)
        if depth < _LEAST_DEPTH:
            raise ValueError("A quantile function is not reliable enough in its tail to integrate.")
        longest = (depth - math.floor(-math.log2(unbroken)) - 1) // 3
        steps = [min(step, longest if longest > 0 else (depth - 1) // 3) for step in _STEPS]
        above = 2.0 ** (np.outer(steps, np.arange(4)).ravel() - depth)
        values = quantile(Points(1 - above, above)).reshape(len(steps), 4)
        readings = (_reading(row, step, depth) for row, step in zip(values, steps, strict=True))
        index, drift, scale = min(readings, key=lambda reading: abs(reading.drift))
        scale *= (2.0**-depth / mass) ** index

        light = index + max(drift, 0.0) < _LIGHT_INDEX / logit
        persistent = index > _HEAVY_INDEX / logit and drift > -_GAMMA_DECAY * index
        heavy = index > _HEAVY_INDEX or persistent
        least = index - abs(drift)
        most = max(index + max(drift, -_LEVELLING_OFF * drift), 0.0)
        low = Pareto(least if heavy else min(least, 0.0), 0.0, (1 - TAIL_SCALE_MARGIN) * scale)
        high = Pareto(most, may_end_in or 0.0, (1 + TAIL_SCALE_MARGIN) * scale)
        growth = math.inf if heavy else Tail.light().scale if light else scale
        tail = Tail(most * _ROUND_UP, growth * _ROUND_UP, known=False)
        return cls(mass, last, _NO_EXCESS if light or may_end_in is not None else low, high, tail)

    def _between(self, excess: Callable[[Pareto], Floats]) -> Estimate:
        low, high = (excess(law) if law.scale else law.loc for law in (self.low, self.high))
        return Estimate(self.last + (low + high) / 2, np.asarray(high - low) / 2)

    def quantile(self, above: Floats) -> Estimate:
        share = np.minimum(above / self.mass, 1.0)
        return self._between(lambda law: law.quantile(Points(1 - share, share)))

    def mean(self, span: Span) -> Estimate:
        """Over spans of this tail's own levels. Those without width are left at 0."""
        value, error = np.zeros((2, *span.width.shape))
        if (used := span.width > 0).any():
            value[used], error[used] = self._between(lambda law: law.mean(span[used]).value)
        return Estimate(value, error)
