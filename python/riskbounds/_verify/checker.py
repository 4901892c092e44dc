"""The checker. Nothing else makes an end of an interval.

It takes a problem and a certificate, and computes the end, or rejects the certificate. For an inner
end it also asks each piece of knowledge whether the joint law obeys it. So a slip in a search may
cost width, but never truth. A certificate cannot change, so each of its ends is computed once.
"""

import math
from dataclasses import dataclass

from riskbounds._measures.objectives import Exceedance
from riskbounds._support.allowances import ON_A_JUMP, ROUNDING
from riskbounds._support.types import Status
from riskbounds._verify import status
from riskbounds._verify.problem import Figure, Inner, Outer, Problem, as_kind
from riskbounds._verify.record import Record, remembered, require


class Trivial(Outer, Inner, kind="trivial"):
    """The ends that need no theorem: infinite ones, or the probabilities 1 and 0."""

    def upper(self, problem: Problem) -> Figure:
        objective = problem.objective
        return Figure.plain(
            objective.value(1, 0) if isinstance(objective, Exceedance) else math.inf
        )

    def lower(self, problem: Problem) -> Figure:
        objective = problem.objective
        probability = isinstance(objective, Exceedance)
        return Figure.plain(problem.exceedance.value(0, 1) if probability else -math.inf)


class Opposite(Inner, kind="opposite"):
    """Every joint law is within the outer end of the opposite case. So that is an inner end, if any
    joint law obeys the constraints at all."""

    outer: Outer

    def lower(self, problem: Problem) -> Figure:
        value, estimate, extrapolated = outer_end(self.outer, problem.opposite)
        return Figure(-value, -estimate, extrapolated)


@remembered
def outer_end(certificate: Outer, problem: Problem) -> Figure:
    """No joint law that obeys the constraints takes the objective above this."""
    allowed = isinstance(certificate, Trivial) or all(
        constraint.allows(certificate) for constraint in problem.constraints
    )
    require(allowed, "its theorem does not apply to these marginals")
    # What holds with less knowledge holds with more.
    known: Figure | None = as_kind(Outer, certificate).memory.get((outer_end, problem.free))
    return known or _numbers(certificate.upper(problem))


@remembered
def inner_end(certificate: Inner, problem: Problem) -> Figure:
    """Some joint law that obeys the constraints takes the objective at least this far."""
    if not isinstance(as_kind(Inner, certificate), Trivial | Opposite):
        for constraint in problem.constraints:
            obeys = constraint.vacuous or constraint.admits(problem, certificate)
            require(obeys, f"its joint law is not shown to obey {constraint.description}")
    return _numbers(certificate.lower(problem))


def _numbers(figure: Figure) -> Figure:
    value, estimate, extrapolated = figure
    require(not math.isnan(value), "its end is not a number")
    return Figure(float(value), float(value if math.isnan(estimate) else estimate), extrapolated)


class Proposal(Record, kind="proposal"):
    """What a solver returns.

    `coupling` is the best explicit joint law, which may fall short of a theorem in `inner`. The
    `estimate` is kept within the ends. `sharp` says that a theorem gives the value outright, and
    `limited` that the time or the memory ran out; these two only help to name the status.
    """

    outer: Outer
    inner: Inner
    coupling: Inner | None
    estimate: float
    sharp: bool
    limited: bool


@dataclass(frozen=True)
class Answer:
    """The maximum lies between `lower` and `upper`. The coupling, if any, attains `attained`."""

    problem: Problem
    proposal: Proposal
    lower: float
    value: float
    upper: float
    attained: float
    extrapolated: bool
    status: Status


def check(problem: Problem, proposal: Proposal) -> Answer:
    """Both ends, or `Rejected`."""
    outer, inner = outer_end(proposal.outer, problem), inner_end(proposal.inner, problem)
    lower, upper, attained = inner.value, outer.value, math.nan
    if proposal.coupling is not None:
        require(proposal.coupling.explicit, "its coupling spells no joint law out")
        attained = inner_end(proposal.coupling, problem).value
        if isinstance(proposal.inner, Opposite):  # which holds for this joint law too
            attained = max(attained, lower)
        attained = min(attained, upper)
    # Within rounding, the masses of atoms may seem to pass the outer end.
    if isinstance(problem.objective, Exceedance) and lower - upper <= _rounding(upper):
        lower = min(lower, upper)
    if not lower <= upper:
        raise ValueError(
            f"The two ends cross ({abs(lower):.17g} and {abs(upper):.17g} in size, of the kinds "
            f"{proposal.inner.kind!r} and {proposal.outer.kind!r}), so some marginal is less "
            "accurate than it seems. Check the quantile functions."
        )
    value = lower if math.isnan(proposal.estimate) else min(max(proposal.estimate, lower), upper)
    extrapolated = outer.extrapolated or inner.extrapolated
    extrapolated |= any(constraint.extrapolated for constraint in problem.constraints)
    found = status.of(problem, lower, upper, proposal.sharp and not extrapolated, proposal.limited)
    return Answer(problem, proposal, lower, value, upper, attained, extrapolated, found)


def _rounding(probability: float) -> float:
    return ROUNDING * abs(probability) + ON_A_JUMP
