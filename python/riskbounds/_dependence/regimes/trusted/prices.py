"""The outer end for the best convex case of regimes, where some states have few atoms.

Theorem. E h(S) is the sum over the states of p_k E_k h(S), and each state's dependence is free. So
lower bounds for the states add up. For a convex h, one is E h of a law below the state's sum
(`regime_convex`). With few atoms, another comes from prices (`convex_prices`).

ES at a level a is the least over t of the sum of p_k f_k(t), where f_k(t) = t + E_k max(S - t, 0) /
(1 - a). Whatever the dependence, f_k is linear between the state's possible sums. So lower bounds
at those sums may be joined by straight lines, as may the values of a law below the sum at its own
atoms. The total of such lines is least at one of their corners.

Error: that of the laws and the prices. Since h is convex, an error e in a value v lowers h by no
more than the greater of h(v - e) and h(v + e) exceeds h(v). An error in a sum moves f_k by at most
that error over 1 - a. Each total is lowered by ROUNDING times the sum of its terms' sizes.
"""

import math
from collections.abc import Sequence

import numpy as np

from riskbounds._dependence.regimes.trusted import convex_order as regime_convex
from riskbounds._dependence.regimes.trusted.convex_order import Enclosing
from riskbounds._dependence.regimes.trusted.states import State, stacked
from riskbounds._measures.base import ConvexMeasure, Expectation, dot, mass_above
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats
from riskbounds._verify import convex_prices
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.convex_prices import PossibleSums

_PRICES = (
    " For the kind 'convex prices', an outcome has one loss of each risk, and its price is the sum "
    "of theirs. For each column of prices, the mean of h(sum) is at least the sum of probability "
    "times price, plus the least, over all outcomes, of h(sum) less their price."
)


class Priced:
    """A state's possible sums, and the proposals so far of a price for each of its atoms."""

    def __init__(self, sums: PossibleSums, level: float | None) -> None:
        self.sums, self._level = sums, level
        self.proposals: list[list[Floats]] = []
        self.floors = np.full(len(sums.sums), -np.inf)  # for ES: at most f at each sum

    def add(self, proposal: list[Floats]) -> None:
        self.proposals.append(proposal)
        if self._level:
            floors = convex_prices.shortfall_floors(self._level, self.sums, proposal)
            self.floors = np.maximum(self.floors, floors)


def _state_mean(
    measure: ConvexMeasure, expectation: Expectation, state: State, known: Enclosing | Priced
) -> End:
    """At most the mean of h in one state."""

    def lowered(values: Floats, errors: Floats) -> Floats:
        h = expectation.of(values)
        moved = np.maximum(expectation.of(values - errors), expectation.of(values + errors))
        return np.asarray(h - np.abs(moved - h) - ROUNDING * np.abs(h))

    if isinstance(known, Priced):
        plain = expectation._replace(of=lambda s: lowered(s, state.error(s)), measure_from=float)
        return convex_prices.expectation_bound(measure, plain, known.sums, known.proposals[-1])
    law = known.outcomes
    mean = dot(law.weights, lowered(law.values, law.errors + state.error(law.values)))
    return End(mean, mean, known.argument)


def expectation_bound(
    measure: ConvexMeasure,
    expectation: Expectation,
    states: Sequence[State],
    known: Sequence[Enclosing | Priced],
) -> End:
    ends = [_state_mean(measure, expectation, *pair) for pair in zip(states, known, strict=True)]
    terms = np.array([s.probability * end.value for s, end in zip(states, ends, strict=True)])
    least = float(np.fmax(terms.sum() - ROUNDING * np.abs(terms).sum(), -np.inf))
    lower = expectation.measure_from(least)
    claim = (
        f"Let {expectation.formula}, and let E be the total, over the states, of weight times a "
        f"lower bound on the mean of h(sum). The {measure._label} is at least "
        f"{expectation.inverse_formula}."
    )
    return End(lower, lower, lambda: _argument(claim, states, [end.argument() for end in ends]))


def _floors(level: float, state: State, known: Enclosing | Priced) -> tuple[Floats, Floats]:
    """The corners t, ascending, and at most f(t) at each."""
    if isinstance(known, Priced):
        t = known.sums.sums
        return t, known.floors - 2 * (known.sums.error + state.error(t)) / (1 - level)
    law = known.outcomes
    lowered = law.values - law.errors - state.error(law.values)
    order = np.argsort(lowered, kind="stable")
    t, above = lowered[order], mass_above(law.weights[order])
    excess = np.append(cumulative((above[:-1] * np.diff(t))[::-1])[::-1], 0.0)
    return t, t + excess * (1 - ROUNDING) / (1 - level)


def shortfall_bound(
    level: float, states: Sequence[State], known: Sequence[Enclosing | Priced]
) -> tuple[End, float]:
    """The end, and the t at which it is reached."""
    lines = [_floors(level, *pair) for pair in zip(states, known, strict=True)]
    t = np.unique(np.concatenate([corners for corners, _ in lines]))
    totals = np.zeros(len(t))
    for state, (corners, floors) in zip(states, lines, strict=True):
        # Short of every sum, f falls at the rate level / (1 - level); beyond, it rises at 1.
        before, beyond = np.maximum(corners[0] - t, 0.0), np.maximum(t - corners[-1], 0.0)
        f = np.interp(t, corners, floors) + before * (level / (1 - level)) + beyond
        totals += state.probability * (f - ROUNDING * np.abs(f))
    at = int(np.argmin(totals))
    lower = float(totals[at]) if math.isfinite(totals[at]) else -math.inf

    proposals = [list(each.proposals) if isinstance(each, Priced) else [] for each in known]

    def argument() -> Argument:
        claim = (
            "For a threshold t, let h(s) = max(s - t, 0). In each state, take the best lower bound "
            "on the mean of h(sum), or 0, at each t that is a possible sum there, and join those "
            "by straight lines; short of every sum, the line has the slope -1. Let L(t) be their "
            f"total, with the weights. The ES is at least the least of t + L(t) / {1 - level:.12g}."
        )
        arguments = [
            convex_prices.shortfall_bound(level, each.sums, own).argument()
            if isinstance(each, Priced)
            else each.argument()
            for each, own in zip(known, proposals, strict=True)
        ]
        return _argument(claim, states, arguments)

    return End(lower, lower, argument), float(t[at])


def _argument(claim: str, states: Sequence[State], arguments: Sequence[Argument]) -> Argument:
    statement = f"Each state has the probability weight. {claim}{_PRICES}"
    if laws := regime_convex.kinds(arguments):
        statement += f" The other states have a law that is no more risky than their sum.{laws}"
    return Argument("regime prices", statement, convex_prices.SOURCE, stacked(states, arguments))
