"""The greatest probability that the sum reaches a goal.

The outer end is the least mass whose convolution bound is below the goal (see `reach`). The inner
end is an arrangement of a slightly smaller mass, whose least row sum reaches the goal. With few
atoms, the linear program of `packing` closes what is left.
"""

import math
from dataclasses import replace

import numpy as np

from riskbounds._dependence.free import coarse, packing, partition, reach
from riskbounds._dependence.free.reach import Reach
from riskbounds._marginals.law import level_of
from riskbounds._marginals.levels import Points
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.refinement import Round, Rounds, refine
from riskbounds._support import logistic
from riskbounds._support.types import Floats
from riskbounds._verify.arrangement import Rearranged
from riskbounds._verify.checker import Opposite, Proposal
from riskbounds._verify.comonotonic import Comonotonic
from riskbounds._verify.convolution import Convolution, GreatestSum, QuantileShort
from riskbounds._verify.problem import Problem
from riskbounds._verify.window import Window

# The first step of a search that starts near its root, in logits.
_NEARBY_STEP = 0.1
_LEAST_REST = 1e-15
# The inner end is first sought this share of the tolerance short of the outer one.
_STEP_BACK, _ATTEMPTS = 0.85, 5
# A further attempt leaves this many times the room that the last one missed, and steps back at
# least this many times as far.
_ROOM, _STEP_GROWTH = 1.05, 1.5
# After a miss and a success, so many attempts go this share of the way back to the miss, on grids
# that may have so many times the cells.
_RETURNS, _RETURN, _MORE_CELLS = 2, 0.2, 3


def comonotonic(problem: Problem) -> float:
    """The probability that the comonotonic sum reaches the goal."""
    portfolio = problem.portfolio

    def floor(points: Points) -> Floats:
        return portfolio.total(portfolio.bound(points, -1))

    level = level_of(floor, np.array([problem.exceedance.short]))
    if portfolio.atomic:  # the search ends within rounding of a jump, which is the answer
        pairs = zip(portfolio.laws, portfolio.quantile(level), strict=True)
        ends = [law.level_of(atom).above[0] for law, atom in pairs]
        return float(max(ends)) if level.below[0] > 0 else 1.0
    return float(level.above[0])


def standard(bracket: Bracket) -> tuple[float, float]:
    """The least mass found whose standard bound is short of the goal, and the rest."""
    problem, objective = bracket.problem, bracket.problem.exceedance
    if bracket.prove(GreatestSum()) == objective.value(0, 1):
        return 0.0, 1.0
    search = Reach(problem, bracket.options, only_standard=True)
    found = search.outer(search.estimate(objective.goal))
    return (found.mass, found.rest) if found and bracket.prove(found) < math.inf else (1.0, 0.0)


def solve(bracket: Bracket) -> Proposal:
    problem, goal = bracket.problem, bracket.problem.exceedance.goal
    least, greatest = reach.extremes(problem)
    if least >= goal or greatest < goal:
        bracket.attain(partition.whole())
        bracket.prove(GreatestSum())
        bracket.attain(Opposite(GreatestSum()))
        if bracket.gap == 0:
            return bracket.proposal(bracket.upper, sharp=bracket.options.theorems)

    if problem.portfolio.d == 1 and problem.portfolio.atomic:
        return _by_counting(bracket)

    if (coupling := coarse.sure_to_reach(bracket)) and bracket.attain(coupling) == bracket.upper:
        return bracket.proposal(bracket.upper)

    search = Reach(problem, bracket.options)
    logit, window = search.estimate(goal), search.search.window
    if bracket.options.theorems:
        sharp = bracket.within(problem)
        search.by_theorem(sharp, logit)
        bracket.prove(sharp.outer)
        if sharp.narrow:
            return sharp.proposal(sharp.upper, sharp=True)
    if found := search.outer(logit):
        window = replace(window, mass=found.mass, rest=found.rest)
        bracket.prove(found)
    if not bracket.closed:
        # There is time for one arrangement, whatever the limit.
        fallback, bracket.coupling = bracket.coupling, None
        refine(bracket, _smaller_masses(bracket, search, window))
        bracket.coupling = bracket.coupling or fallback
    if bracket.coupling is None:
        bracket.attain(partition.whole())
    if not bracket.finished:
        careful = replace(search, thorough=True)
        logit = careful.estimate(goal, min(logit, tuning.TAIL_LOGIT), _NEARBY_STEP / 2)
        before = bracket.upper
        # The arrangements so far were aimed by the outer end, and may have missed with it.
        if (found := careful.outer(logit)) and bracket.prove(found) < before - bracket.allowed:
            window = replace(window, mass=found.mass, rest=found.rest)
            refine(bracket, _smaller_masses(bracket, careful, window))
    return bracket.proposal(bracket.lower if problem.portfolio.atomic else bracket.upper)


