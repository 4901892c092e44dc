"""The solver for each objective, with the marginals alone."""

from collections.abc import Callable

from riskbounds._dependence.free import convex, tail_probability, var
from riskbounds._measures.objectives import Convex, Exceedance, Quantile
from riskbounds._search.bracket import Bracket
from riskbounds._verify.checker import Proposal

_SOLVERS: dict[type, Callable[[Bracket], Proposal]] = {
    Quantile: var.solve,
    Exceedance: tail_probability.solve,
    Convex: convex.solve,
}


def solve(bracket: Bracket) -> Proposal:
    return bracket.solved(_SOLVERS[type(bracket.problem.objective)])
