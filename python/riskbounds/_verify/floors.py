"""Quantiles and tail probabilities, from values that a sum is known to reach.

Suppose that disjoint events have known masses, and that on each the sum is at least a known value.
Then it reaches v with at least the mass of the events whose values are v or more.

Error: the masses may be off by `error` in all. For a quantile, a mass within rounding of the
window's is equal to it. A tail probability is a plain sum of masses, and needs no such rule.
"""

import math
from typing import NamedTuple

import numpy as np

from riskbounds import _core
from riskbounds._marginals import jumps
from riskbounds._support.allowances import VISIBLE
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats
from riskbounds._verify.window import Window


class Floors(NamedTuple):
    """Ascending `values`, with masses that add up to 1. Minus infinity says nothing."""

    values: Floats
    masses: Floats
    error: float = 0.0

    @classmethod
    def of(cls, values: Floats, masses: Floats, error: float = 0.0) -> "Floors":
        """From values in any order. Equal ones are joined."""
        return cls(*_core.sorted_outcomes(values, masses, True), error)

    def reached(self, window: Window) -> float:
        """What the window's quantile is at least."""
        smaller = min(window.mass, window.rest)
        margin: Floats | float = jumps.program_slack(smaller, 1 - smaller) + window.drift
        if not window.strict:
            lenient = window.mass - window.needed if window.portfolio.atomic else window.slack
            visible = np.minimum.accumulate(np.concatenate(([np.inf], self.masses[:-1]))) / VISIBLE
            margin = np.where(visible > window.slack, -np.minimum(lenient, visible), margin)
        if window.mass <= window.rest:  # the smaller side keeps its digits
            enough = cumulative(self.masses[::-1])[::-1] > window.mass + margin + self.error
        else:
            left_out = cumulative(np.concatenate(([0.0], self.masses[:-1])))
            enough = left_out < window.rest - margin - self.error
        (reached,) = enough.nonzero()
        if len(reached):
            return float(self.values[reached[-1]])
        return -math.inf if self.error else float(self.values[0])  # which is reached for sure

    def probabilities(self, goal: float) -> tuple[float, float]:
        """At most the mass that reaches `goal`, and at least the mass that does not."""
        short = int(np.searchsorted(self.values, goal))
        if short in (0, len(self.values)) and not self.error:
            return float(short == 0), float(short > 0)
        mass, rest = float(self.masses[short:].sum()), float(self.masses[:short].sum())
        return min(max(mass - self.error, 0.0), 1.0), min(rest + self.error, 1.0)
