"""The greatest or the least convex measure, when groups of risks are independent of each other.

The convex order survives independent sums. So each group takes its own greatest or least sum, and

    the measure = that of T_1 + ... + T_k, for independent T_g with the laws of those sums.

Each round encloses the T_g on narrower cells, and on grids with more rows.
"""

import math

from riskbounds._dependence.free import convex, partition, solver
from riskbounds._dependence.independent import group_sums
from riskbounds._dependence.independent.trusted.groups import (
    Additive,
    GroupLaws,
    IndependentGroups,
    Product,
)
from riskbounds._measures.base import ConvexMeasure
from riskbounds._search.bracket import Bracket
from riskbounds._search.refinement import COSTLY_CELLS, Round, Rounds, refine
from riskbounds._support import resources
from riskbounds._verify.checker import Proposal

_FIRST_STEP, _FIRST_ROWS, _LEAST_ROWS = 0.125, 1024, 64
# To arrange a group costs more than to add the groups, and mostly errs less. So the first try has
# coarse groups, of this step and so many rows, and adds them at this step.
_COARSE_GROUPS, _STEP_FOR_COARSE_GROUPS = (1 / 16, 256), 1 / 32
# The gap falls about as this power of the step. A round shrinks that by so much.
_RATE, _MARGIN, _LEAST_SHRINK, _MOST_SHRINK = 1.8, 1.05, 2.0, 4.0
# Within so many times the tolerance, another round is worth a try if the last gained what is left.
_NEARLY_CLOSED = 2
_MOST_PAIRS, _MOST_CELLS = 2**23, 2**21
_BYTES_PER_PAIR = _BYTES_PER_CELL = 100


def solve(bracket: Bracket, known: IndependentGroups) -> Proposal:
    problem = bracket.problem
    if found := convex.if_infinite(bracket, Product((partition.whole(),) * len(known.columns))):
        return found
    if problem.measure._adds_if_independent:
        return _added_up(bracket, known)
    for group in dict.fromkeys(known.portfolios):
        convex.require_means(problem.on(group))
    refine(bracket, _finer_cells(bracket, known))
    # Two-point laws err about twice as much as means do.
    means, ends = (bracket.lower, bracket.upper)[:: problem.sign]
    return convex.proposal(bracket, (2 * means + ends) / 3)


def _bytes(measure: ConvexMeasure, step: float) -> int:
    return _BYTES_PER_PAIR * len(group_sums.levels(measure, step).below) ** 2


def _finer_cells(bracket: Bracket, known: IndependentGroups) -> Rounds:
    problem, limit = bracket.problem, bracket.options.memory_limit
    measure, step, rows = problem.measure, _FIRST_STEP, float(_FIRST_ROWS)
    most_rows = min(_MOST_CELLS, limit / _BYTES_PER_CELL) / max(map(len, known.columns))
    while _bytes(measure, step) > limit and step < 1:
        step *= 2
    resources.within_memory(_bytes(measure, step), limit, "The coarsest convolution")

    def offer(step: float, of_groups: float, rows: float) -> None:
        n = int(max(min(rows, most_rows), _LEAST_ROWS))
        found = {
            group: group_sums.extreme(bracket.within(problem.on(group), 0.0), of_groups, n)
            for group in dict.fromkeys(known.portfolios)
        }
        outer, inner = zip(*(found[group] for group in known.portfolios), strict=True)
        logits = group_sums.levels(measure, step).logit
        bracket.prove(GroupLaws(outer, logits))
        bracket.attain(Product(inner, logits=logits))

    arranged = problem.sign < 0 and max(map(len, known.columns)) > 2
    if arranged and problem.portfolio.atomic and _bytes(measure, _STEP_FOR_COARSE_GROUPS) <= limit:
        yield Round(cheap=True)
        offer(_STEP_FOR_COARSE_GROUPS, *_COARSE_GROUPS)
        rows *= (step / _STEP_FOR_COARSE_GROUPS) ** 2
        step = _STEP_FOR_COARSE_GROUPS
    # Only a finer step shows what a finer step gains, so two rounds are always worth a try.
    hopeful, before = True, math.inf
    while (size := _bytes(measure, step)) <= _MOST_PAIRS * _BYTES_PER_PAIR or size > limit:
        yield Round(cheap=hopeful, cells=COSTLY_CELLS, bytes=size)
        offer(step, step, rows)
        gap, aim, finer = bracket.gap, bracket.aim, _next_step(bracket, step)
        within_reach = gap < _NEARLY_CLOSED * aim and gap - aim < before - gap
        hopeful, before = within_reach or gap < before == math.inf, gap
        step, rows = finer, rows * (step / finer) ** 2


def _next_step(bracket: Bracket, step: float) -> float:
    """One that should close the gap, as far as there is room; or else half of this one."""
    room = min(_MOST_PAIRS * _BYTES_PER_PAIR, bracket.options.memory_limit)
    excess = bracket.gap / bracket.aim if bracket.aim and math.isfinite(bracket.gap) else 1.0
    finer = step / min(max(_MARGIN * max(excess, 1.0) ** (1 / _RATE), _LEAST_SHRINK), _MOST_SHRINK)
    # It is no finer than the finest half, quarter and so on of the first that there is room for.
    least = _FIRST_STEP * 2.0 ** math.ceil(math.log2(step / _FIRST_STEP) - 1)
    while least > finer and _bytes(bracket.problem.measure, least / 2) <= room:
        least /= 2
    return max(finer, least)


def _added_up(bracket: Bracket, known: IndependentGroups) -> Proposal:
    """Each group takes its own extreme."""
    brackets = {group: bracket.within(bracket.problem.on(group)) for group in known.portfolios}
    solved = {group: solver.solve(own) for group, own in brackets.items()}
    found = [solved[group] for group in known.portfolios]
    bracket.inherit_limits(*brackets.values())
    bracket.prove(Additive(tuple(each.outer for each in found)))
    if len(couplings := [each.coupling for each in found if each.coupling]) == len(found):
        bracket.attain(Product(tuple(couplings)))
    bracket.attain(Product(tuple(each.inner for each in found)))
    estimate = math.fsum(each.estimate for each in found)
    return convex.proposal(bracket, estimate, sharp=all(each.sharp for each in found))
