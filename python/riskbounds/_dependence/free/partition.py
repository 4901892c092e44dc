"""The search for cells on which a comonotonic sum is enclosed closely.

The cells are a step h apart in the logit. The measure of their means is short of the truth by about
c h^2, so each round quarters h, and Richardson's extrapolation gives the estimate.
"""

import math

import numpy as np

from riskbounds._marginals import spacing
from riskbounds._marginals.families import Normal
from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._search.bracket import Bracket
from riskbounds._search.refinement import Round, Rounds, refine
from riskbounds._verify import comonotonic
from riskbounds._verify.comonotonic import Comonotonic, ComonotonicAtoms, ComonotonicSum, Shortfall
from riskbounds._verify.countermonotonic import Countermonotonic
from riskbounds._verify.entropic import NormalSum, RemoteAtoms
from riskbounds._verify.problem import Problem

FIRST_STEP, _FINEST_STEP, REFINEMENT = 0.5, 1e-3, 4
MOST_CELLS = 2**22
# A gap that is still infinite at this step will stay so.
_STEP_TO_GIVE_UP = 0.1
# The relative gap to reach, for a smooth measure and for one with a kink, at which a knot is put.
_SMOOTH_GAP, _KINKED_GAP = 2e-7, 1e-10
_BOUNDED_TAIL_LOGIT, _OPPOSED_LOGIT = 25.0, 30.0


def jumps_of(portfolio: Portfolio) -> list[Points]:
    """The laws' jumps, unless there are too many to evaluate every law at."""
    found = {id(each): each for law in portfolio.laws if (each := law.jumps) is not None}
    count = sum(each.below.size for each in found.values())
    return list(found.values()) if count * len(portfolio.laws) <= 8 * MOST_CELLS else []


def whole() -> Comonotonic:
    """The comonotonic coupling as one cell."""
    return Comonotonic(np.array([0.0, 1.0]), np.array([1.0, 0.0]))


def at_step(problem: Problem, step: float, *more: Points) -> ComonotonicSum:
    """Cells `step` apart in the logit, with the laws' jumps and any `more` among their edges."""
    portfolio = problem.portfolio
    if portfolio.atomic:
        return ComonotonicAtoms()
    unbounded = np.isinf(portfolio.supports).any(axis=0)
    reach = np.where(unbounded, comonotonic.remotest_logit(problem.measure), _BOUNDED_TAIL_LOGIT)
    levels = spacing.levels(step, *reach)
    return Comonotonic.at(Points.at([0.0, 1.0]), levels, *jumps_of(portfolio), *more)


def opposed(portfolio: Portfolio, step: float, reach: float = _OPPOSED_LOGIT) -> Countermonotonic:
    """Two opposed risks, on cells `step` apart in the logit and at either's jumps."""
    jumps = jumps_of(portfolio)
    levels = spacing.levels(step, reach, reach)
    return Countermonotonic.at(levels, *jumps, *(each.mirrored() for each in jumps))


def evaluation(bracket: Bracket, problem: Problem) -> tuple[ComonotonicSum, float]:
    """How best to evaluate the comonotonic sum of a problem, and an estimate of its measure."""
    measure, portfolio = problem.measure, problem.portfolio
    best: ComonotonicSum
    if measure._shortfall_level:
        best = Shortfall()
    elif measure._exponential_rate and all(isinstance(law, Normal) for law in portfolio.laws):
        best = NormalSum()
    elif portfolio.atomic:
        best = ComonotonicAtoms()
        bounded = not any(right.scale for _, right in portfolio.tails)
        if measure._exponential_rate and bounded and best.ends(problem).extrapolated:
            best = RemoteAtoms()
    else:
        search = _CellSearch(bracket.within(problem, fixed_gap=0.0))
        refine(search.bracket, search.rounds())
        bracket.inherit_limits(search.bracket)
        return search.best, search.estimate
    return best, best.ends(problem).estimate


class _CellSearch:
    def __init__(self, bracket: Bracket) -> None:
        self.bracket, self.estimate = bracket, math.nan
        self.best: ComonotonicSum = whole()

    def _kink(self, value: float) -> float | None:
        expectation = self.bracket.problem.measure._expectation(0.0, value)
        return expectation.kink if expectation else None

    def rounds(self) -> Rounds:
        bracket, problem = self.bracket, self.bracket.problem
        portfolio, kinked = comonotonic.collapsed(problem.portfolio), self._kink(0.0) is not None
        wanted = min(problem.accuracy, _KINKED_GAP if kinked else _SMOOTH_GAP)
        step, coarser, knots, upcoming = FIRST_STEP, math.nan, list[Points](), Round()
        while True:
            yield upcoming
            self.best = cells = at_step(problem, step, *knots)
            bracket.prove(cells)
            bracket.attain(cells)
            lower, self.estimate, upper, _ = cells.ends(problem)
            # What finer cells can close, as against the errors of the means.
            error, means = self.estimate - lower, self.estimate
            reducible = upper - lower - 2 * error
            if math.isfinite(coarser) and not kinked:  # a knot would spoil the extrapolation
                correction = (means - coarser) / (REFINEMENT**2 - 1)
                self.estimate += min(max(correction, 0.0), max(reducible, 0.0))
            edges = cells.edges(portfolio)
            finest = step < _FINEST_STEP or edges.below.size * len(portfolio.laws) > MOST_CELLS
            if reducible <= wanted * abs(means) or finest:
                return
            if (kink := self._kink(means)) is not None:
                sums = portfolio.total(portfolio.bound(edges[1:-1], +1))
                knots.append(Points.from_logit(np.interp([kink], sums, edges[1:-1].logit)))
            cheap = step >= _STEP_TO_GIVE_UP if math.isinf(reducible) else reducible > error
            step, coarser, upcoming = (
                step / REFINEMENT,
                means,
                Round(cheap=cheap, growth=REFINEMENT),
            )
