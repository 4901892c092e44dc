"""The extreme when each state of the world has its own marginals, and any dependence."""

import math
from collections.abc import Callable, Sequence

from riskbounds._dependence.regimes import convex, tail_probability, var
from riskbounds._dependence.regimes.shared import Found
from riskbounds._dependence.regimes.trusted.states import State
from riskbounds._verify.certificate import End
from riskbounds._verify.problem import Problem

_SOLVERS: dict[str, Callable[[Problem, Sequence[State], End | None], Found]] = {
    "var": var.solve,
    "tail probability": tail_probability.solve,
    "convex": convex.solve,
}


def solve(problem: Problem, states: Sequence[State], known: End | None = None) -> Found:
    """`problem.portfolio` has the risks' laws over all the states.

    `known` is an outer end for every dependence, which may be the better one, and end a search.
    """
    known = known if known and math.isfinite(known.value) else None
    found = _SOLVERS[problem.measure._solver](problem, states, known)
    if known:
        found.bracket.prove(known)
    return found
