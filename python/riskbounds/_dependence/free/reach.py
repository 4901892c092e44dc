"""The greatest mass on which the sum can reach a goal.

The greatest quantile falls as the mass m above it grows. So the mass sought is the root, in the
logit of m, of  (the greatest quantile at m) - goal.  It is found on one sketch of the laws, and
only the result is checked. Tail probabilities ask this, and so does a VaR given regimes, of each
state.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from riskbounds._dependence.free import intervals
from riskbounds._dependence.free.grids import GridSearch
from riskbounds._dependence.free.intervals import IntervalSearch
from riskbounds._dependence.free.var_arranger import VarArranger
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.roots import crossing
from riskbounds._support.options import Options
from riskbounds._verify import checker
from riskbounds._verify.convolution import QuantileReaches, QuantileShort
from riskbounds._verify.problem import Problem
from riskbounds._verify.window import Window

# A theorem's probability is found to this step of the logit.
_EXACT_LOGIT = 1e-10
# If the root itself is not attained, logits this far short of it are tried.
_STEPS_BACK = (4 * _EXACT_LOGIT, 1e3 * _EXACT_LOGIT, 1e5 * _EXACT_LOGIT)
# Shares of rtol: for the sketch, and for the search over the logit.
_SKETCH_SHARE, _LOGIT_SHARE = 1 / 4, 1 / 50
# Where nothing better is known, the search for the logit starts this far out, with this step.
_FIRST_LOGIT, _FIRST_STEP = 3.0, 2.0
# Root searches need values that are neither 0 nor infinite.
_TINY, _FAR = 1e-300, 1e3


def extremes(problem: Problem) -> list[float]:
    """The least and the greatest sum."""
    return list(problem.portfolio.total(problem.portfolio.supports).tolist())


@dataclass(frozen=True)
class Reach:
    """For a problem of a tail probability."""

    problem: Problem
    options: Options
    only_standard: bool = False
    thorough: bool = False

    @cached_property
    def search(self) -> IntervalSearch:
        problem, rtol = self.problem, self.problem.rtol * _SKETCH_SHARE
        window = Window(problem.portfolio)
        return IntervalSearch(window, rtol, self.options, self.only_standard, self.thorough)

    def estimate(self, goal: float, guess: float | None = None, step: float = _FIRST_STEP) -> float:
        """The logit of the mass, by the sketch."""
        aim = goal - tuning.BELOW_WHOLE if self.problem.portfolio.integral else goal
        if guess is None:  # the probabilities that users ask for are small
            guess = _FIRST_LOGIT if self.problem.exceedance.less_one else -_FIRST_LOGIT
        return self.search.logit_below(aim, guess, step, self.problem.rtol * _LOGIT_SHARE)

    def outer(self, logit: float) -> QuantileShort | None:
        """A mass, at the logit or a little beyond, whose bound is below the goal."""
        step, goal = self.problem.rtol * _LOGIT_SHARE, self.problem.exceedance.goal
        while logit <= tuning.TAIL_LOGIT:
            window = self.search.window_at(logit)
            proposal, sketched = self.search.at(window.mass)
            short = QuantileShort(window.mass, window.rest, proposal)
            bound = checker.outer_end(proposal, short.quantile(self.problem)).value
            if bound < goal:
                return short
            further = logit
            if math.isfinite(bound - sketched):  # aim lower by as much as the sketch was off
                further = self.estimate(goal - (bound - sketched), logit, 4 * step)
            logit, step = max(further, logit + step), 4 * step
        return None

    def by_theorem(self, bracket: Bracket, logit: float) -> None:
        """Where the convolution bound is sharp, offer both ends from either side of the root."""
        goal = self.problem.exceedance.goal
        size, attained = abs(goal) or _TINY, -math.inf

        def excess(logit: float) -> float:
            nonlocal attained
            window = self.search.window_at(logit)
            quantile = QuantileShort(window.mass, window.rest, bracket.outer).quantile(self.problem)
            if (found := intervals.by_theorem(quantile)) is None:
                raise LookupError
            sharp, bound = found
            bracket.prove(QuantileShort(window.mass, window.rest, bound))
            if bracket.attain(QuantileReaches(window.mass, window.rest, sharp)) > -math.inf:
                attained = max(attained, logit)
            upper = checker.outer_end(bound, quantile).value
            distance = max(abs(math.asinh((upper - goal) / size)), _TINY)
            return -distance if upper < goal else min(distance, _FAR)

        limits, step = (self.search.least_logit, tuning.TAIL_LOGIT), 10 * self.problem.rtol
        try:
            root = min(crossing(excess, logit, step, limits, _EXACT_LOGIT), limits[1])
            for back in _STEPS_BACK:
                if attained < root - back and root > limits[0]:
                    excess(root - back)
        except LookupError:
            return


def arranged(bracket: Bracket, search: IntervalSearch, goal: float, most_cells: float) -> None:
    """Arrange the bracket's window until its least sum reaches the goal, or stops rising."""
    window = bracket.problem.window
    # On a jump, the sketch would read the atoms beyond the window.
    mass = window.mass if window.strict else window.mass * (1 - tuning.OFF_A_JUMP)
    proposal, sketched = search.at(mass, quickly=True)
    # The sketch stands in for an outer end, since this bracket only steers.
    bracket.goal, bracket.fixed_gap = goal, max(0.0, sketched - goal) * (1 - 1e-9)
    bracket.upper = goal + bracket.fixed_gap
    arranger = VarArranger(bracket)
    GridSearch(arranger, arranger.rows_for(proposal)).grow(most_cells)
