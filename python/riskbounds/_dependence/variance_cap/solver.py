"""The extreme VaR, ES or tail probability, when the variance of the sum is capped.

The outer end is the better of Cantelli's and the free one. The inner end comes from the free
coupling with its other levels evened out, from `lifts`, or for identical loans from a bisection.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from riskbounds._dependence.free import solver
from riskbounds._dependence.free.var_arranger import least_span
from riskbounds._dependence.search import Free, remark, search
from riskbounds._dependence.variance_cap.candidates import Candidates
from riskbounds._dependence.variance_cap.lifts import LiftSearch
from riskbounds._dependence.variance_cap.trusted.cantelli import Cantelli
from riskbounds._dependence.variance_cap.trusted.cap import Capped
from riskbounds._dependence.variance_cap.trusted.exchangeable import Exchangeable, two_values
from riskbounds._marginals.levels import Span
from riskbounds._measures.expectations import Variance
from riskbounds._measures.objectives import Convex, Quantile
from riskbounds._search.bracket import Bracket
from riskbounds._verify import checker
from riskbounds._verify.checker import Answer, Opposite, Proposal
from riskbounds._verify.least_sum import KnownLeastSum
from riskbounds._verify.problem import Problem

# The mass of an event among loans is sought from 2e-16 to 1 - 2e-16, to 3e-13 of its logit.
_REMOTEST_MASS_LOGIT, _BISECTIONS = 36.0, 48


def _free(bracket: Bracket, problem: Problem) -> Answer:
    return checker.check(problem, solver.solve(bracket.within(problem)))


@search.register
def _(constraint: Capped, bracket: Bracket, free: Free) -> Proposal:
    problem, convex = bracket.problem, isinstance(bracket.problem.objective, Convex)
    if convex and not problem.measure._shortfall_level:
        raise ValueError(
            f"rb.VarianceCap bounds VaR, ES and TailProbability, not {problem.measure._label}. The "
            "range without it still holds."
        )
    unbounded = free().proposal
    bracket.prove(unbounded.outer)
    bracket.prove(Cantelli())
    candidates, loans = Candidates(bracket, constraint), two_values(problem.portfolio)
    lifts = LiftSearch(candidates)
    if loans:
        _attain_with_loans(candidates, loans)
    else:
        candidates.offer(lifts.arranger.even(lifts.first_rows))
    if bracket.coupling is None:
        _seek_least_variance(lifts, constraint)
    if bracket.coupling is None:  # if any law obeys the cap, it is within the other case's end too
        bracket.attain(Opposite(_free(bracket, problem.opposite.free).proposal.outer))
        bracket.attain(Opposite(Cantelli()))
        return bracket.proposal((bracket.lower + bracket.upper) / 2)
    # The least sum in convex order has the least variance too.
    if isinstance(unbounded.inner, KnownLeastSum) and bracket.attain(unbounded.inner) > -math.inf:
        return unbounded
    if not bracket.finished and not loans:
        if free().lower <= bracket.upper:
            lifts.reduce_variance(free())
        if not convex or problem.sign > 0:
            lifts.grow()
    sharp = free().status == "exact" and bracket.outer is unbounded.outer
    return bracket.proposal(
        bracket.estimate if sharp and bracket.closed else bracket.lower, sharp=sharp
    )


@remark.register
def _(constraint: Capped, answer: Answer) -> str:
    if answer.proposal.coupling is None and not isinstance(answer.proposal.inner, KnownLeastSum):
        return (
            "The cap on the variance was shown to be neither possible nor impossible. The interval "
            "holds if any dependence obeys the cap, and there is no coupling."
        )
    if answer.status in ("exact", "converged"):
        return ""
    return (
        "Under a cap on the variance the outer end need not be sharp: it is proven, but may be "
        "beyond what any dependence attains."
    )


def _seek_least_variance(lifts: LiftSearch, cap: Capped) -> None:
    """Refuse a cap that is impossible."""
    bracket = lifts.candidates.bracket
    objective = Convex(Variance(), -1, bracket.problem.objective.negated)
    least = _free(bracket, replace(bracket.problem.free, objective=objective))
    if -least.upper > (most := (math.sqrt(cap.greatest) + cap.leeway) ** 2):
        raise ValueError(
            f"No dependence gives the sum a variance as low as {most:.7g}: with these marginals it "
            f"is at least {-least.upper:.7g}. Raise the cap, or the correlation."
        )
    lifts.reduce_variance(least)
    lifts.even_out()


def _attain_with_loans(candidates: Candidates, cells: Span) -> None:
    """Bisect for the greatest count, or mass, that the cap allows."""
    problem, window = candidates.problem, candidates.window
    d, expected = problem.portfolio.d, problem.portfolio.d * float(cells.width[1])

    def obeys(count: int, mass: float) -> bool:
        return candidates.offer(Exchangeable(count, float(mass))) <= candidates.cap.limit

    obeys(0, 0.0)
    if isinstance(problem.objective, Convex) and problem.sign < 0:
        return
    if window:
        mass = (
            float(least_span(window).width)
            if isinstance(problem.objective, Quantile)
            else window.mass
        )
        low, high = math.floor(expected), d + 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if obeys(middle, mass) else (low, middle)
        if low < d:  # less mass on the next count still raises an ES
            obeys(low + 1, min(mass, expected / (low + 1)))
        return
    (least, greatest), counts = problem.portfolio.supports[0], np.arange(d + 1.0)
    count = int(np.searchsorted(greatest * counts + least * (d - counts), problem.exceedance.goal))
    lowest, highest = -_REMOTEST_MASS_LOGIT, _REMOTEST_MASS_LOGIT
    for _ in range(_BISECTIONS):
        logit = (lowest + highest) / 2
        lowest, highest = (
            (logit, highest) if obeys(count, scipy.special.expit(logit)) else (lowest, logit)
        )