def _by_counting(bracket: Bracket) -> Proposal:
    """One risk of atoms reaches the goal on the atoms from there up."""
    (law,), goal = bracket.problem.portfolio.laws, bracket.problem.exceedance.goal
    start = law.level_of(np.array([math.nextafter(goal, -math.inf)]))
    bracket.prove(
        QuantileShort(float(start.above[0]), float(start.below[0]), Convolution(start.above, 0.0))
    )
    bracket.attain(Comonotonic.at(start, Points.at([1.0])))
    return bracket.proposal(bracket.upper, sharp=bracket.options.theorems)


def _smaller_masses(bracket: Bracket, search: Reach, outer: Window) -> Rounds:
    """Arrange a window just short of the outer one, and step back until its sums reach the goal."""
    problem, goal, small = bracket.problem, bracket.problem.exceedance.goal, packing.is_small(outer)
    back = 0.0 if outer.rest == 0 and problem.portfolio.atomic else _STEP_BACK * bracket.allowed
    missed = None

    def arranged(back: float, most_cells: float) -> Bracket:
        tried = bracket.within(problem.at(outer.mass - back, outer.rest + back))
        reach.arranged(tried, search.search, goal, most_cells)
        bracket.out_of_memory = tried.out_of_memory
        if tried.coupling and tried.closed:
            bracket.attain(tried.coupling)
        return tried

    for attempt in range(_ATTEMPTS):
        if back >= outer.mass:
            return
        yield Round(cheap=True)
        by_program = small and attempt == 0
        tried = arranged(back, tuning.FEW_CELLS if by_program else math.inf)
        if by_program and not bracket.finished:
            packing.close_probability(bracket, outer, tried.coupling)
            back = _STEP_BACK * bracket.allowed
        elif tried.closed:
            break
        else:
            enough = outer.mass - _mass_with_room(search, tried)
            missed, back = back, max(enough, _STEP_GROWTH * back, bracket.allowed)
    if missed is not None and isinstance(found := tried.coupling, Rearranged) and tried.closed:
        cells = min(found.layers[0].rows.size * _MORE_CELLS, tuning.POLISHED_CELLS / _MORE_CELLS)
        for _ in range(_RETURNS):
            yield Round(cheap=True)
            nearer = back - _RETURN * (back - missed)
            missed, back = (missed, nearer) if arranged(nearer, cells).closed else (nearer, back)


def _mass_with_room(search: Reach, tried: Bracket) -> float:
    """The mass at which the bound is as far above the goal as the arrangement was below it."""
    window = tried.problem.window
    missing = search.search.at(window.mass, quickly=True)[1] - tried.lower
    if not math.isfinite(missing):
        return 0.0
    guess = math.log(window.mass / max(window.rest, _LEAST_REST))
    goal = search.problem.exceedance.goal + _ROOM * missing
    return float(logistic.expit(search.estimate(goal, guess, _NEARBY_STEP)))
