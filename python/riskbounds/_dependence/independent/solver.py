"""The extreme when groups of risks are independent of each other."""

from riskbounds._dependence.independent import convex, tail
from riskbounds._dependence.independent.trusted.alone import Independently, independent
from riskbounds._dependence.independent.trusted.groups import IndependentGroups
from riskbounds._dependence.search import Free, no_wider_than_free, remark, search
from riskbounds._measures.objectives import Convex
from riskbounds._search.bracket import Bracket
from riskbounds._verify.checker import Answer, Proposal


@search.register
def _(constraint: IndependentGroups, bracket: Bracket, free: Free) -> Proposal:
    if isinstance(bracket.problem.objective, Convex):
        return no_wider_than_free(bracket, convex.solve(bracket, constraint), free)
    bracket.prove(free().proposal.outer)  # from which the lattices take their range
    return tail.solve(bracket, constraint)


def attain_independently(bracket: Bracket, free: Free) -> None:
    """Offer the law in which all the risks are independent."""
    own = bracket.within(independent(bracket.problem))
    found = own.solved(lambda each: search(each.problem.constraints[0], each, free))
    if found.coupling is not None:
        bracket.attain(Independently(found.coupling))


@remark.register
def _(constraint: IndependentGroups, answer: Answer) -> str:
    sharp = isinstance(answer.problem.objective, Convex) or max(map(len, constraint.columns)) == 1
    if sharp or answer.status in ("exact", "converged"):
        return ""
    return (
        "Given independent groups the outer end is not sharp: it is proven, but may be beyond what "
        "any dependence attains."
    )
