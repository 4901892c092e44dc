"""The extreme VaR, ES or tail probability, when the variance of the sum is capped.

The outer end is the best of Cantelli's, the free one and, for atoms, that of `centres`. The inner
end comes from the free coupling with its other levels evened out, from `lifts`, from `patterns`, or
for risks with two values from `loans`.
"""

import math
from dataclasses import replace

from riskbounds._dependence.free import solver
from riskbounds._dependence.search import Free, remark, search
from riskbounds._dependence.variance_cap import centres, loans, patterns
from riskbounds._dependence.variance_cap.candidates import Candidates
from riskbounds._dependence.variance_cap.lifts import LiftSearch
from riskbounds._dependence.variance_cap.trusted.cantelli import Cantelli
from riskbounds._dependence.variance_cap.trusted.cap import Capped
from riskbounds._dependence.variance_cap.trusted.exchangeable import two_values
from riskbounds._measures.expectations import Variance
from riskbounds._measures.objectives import Convex
from riskbounds._search.bracket import Bracket
from riskbounds._verify import checker
from riskbounds._verify.checker import Answer, Opposite, Proposal
from riskbounds._verify.least_sum import KnownLeastSum
from riskbounds._verify.problem import Problem

# The gaps that a search may leave with no other being tried, as shares of the value.
_LEFT_BY_PROGRAM, _LEFT_BY_LIFTS, _LEFT_BY_LOANS = 0.15, 0.03, 0.02
# From so many loans on, grids take seconds, and are too coarse to close a small gap.
_MANY_LOANS = 256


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
    candidates, identical = Candidates(bracket, constraint), two_values(problem.portfolio)
    lifts, settled = LiftSearch(candidates), bool(identical)
    if identical:
        loans.attain_with_identical(candidates, identical)
    elif (tops := loans.tops_of(problem)) is not None:
        loans.attain_with_different(candidates, tops)
        many = problem.portfolio.d >= _MANY_LOANS
        settled = bracket.finished or (many and not candidates.leaves_more_than(_LEFT_BY_LOANS))
    if not settled:
        candidates.offer(lifts.arranger.even(lifts.first_rows))
    if bracket.coupling is None and patterns.fits(problem, bracket.options.memory_limit):
        patterns.even_out(candidates)
    if bracket.coupling is None:
        _seek_least_variance(lifts, constraint)
    if bracket.coupling is None:  # if any law obeys the cap, it is within the other case's end too
        bracket.attain(Opposite(_free(bracket, problem.opposite.free).proposal.outer))
        bracket.attain(Opposite(Cantelli()))
        return bracket.proposal((bracket.lower + bracket.upper) / 2)
    # The least sum in convex order has the least variance too.
    if isinstance(unbounded.inner, KnownLeastSum) and bracket.attain(unbounded.inner) > -math.inf:
        return unbounded
    if not bracket.finished and not settled:
        if free().lower <= bracket.upper:
            lifts.reduce_variance(free())
        if not convex or problem.sign > 0:
            _close(lifts)
    sharp = free().status == "exact" and bracket.outer is unbounded.outer
    return bracket.proposal(
        bracket.estimate if sharp and bracket.closed else bracket.lower, sharp=sharp
    )


def _close(lifts: LiftSearch) -> None:
    """The lifts suit a sum that can be nearly flat in two states. Sparse risks that cannot reach
    Cantelli's end need the program. The other search follows only if enough is left."""
    candidates = lifts.candidates
    bracket, problem = candidates.bracket, candidates.problem
    if problem.portfolio.atomic and not bracket.finished:
        centres.tighten(bracket)
    if bracket.finished:
        return
    fits = patterns.fits(problem, bracket.options.memory_limit)
    if fits and patterns.is_sparse(problem) and not isinstance(bracket.outer, Cantelli):
        patterns.attain(candidates)
        if candidates.leaves_more_than(_LEFT_BY_PROGRAM):
            lifts.grow()
        return
    lifts.grow()
    if fits and candidates.leaves_more_than(_LEFT_BY_LIFTS):
        patterns.attain(candidates)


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
