"""The extreme under several kinds of knowledge. Each kind's own search runs, and offers its
certificates to the whole; the checker keeps the joint laws that obey the other kinds too."""

import math
from dataclasses import replace
from functools import cache

from riskbounds._dependence.combined import states
from riskbounds._dependence.combined.trusted.combination import OBSERVED, Combined, OnSums
from riskbounds._dependence.free import solver
from riskbounds._dependence.independent.solver import attain_independently
from riskbounds._dependence.pairs.solver import estimate
from riskbounds._dependence.search import Free, remark, search
from riskbounds._search.bracket import Bracket
from riskbounds._verify import checker
from riskbounds._verify.checker import Answer, Opposite, Proposal, Trivial
from riskbounds._verify.problem import Constraint, Problem


def _alone(bracket: Bracket, problem: Problem, constraint: Constraint, free: Free) -> Proposal:
    own = bracket.within(replace(problem, constraints=(constraint,)))
    found = own.solved(lambda each: search(constraint, each, free))
    bracket.inherit_limits(own)
    return found


@search.register
def _(constraint: Combined, bracket: Bracket, free: Free) -> Proposal:
    problem, table = bracket.problem, constraint.table
    on_sums = constraint.on_sums(problem)

    @cache
    def free_sums() -> Answer:
        if not constraint.sums.groups:
            return free()
        return checker.check(on_sums.free, solver.solve(bracket.within(on_sums.free)))

    bracket.attain(OBSERVED)
    only, in_states = None, None
    if table and not table.vacuous:
        in_states = _alone(bracket, problem, table, free)
        bracket.prove(in_states.outer)
        for each in filter(None, (in_states.coupling, in_states.inner)):
            bracket.attain(each)
    for other in constraint.others:
        found = _alone(bracket, on_sums, other, free_sums)
        bracket.prove(OnSums(found.outer))
        for each in filter(None, (found.coupling, found.inner)):
            if isinstance(each, Opposite):
                bracket.attain(Opposite(OnSums(each.outer)))
            elif not isinstance(each, Trivial):
                bracket.attain(OnSums(each))
        only = found if len(constraint.others) == 1 and not constraint.has_states else None
    if in_states and constraint.has_states and constraint.others and not bracket.finished:
        states.attain(bracket, constraint, in_states)
    if bracket.coupling is None and not constraint.has_states:
        own = bracket.within(on_sums)
        attain_independently(own, free_sums)
        bracket.attain(OnSums(own.inner))
    if bracket.coupling is None and not math.isfinite(bracket.lower):
        opposite = solver.solve(bracket.within(problem.opposite.free))
        bracket.attain(Opposite(opposite.outer))
    if only:
        return bracket.proposal(only.estimate, sharp=only.sharp and bracket.closed)
    return bracket.proposal(estimate(bracket))


@remark.register
def _(constraint: Combined, answer: Answer) -> str:
    proposal = answer.proposal
    if proposal.coupling is None and isinstance(proposal.inner, Opposite | Trivial):
        return (
            "No joint law was found that obeys all that was given, and there may be none. The "
            "interval holds for any that does, and there is no coupling."
        )
    if len(constraint.others) == 1 and not constraint.has_states:
        outer = proposal.outer.outer if isinstance(proposal.outer, OnSums) else proposal.outer
        own = replace(answer, problem=constraint.on_sums(answer.problem))
        return remark(constraint.others[0], replace(own, proposal=replace(proposal, outer=outer)))
    if answer.status in ("exact", "converged") or not constraint.others:
        return ""
    return (
        "The value is the outer end, which is the best of those for each kind of knowledge alone. "
        "It is proven, but may be beyond what any dependence attains."
    )
