"""The worst or the best probability that the sum exceeds a threshold.

In a window's sign, both cases ask for the greatest mass on which the signed sum reaches a goal. For
the worst case that mass is the probability, and for the best it is the rest.

The outer end is the least mass whose convolution bound is below the goal. It is sought on one
sketch of the laws, and only the result is proven. The inner end is an arrangement of a slightly
smaller mass.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from riskbounds._dependence.free import packing
from riskbounds._dependence.free.reach import Reach, goal_of, raised_threshold
from riskbounds._evidence import joint_law as joint
from riskbounds._evidence.joint_law import RowLaw
from riskbounds._marginals.law import level_of
from riskbounds._marginals.levels import EVERY_LEVEL, Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import Measure
from riskbounds._measures.quantile import TailProbability
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.simplex import Effort
from riskbounds._support.allowances import PROGRAM_MASS
from riskbounds._support.options import Options
from riskbounds._support.types import Floats
from riskbounds._verify import plans, status, tail_prices
from riskbounds._verify.certificate import Argument, End, evident
from riskbounds._verify.problem import Answer, Problem
from riskbounds._verify.window import Window

# The first steps of a search that starts near its root, or very near, in logits.
_NEARBY_STEP, _VERY_NEAR_STEP = 0.1, 0.05
_LEAST_REST = 1e-15


def comonotonic(measure: Measure, portfolio: Portfolio) -> float:
    assert isinstance(measure, TailProbability)

    def floor(points: Points) -> Floats:
        return portfolio.total(portfolio.bound(points, -1))

    level = level_of(floor, np.array([raised_threshold(portfolio, measure.threshold)]))
    if portfolio.atomic:  # the search ends within rounding of a jump, which is the answer
        atoms = portfolio.quantile(level)
        ends = [
            law.level_of(atom).above[0] for law, atom in zip(portfolio.laws, atoms, strict=True)
        ]
        return float(max(ends)) if level.below[0] > 0 else 1.0
    return float(level.above[0])


def standard(portfolio: Portfolio, threshold: float, sign: int, options: Options) -> Window:
    """The least window found whose standard bound is on the right side of the threshold."""
    reach = Reach(portfolio, sign, options, only_standard=True)
    goal = goal_of(portfolio, threshold, sign)
    if reach.extremes[1] < goal:
        return Window(portfolio, sign, 0.0, 1.0)
    found = reach.outer(goal, reach.estimate(goal))
    return found[0] if found else reach.search.window


def _probability(window: Window) -> float:
    return window.mass if window.sign > 0 else window.rest


def _outer_end(window: Window, end: End) -> End:
    probability = _probability(window)

    def argument() -> Argument:
        inner = end.argument()
        beside, bound = ("not above", "at most") if window.sign > 0 else ("above", "at least")
        conclusion = (
            f" That sum is {beside} the threshold, so the probability of exceeding the threshold "
            f"is {bound} {probability:.12g}."
        )
        return inner._replace(statement=inner.statement + conclusion)

    return End(probability, probability, argument)


def solve(problem: Problem) -> Answer:
    assert isinstance(problem.measure, TailProbability)
    portfolio, sign, options = problem.portfolio, problem.sign, problem.options
    goal = goal_of(portfolio, problem.measure.threshold, sign)
    reach = Reach(portfolio, sign, options)
    everything, nothing = (1.0, 0.0) if sign > 0 else (0.0, 1.0)
    bracket = problem.bracket(evident(everything, "A probability lies between 0 and 1."))
    bracket.attain(nothing, joint.together(portfolio, EVERY_LEVEL, EVERY_LEVEL))

    least, greatest = reach.extremes
    if least >= goal or greatest < goal:
        bracket.by_theorem = everything if least >= goal else nothing
        bracket.prove(
            evident(bracket.by_theorem, "Every possible sum is on one side of the threshold.")
        )
        assert bracket.joint is not None
        bracket.attain(bracket.by_theorem, bracket.joint)
        return Answer.of(bracket, bracket.by_theorem, theorem=options.theorems)

    logit, window = reach.estimate(goal), reach.search.window
    if options.theorems and (sharp := reach.by_theorem(goal, logit)):
        bracket.by_theorem = _probability(reach.search.window_at(sharp[0]))
        if sharp[1]:
            bracket.prove(_outer_end(*sharp[1]))
        if status.is_narrow(bracket):
            return replace(Answer.of(bracket, bracket.outer.value, theorem=True), joint=None)
        bracket.by_theorem = nothing
    if found := reach.outer(goal, logit):
        window = found[0]
        bracket.prove(_outer_end(window, found[1]))

    if not bracket.closed:
        _attain(reach, window, goal, bracket)
    if not bracket.finished:
        careful = replace(reach, thorough=True)
        logit = careful.estimate(goal, sign * min(logit, tuning.TAIL_LOGIT), _VERY_NEAR_STEP)
        if found := careful.outer(goal, logit):
            bracket.prove(_outer_end(*found[:2]))
    return Answer.of(bracket, bracket.inner if portfolio.atomic else bracket.outer.value)


def _within_outer(bracket: Bracket, probability: float) -> float:
    return (min if bracket.sign > 0 else max)(probability, bracket.outer.value)


def _attain(reach: Reach, outer: Window, goal: float, bracket: Bracket) -> None:
    """Arrange a window just short of the outer one, and step back until its sums reach the goal."""
    sign, small = reach.sign, packing.is_small(outer)
    all_atoms = outer.rest == 0 and reach.portfolio.atomic
    back = 0.0 if all_atoms else tuning.TAIL_STEP_BACK * bracket.allowed
    for attempt in range(tuning.TAIL_ATTEMPTS):
        if back >= outer.mass:
            return
        window = replace(outer, mass=outer.mass - back, rest=outer.rest + back)
        most_cells = tuning.CELLS_BEFORE_PROGRAM if small and attempt == 0 else math.inf
        tried = reach.arranged(window, goal, bracket.watch, most_cells)
        bracket.out_of_memory = tried.out_of_memory
        assert isinstance(tried.joint, RowLaw)
        if reached := sign * tried.attained >= goal:
            below, mass, above = map(float, tried.joint.span.masses)
            probability = mass if sign > 0 else above + below
            bracket.attain(_within_outer(bracket, probability), tried.joint)
        if small and attempt == 0 and not bracket.finished:
            seed = packing.seed_from(outer, tried)
            _close_by_program(outer, goal, bracket, seed, reach.options.memory_limit)
        elif reached:
            return
        if bracket.closed or (bracket.finished and bracket.attained not in (0.0, 1.0)):
            return
        if most_cells == math.inf:
            enough = outer.mass - _mass_with_room(reach, window, goal, sign * tried.attained)
            back = max(enough, tuning.TAIL_STEP_GROWTH * back, bracket.allowed)
        else:
            back = tuning.TAIL_STEP_BACK * bracket.allowed


def _mass_with_room(reach: Reach, window: Window, goal: float, attained: float) -> float:
    """The mass at which the bound is as far above the goal as `attained` was below the bound."""
    missing = reach.search.at(window.mass)[1] - attained
    guess = reach.sign * math.log(window.mass / max(window.rest, _LEAST_REST))
    logit = reach.estimate(goal + tuning.TAIL_ROOM * missing, guess, _NEARBY_STEP)
    return float(scipy.special.expit(logit))


def _close_by_program(
    window: Window, goal: float, bracket: Bracket, seed: Floats | None, memory_limit: float
) -> None:
    program = packing.PackingProgram(window, goal, seed, Effort(bracket), memory_limit)
    best = last = None
    for last in program.rounds(goal):
        best = last if best is None or last.bound < best.bound else best
        probability = last.mass if window.sign > 0 else 1 - best.bound
        if best.bound - last.mass <= bracket.tolerance.rtol * probability / 2:
            break
    if last is None or best is None:
        return
    end = tail_prices.mass_bound(window, best.prices, goal)
    if window.sign < 0:
        rest = 1 - end.value
        end = replace(
            end,
            value=rest if rest > PROGRAM_MASS else 0.0,
            estimate=1 - end.estimate,
        )
    bracket.prove(end)
    packed = plans.packing(window, last.plan)
    if packed and packed.least_sum >= goal:
        probability = packed.mass if window.sign > 0 else float(packed.law.span.above)
        # Within the program's rounding, the plan may seem to pass the outer end.
        if abs(probability - bracket.outer.value) <= PROGRAM_MASS * packed.mass:
            probability = _within_outer(bracket, probability)
        bracket.attain(probability, packed.law)
