"""What the solvers for regimes have in common."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from riskbounds._dependence.regimes.trusted.states import State
from riskbounds._search.bracket import Bracket
from riskbounds._search.simplex import Effort
from riskbounds._support.options import Options
from riskbounds._verify.problem import Answer, Problem

# The linear programs of this many states get the effort of a whole problem each; more share it.
_STATES_WITH_OWN_EFFORT = 4


class Found(NamedTuple):
    """The arguments of `Answer.of`, while the bracket may still be narrowed."""

    bracket: Bracket
    value: float
    theorem: bool = False
    note: str = ""

    def answer(self) -> Answer:
        return Answer.of(self.bracket, self.value, theorem=self.theorem, note=self.note)


def threads(problem: Problem, states: Sequence[State]) -> tuple[int, Options]:
    """How many states to work on at once, and the options for each.

    Only atoms and our own measures are known not to call the user's code. Each state gets the same
    share of the memory for any number of threads, so that the result does not depend on that.
    """
    options, arranged = problem.options, sum(state.portfolio.d > 1 for state in states)
    options = replace(options, memory_limit=options.memory_limit / max(arranged, 1))
    measure = problem.measure
    ours = type(measure).evaluate.__module__.startswith("riskbounds.")
    calls_back = not ours or any(map(callable, vars(measure).values()))
    if arranged < 2 or calls_back or not all(state.portfolio.atomic for state in states):
        return 1, options
    return options.workers, replace(options, workers=1)


def effort_for(bracket: Bracket, programs: int) -> Effort:
    effort = Effort(bracket)
    effort.left *= min(programs, _STATES_WITH_OWN_EFFORT)
    return effort
