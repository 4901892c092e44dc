"""The extreme when two risks seldom exceed their VaRs together.

The worst VaR and ES have `Squares` as their outer end, and `LatentClasses` as their inner one. A
tail probability is the mass at which those of the VaR pass the threshold. Any other outer end is
that of the marginals alone, and independence obeys every cap.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from riskbounds._dependence.independent.solver import attain_independently
from riskbounds._dependence.pairs.searches import Searches
from riskbounds._dependence.pairs.trusted.caps import Paired
from riskbounds._dependence.search import Free, offer_free, search
from riskbounds._measures.objectives import Convex, Exceedance, Quantile
from riskbounds._search.bracket import Bracket
from riskbounds._support.threads import side_by_side
from riskbounds._verify.checker import Proposal
from riskbounds._verify.convolution import QuantileShort
from riskbounds._verify.problem import Problem

# The search for a tail probability tries so many masses for each end, with this share of the work.
_OUTER_MASSES, _INNER_MASSES, _EFFORT_PER_MASS = 4, 3, 0.5
# Its outer end starts this many times below the free one, and its inner end below that.
_FIRST_FALL, _SECOND_FALL = 2.0, 1.3
# The last squares serve masses within this factor, which are bisected so many times.
_NEARBY, _BISECTIONS = 1.5, 10
_MOST_FALL, _MOST_MASS = 30.0, 0.97
# The inner end aims this share of the mass lower, since its search varies.
_CAUTION = 0.02


def is_raised(problem: Problem) -> bool:
    """Whether large losses together raise the objective, which is what caps can prevent."""
    objective = problem.objective
    return not objective.negated and (not isinstance(objective, Convex) or objective.sign > 0)


@search.register
def _(constraint: Paired, bracket: Bracket, free: Free) -> Proposal:
    problem, objective = bracket.problem, bracket.problem.objective
    offer_free(bracket, free)
    finite = math.isfinite(bracket.upper)
    if is_raised(problem) and finite and not bracket.finished:
        searches = Searches(constraint, bracket.options, bracket.watch)
        if isinstance(objective, Exceedance):
            _probability(bracket, replace(searches, effort=_EFFORT_PER_MASS))
        else:
            _on_the_tail(bracket, searches)
        bracket.out_of_time |= bracket.watch.expired
    if bracket.coupling is None or not (is_raised(problem) or bracket.finished):
        attain_independently(bracket, free)
    return bracket.proposal(estimate(bracket))


def estimate(bracket: Bracket) -> float:
    """The inner end of an open interval may be far off, and the outer one is the prudent figure."""
    return bracket.best_guess if bracket.closed else bracket.estimate


def _on_the_tail(bracket: Bracket, searches: Searches) -> None:
    problem = bracket.problem
    quantile = isinstance(problem.objective, Quantile)
    mass = problem.window.mass if quantile else problem.measure._extreme_mass
    has_theorem = quantile or problem.measure._shortfall_level
    # The outer end is the value, so it has the first claim on a time limit.
    outer, inner = side_by_side(
        lambda: searches.squares(mass, quantile) if has_theorem else None,
        partial(searches.tail, mass, quantile),
        # The user's own functions need not be safe in threads.
        problem.workers > 1 and problem.portfolio.atomic,
    )
    if outer:
        bracket.prove(outer[0])
    if inner:
        bracket.attain(inner[0])


def _secant(
    value_at: Callable[[float], float], goal: float, mass: float, slope: float, steps: int
) -> tuple[float, float]:
    """About the mass at which a falling value is the goal, and its slope in the mass's logarithm.
    `slope` is a guess at that."""
    before: tuple[float, float] | None = None
    for _ in range(steps):
        if not math.isfinite(value := value_at(mass)):
            mass /= _FIRST_FALL
            continue
        if before and mass != before[0] and (value - before[1]) * (mass - before[0]) < 0:
            slope = (value - before[1]) / math.log(mass / before[0])
        step = (goal - value) / slope if slope < 0 else math.copysign(1.0, value - goal)
        step = min(max(step, -math.log(_MOST_FALL)), math.log(_MOST_FALL))
        before, mass = (mass, value), min(mass * math.exp(step), _MOST_MASS)
    return mass, slope


def _probability(bracket: Bracket, searches: Searches) -> None:
    goal, most, found = bracket.problem.exceedance.goal, min(bracket.upper, _MOST_MASS), []
    if not most > 0:
        return

    def outer(mass: float) -> float:
        found.append(searches.squares(mass, True))
        return found[-1][1]

    def inner(mass: float) -> float:
        if bracket.finished or (tail := searches.tail(mass * (1 - _CAUTION), True)) is None:
            return math.nan
        bracket.attain(tail[0])
        return tail[1]

    mass, slope = _secant(outer, goal, most / _FIRST_FALL, 0.0, _OUTER_MASSES)
    outer(mass := min(mass, most))
    low, high = mass / _NEARBY, min(mass * _NEARBY, bracket.upper)
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        short = bracket.prove(QuantileShort(middle, 1 - middle, found[-1][0])) < math.inf
        low, high = (low, middle) if short else (middle, high)
    _secant(inner, goal, min(bracket.upper, most) / _SECOND_FALL, slope, _INNER_MASSES)
