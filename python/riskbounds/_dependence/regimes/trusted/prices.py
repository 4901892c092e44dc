"""The outer end for the best convex case of regimes, where some states have few atoms.

Theorem. E h(S) is the sum over the states of p_k E_k h(S), and each state's dependence is free. So
lower bounds for the states add up. For a convex h, one is E h of a law below the state's sum
(`convex_order`). With few atoms, another comes from prices (`convex_prices`).

ES at a level a is the least over t of the sum of p_k f_k(t), where f_k(t) = t + E_k max(S - t, 0) /
(1 - a). Whatever the dependence, f_k is linear between the state's possible sums. So lower bounds
at those sums may be joined by straight lines, as may the values of a law below the sum at its own
atoms. The total of such lines is least at one of their corners.

Error: that of the laws and the prices. Since h is convex, an error e in a value v lowers h by no
more than the greater of h(v - e) and h(v + e) exceeds h(v). An error in a sum moves f_k by at most
that error over 1 - a. Each total is lowered by ROUNDING times the sum of its terms' sizes.
"""

import math

import numpy as np

from riskbounds._dependence.regimes.trusted.states import InStates, OverStates, State, paired
from riskbounds._measures.base import Expectation, dot, mass_above
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats
from riskbounds._verify import convex_prices
from riskbounds._verify.convex_prices import ConvexPrices
from riskbounds._verify.coupling import ConvexOrderBound
from riskbounds._verify.problem import Figure, Outer, Problem, as_kind
from riskbounds._verify.record import remembered, require


def _state_mean(expectation: Expectation, state: State, part: Outer, problem: Problem) -> float:
    """At most the mean of h in one state."""

    def lowered(values: Floats, errors: Floats) -> Floats:
        h = expectation.of(values)
        moved = np.maximum(expectation.of(values - errors), expectation.of(values + errors))
        return np.asarray(h - np.abs(moved - h) - ROUNDING * np.abs(h))

    if isinstance(part, ConvexPrices):
        return part.least_mean(problem.portfolio, lambda sums: lowered(sums, state.error(sums)))
    law = as_kind(ConvexOrderBound, part).extreme_law(problem)
    return dot(law.weights, lowered(law.values, law.errors + state.error(law.values)))


def _floors(level: float, state: State, part: Outer, problem: Problem) -> tuple[Floats, Floats]:
    """The corners t, ascending, and at most f(t) at each."""
    if isinstance(part, ConvexPrices):
        sums = convex_prices.possible_sums(problem.portfolio)
        error = 2 * (sums.error + state.error(sums.sums)) / (1 - level)
        return sums.sums, part.shortfall_floors(problem.portfolio, level) - error
    law = as_kind(ConvexOrderBound, part).extreme_law(problem)
    lowered = law.values - law.errors - state.error(law.values)
    order = np.argsort(lowered, kind="stable")
    t, above = lowered[order], mass_above(law.weights[order])
    excess = np.append(cumulative((above[:-1] * np.diff(t))[::-1])[::-1], 0.0)
    return t, t + excess * (1 - ROUNDING) / (1 - level)


class StatePrices(OverStates, kind="state prices"):
    """For each state, `ConvexPrices` or a law below its sum. They share the `anchor` of h."""

    parts: tuple[Outer, ...]
    anchor: float = 0.0

    def _claims(self, problem: Problem) -> list[tuple[State, Outer, Problem]]:
        known = problem.known(InStates)
        require(problem.sign < 0 and known.exact, "prices bound only the least measure of atoms")
        return [
            (s, part, s.problem(problem)) for s, part in paired(known.states, self.parts, Outer)
        ]

    @remembered
    def least_shortfall(self, problem: Problem, level: float) -> tuple[float, float]:
        """The end, and the t at which it is reached."""
        claims = self._claims(problem)
        lines = [_floors(level, *claim) for claim in claims]
        t = np.unique(np.concatenate([corners for corners, _ in lines]))
        totals = np.zeros(len(t))
        for (state, _, _), (corners, floors) in zip(claims, lines, strict=True):
            # Short of every sum, f falls at the rate level / (1 - level); beyond, it rises at 1.
            before, beyond = np.maximum(corners[0] - t, 0.0), np.maximum(t - corners[-1], 0.0)
            f = np.interp(t, corners, floors) + before * (level / (1 - level)) + beyond
            totals += state.probability * (f - ROUNDING * np.abs(f))
        at = int(np.argmin(totals))
        return float(totals[at]) if math.isfinite(totals[at]) else -math.inf, float(t[at])

    def upper(self, problem: Problem) -> Figure:
        if level := problem.measure._shortfall_level:
            return Figure.plain(-self.least_shortfall(problem, level)[0])
        claims, expectation = (
            self._claims(problem),
            convex_prices.expectation_at(problem, self.anchor),
        )
        terms = np.array(
            [claim[0].probability * _state_mean(expectation, *claim) for claim in claims]
        )
        least = float(np.fmax(terms.sum() - ROUNDING * np.abs(terms).sum(), -np.inf))
        return Figure.plain(-expectation.measure_from(least))
