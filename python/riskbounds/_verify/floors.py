"""VaR and tail probabilities, from values that a signed sum is known to reach.

Suppose that disjoint events have known masses, and that on each the signed sum is at least a known
value. Then it reaches v with at least the mass of the events whose values are v or more.

VaR is a left quantile. So the sum's VaR is at least v if strictly more than 1 - level reaches v,
and at most v if minus the sum reaches -v with the mass `level`.

Error: the masses may be off by `error` in all. For a VaR, a mass within `jumps.program_slack` of
the level is on it. A tail probability is a plain sum of masses, and needs no such rule.
"""

import math
from dataclasses import dataclass

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats
from riskbounds._verify.window import Window


@dataclass(frozen=True)
class Floors:
    """Ascending `values`, with their masses. A value of minus infinity says nothing."""

    values: Floats
    masses: Floats
    error: float = 0.0

    @classmethod
    def of(cls, values: Floats, masses: Floats) -> "Floors":
        """From values in any order. Equal ones are joined."""
        values = np.where(np.isnan(values), -np.inf, values)[masses > 0]
        order = np.argsort(values)
        values, masses = values[order], masses[masses > 0][order]
        firsts = np.flatnonzero(np.append(True, values[1:] > values[:-1]))
        return cls(values[firsts], np.add.reduceat(masses, firsts))

    def reached(self, window: Window) -> float:
        """What the signed VaR at the window's level is at least."""
        smaller = min(window.mass, window.rest)
        margin = self.error + window.sign * jumps.program_slack(smaller, 1 - smaller)
        if window.mass <= window.rest:  # the smaller side keeps its digits
            enough = cumulative(self.masses[::-1])[::-1] > window.mass + margin
        else:
            enough = np.append(0.0, cumulative(self.masses[:-1])) < window.rest - margin
        return float(self.values[enough][-1]) if enough.any() else -math.inf

    def probability(self, goal: float, sign: int) -> float:
        """At most the mass that reaches `goal` (+1), or at least the mass that does not (-1)."""
        counted = self.masses[(self.values >= goal) == (sign > 0)]
        if len(counted) in (0, len(self.masses)) and not self.error:
            return float(len(counted) > 0)
        return min(max(float(counted.sum()) - sign * self.error, 0.0), 1.0)
