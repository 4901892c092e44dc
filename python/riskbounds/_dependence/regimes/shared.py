"""What the solvers for regimes have in common."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from riskbounds._dependence.regimes.trusted.states import InStates, State
from riskbounds._measures.objectives import Convex
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.effort import Effort
from riskbounds._support.progress import Watch
from riskbounds._support.threads import Here, There, each_in_threads
from riskbounds._verify.problem import Problem

# The linear programs of this many states get the effort of a whole problem each; more share it.
_STATES_WITH_OWN_EFFORT = 4


class StateWork:
    """How the states share the threads, the time and the memory.

    With few risks, threads would mostly wait for the interpreter. Only atoms and our own measures
    are known not to call the user's code. Each state gets the same share of the memory for any
    number of threads, so that the result does not depend on that.
    """

    def __init__(self, bracket: Bracket) -> None:
        self._bracket, options, problem = bracket, bracket.options, bracket.problem
        known = problem.known(InStates)
        # A table has an inner end without any round, in its own pairing.
        self._watch = bracket.watch if known.has_rows else Watch()
        self.states: list[State] = []
        for state in known.each_state():
            self._watch.raise_if_overrun()
            self.states.append(state)
        self.atomic = all(state.portfolio.atomic for state in self.states)
        arranged = sum(state.portfolio.d > 1 for state in self.states)
        calls_back = False
        if isinstance(problem.objective, Convex):
            ours = type(problem.measure).evaluate.__module__.startswith("riskbounds.")
            calls_back = not ours or any(map(callable, vars(problem.measure).values()))
        many = problem.marginals.d >= tuning.MANY_RISKS
        threaded = arranged > 1 and many and self.atomic and not calls_back
        self.workers = options.workers if threaded else 1
        self.options = replace(
            options,
            memory_limit=options.memory_limit / max(arranged, 1),
            workers=1 if threaded else options.workers,
        )

    def each(
        self, function: Callable[[Here], There], items: Sequence[Here], threads: bool = True
    ) -> list[There]:
        """`function` of each state's item. Raises `Overrun` once the time is up."""

        def in_time(item: Here) -> There:
            self._watch.raise_if_overrun()
            return function(item)

        return each_in_threads(in_time, items, self.workers if threads else 1)

    def problem(self, state: State) -> Problem:
        own = state.problem(self._bracket.problem)
        return Problem(own.objective, own.marginals, own.rtol, (), self.options.workers)

    def bracket(self, problem: Problem, fixed_gap: float | None = None) -> Bracket:
        return Bracket(problem, self.options, self._bracket.watch.silent, fixed_gap)

    def effort(self, programs: int) -> Effort:
        return Effort(self._bracket, min(programs, _STATES_WITH_OWN_EFFORT))
