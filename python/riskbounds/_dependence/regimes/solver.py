"""The extreme when each state of the world has its own marginals, and any dependence."""

from collections.abc import Callable

from riskbounds._dependence.regimes import convex, tail_probability, var
from riskbounds._dependence.regimes.trusted.states import InStates, Mixture
from riskbounds._dependence.search import Free, no_wider_than_free, search
from riskbounds._measures.objectives import Convex, Exceedance, Quantile
from riskbounds._search.bracket import Bracket
from riskbounds._support.progress import Overrun
from riskbounds._verify.checker import Proposal
from riskbounds._verify.comonotonic import ComonotonicAtoms

_SOLVERS: dict[type, Callable[[Bracket], Proposal]] = {
    Quantile: var.solve,
    Exceedance: tail_probability.solve,
    Convex: convex.solve,
}
# A figure that is less by this share is not so merely by rounding.
_CLEARLY_LESS = 1e-6


@search.register
def _(constraint: InStates, bracket: Bracket, free: Free) -> Proposal:
    found = _solved(constraint, bracket)
    return no_wider_than_free(bracket, found, free) if constraint.exact else found


def _solved(constraint: InStates, bracket: Bracket) -> Proposal:
    try:
        found = _SOLVERS[type(bracket.problem.objective)](bracket)
    except Overrun:
        bracket.out_of_time = True
        found = bracket.proposal(bracket.lower)
    # The table's own pairing obeys what is known of it, and may do better than the search.
    if not found.sharp and bracket.gap > 0 and _table_may_lead(constraint, bracket):
        before = bracket.lower
        if bracket.attain(Mixture((ComonotonicAtoms(),), observed=True)) > before:
            return bracket.proposal(bracket.lower)
    return found


def _table_may_lead(constraint: InStates, bracket: Bracket) -> bool:
    """A look at the rows mostly tells, without a sort."""
    objective, lower = bracket.problem.objective, bracket.lower
    if not constraint.has_rows:
        return False
    if isinstance(objective, Convex):
        own = objective.sign * constraint.observed_roughly(objective.measure, objective.negated)
        return not own < lower - _CLEARLY_LESS * abs(lower)
    if isinstance(objective, Quantile):
        least, mass = lower, objective.mass
    else:
        least, mass = objective.goal, objective.masses(lower)[0]
    return constraint.observed_mass(least, objective.negated) >= (1 - _CLEARLY_LESS) * mass
