"""A file for each kind of question: it joins searches to proofs. A measure names its own solver."""

from collections.abc import Callable

from riskbounds._dependence.free import convex, tail_probability, var
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import Measure
from riskbounds._verify.problem import Answer, Problem

_SOLVERS: dict[str, Callable[[Problem], Answer]] = {
    "var": var.solve,
    "tail probability": tail_probability.solve,
    "convex": convex.solve,
}
# For the other measures, the comonotonic value is the worst.
COMONOTONIC: dict[str, Callable[[Measure, Portfolio], float]] = {
    "var": var.comonotonic,
    "tail probability": tail_probability.comonotonic,
}


def solve(problem: Problem) -> Answer:
    """The extreme over every dependence."""
    return _SOLVERS[problem.measure._solver](problem)
