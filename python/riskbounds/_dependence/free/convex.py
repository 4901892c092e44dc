"""The greatest or the least value of a convex measure.

The greatest is that of the comonotonic sum. The least lies between the measure of the majorant and
that of an arrangement of the cells' means, unless the least sum is known. With few atoms, the
linear program of `mixing` closes what is left.
"""

import math
from functools import partial

from riskbounds._dependence.free import mixing, partition
from riskbounds._dependence.free.convex_arranger import ConvexArranger
from riskbounds._dependence.free.events import EventSearch
from riskbounds._dependence.free.grids import GridSearch
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._support.options import Options
from riskbounds._support.progress import Watch
from riskbounds._verify import checker, infinite, least_sum
from riskbounds._verify.checker import Answer, Proposal
from riskbounds._verify.least_sum import KnownLeastSum, MissingMoment
from riskbounds._verify.problem import Inner, Problem

_OPPOSED_STEP = 1 / 512


def if_infinite(bracket: Bracket, comonotonic: Inner) -> Proposal | None:
    """The proposal, if a tail makes the measure infinite."""
    problem = bracket.problem
    if (found := least_sum.divergence(problem)) is None:
        return None
    bracket.prove(MissingMoment())
    bracket.attain(comonotonic)
    return bracket.proposal(problem.sign * math.inf, sharp=found.known)


def require_means(problem: Problem) -> None:
    """Only the greatest ES can do without the mean of the gains."""
    portfolio, measure = problem.portfolio, problem.measure
    for k, (left, right) in enumerate(portfolio.tails):
        if max(left.power, right.power) >= 1 and not (
            problem.sign > 0 and measure._shortfall_level
        ):
            name, side = ("LeftES", "losses") if problem.objective.negated else (measure, "gains")
            raise ValueError(
                f"{name} has no bound here: {portfolio.label(k)} has no mean, and its {side} or "
                f"another risk's have none either. Truncate the {side}, or use rb.VaR."
            )


def proposal(bracket: Bracket, estimate: float, *, sharp: bool = False) -> Proposal:
    """If the measure's upper end is infinite, so is the estimate."""
    sign = bracket.problem.sign
    if math.isinf(bracket.upper if sign > 0 else bracket.lower):
        return bracket.proposal(sign * math.inf)
    return bracket.proposal(estimate, sharp=sharp)


def comonotonic_measure(measure: ConvexMeasure, portfolio: Portfolio, rtol: float) -> Answer:
    problem = Problem.of(measure, "worst", portfolio, rtol)
    return checker.check(problem, solve(Bracket(problem, Options.checked(rtol=rtol), Watch())))


def solve(bracket: Bracket) -> Proposal:
    problem = bracket.problem
    if found := if_infinite(bracket, partition.whole()):
        return found
    if problem.sign > 0:
        require_means(problem)
        certificate, estimate = partition.evaluation(bracket, problem)
        bracket.prove(certificate)
        bracket.attain(certificate)
        return proposal(bracket, estimate, sharp=True)
    if bracket.options.theorems and (least := least_sum.problem_of(problem)):
        require_means(least.opposite)
        evaluation, estimate = partition.evaluation(bracket, least)
        bracket.prove(known := KnownLeastSum(evaluation))
        bracket.attain(known)
        return proposal(bracket, -estimate, sharp=True)
    require_means(problem)
    return _least(bracket)


def _least(bracket: Bracket) -> Proposal:
    problem, portfolio = bracket.problem, bracket.problem.portfolio
    events = EventSearch(bracket, problem.measure)
    bracket.prove(events.certificate)
    if portfolio.d == 2:
        bracket.prove(partition.opposed(portfolio, _OPPOSED_STEP))
    arranger, insist = ConvexArranger(bracket), partial(events.tighten, bracket, insist=True)
    tighten = partial(events.tighten, bracket)
    grids = GridSearch(arranger, arranger.first_rows, tighten, insist, warm_up=False)
    # With very few atoms a linear program is quicker than a fine grid, and otherwise slower.
    grids.grow(tuning.FEW_CELLS)
    if not bracket.finished and not mixing.is_tiny(portfolio):
        grids.grow()
    if not bracket.finished and mixing.has_program(problem):
        mixing.close(bracket)
    grids.grow()
    grids.polish()
    if not bracket.finished:  # where a far tail decides, a grid can do worse than no search at all
        insist()
        if not infinite.divergence(problem.measure, portfolio, worst=True):
            own = bracket.within(problem.opposite)
            bracket.attain(partition.evaluation(own, own.problem)[0])
    return proposal(bracket, bracket.best_guess)
