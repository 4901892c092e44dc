"""The worst or the best VaR, ES or tail probability, when the variance of the sum is capped.

The outer end is the better of Cantelli's and the free one. Every joint law that a search proposes
goes through `Offers`, which counts it only if its variance is proven to obey the cap.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from riskbounds._dependence.free import solver as _solvers
from riskbounds._dependence.free.reach import goal_of
from riskbounds._dependence.variance_cap.candidates import Offers
from riskbounds._dependence.variance_cap.evidence import Unfound
from riskbounds._dependence.variance_cap.lifts import CappedSearch
from riskbounds._dependence.variance_cap.trusted import cantelli
from riskbounds._dependence.variance_cap.trusted.cantelli import Moments
from riskbounds._dependence.variance_cap.trusted.exchangeable import Loans
from riskbounds._marginals.levels import EVERY_LEVEL_ROW
from riskbounds._measures.expectations import Variance
from riskbounds._measures.quantile import TailProbability, VaR
from riskbounds._measures.spectral import ES
from riskbounds._search.bracket import Bracket
from riskbounds._verify import arrangement as inner_var
from riskbounds._verify import least_sum, status
from riskbounds._verify.certificate import End
from riskbounds._verify.layers import FACTOR
from riskbounds._verify.problem import Answer, Problem
from riskbounds._verify.window import Window

# The mass of an event among loans is sought from 2e-16 to 1 - 2e-16, to 3e-13 of its logit.
_REMOTEST_MASS_LOGIT, _BISECTIONS = 36.0, 48

NOT_SHARP = (
    "Under a cap on the variance the outer end need not be sharp: it is proven, but may be beyond "
    "what any dependence attains."
)


@dataclass(frozen=True)
class Cap:
    """The cap is known to lie between `least` and `greatest`. No dependence gives a variance above
    `together`. A standard deviation within `leeway` of the cap's is on it."""

    least: float
    greatest: float
    together: float
    leeway: float


def solve(problem: Problem, cap: Cap, free: Callable[[], Answer]) -> Answer:
    measure, portfolio, options = problem.measure, problem.portfolio, problem.options
    if not isinstance(measure, VaR | ES | TailProbability) or not (
        measure._level or measure._is_probability
    ):
        raise ValueError(
            f"rb.VarianceCap bounds VaR, ES and TailProbability, not {measure._label}. The range "
            "without it still holds."
        )
    if cap.together <= cap.least:  # every dependence obeys it
        return free()
    means = portfolio.mean(EVERY_LEVEL_ROW, options.integration)
    mean, error = (float(portfolio.total(table)[0]) for table in means)
    guessed = any(any(law.extrapolated) for law in portfolio.laws)
    moments = Moments(mean, error + cap.leeway, math.sqrt(cap.greatest) + cap.leeway, guessed)

    bracket = problem.bracket(free().outer)
    if end := _cantelli(problem, moments):
        bracket.prove(end)
    offers = Offers(problem, bracket, moments, cap.least, cap.leeway)
    search = CappedSearch(offers)
    if loans := Loans.of(portfolio, problem.sign):
        _attain_with_loans(offers, loans)
    else:
        offers(search.lifter.even(search.first_rows))
    if bracket.joint is None and (least := _least_variance(search, moments)):
        return _undecided(problem, bracket, moments, least)

    least_es = isinstance(measure, ES) and problem.sign < 0
    if least_es and options.theorems and least_sum.by_theorem(portfolio):
        return free()  # the least sum in convex order has the least variance too
    if not bracket.finished and not loans:
        free_inner = free().lower if problem.sign > 0 else free().upper
        if problem.sign * (free_inner - bracket.outer.value) <= 0:
            search.calm_down(free())
        if not least_es:
            search.grow()
    theorem = free().status == "exact" and bracket.outer is free().outer
    value = bracket.outer.estimate if theorem and bracket.closed else bracket.inner
    note = "" if bracket.closed else NOT_SHARP
    return Answer.of(bracket, value, theorem=theorem and status.is_narrow(bracket), note=note)


def _cantelli(problem: Problem, moments: Moments) -> End | None:
    measure, portfolio, sign = problem.measure, problem.portfolio, problem.sign
    if isinstance(measure, TailProbability):
        return cantelli.probability(moments, goal_of(portfolio, measure.threshold, sign), sign)
    if isinstance(measure, ES) and sign < 0:
        return None
    assert measure._level
    whole = portfolio.integral and isinstance(measure, VaR)
    return cantelli.beyond_level(moments, Window.of_var(portfolio, measure._level, sign), whole)


def _least_variance(search: CappedSearch, moments: Moments) -> Answer | None:
    """Refuse an impossible cap. Returns the least variance, if no law was found that obeys it."""
    offers, problem = search.offers, search.offers.problem
    asked = replace(problem, measure=Variance(), sign=-1, watch=problem.watch.silent)
    least = _solvers.solve(asked)
    if least.lower > moments.deviation**2:
        raise ValueError(
            f"No dependence gives the sum a variance as low as {moments.deviation**2:.7g}: with "
            f"these marginals it is at least {least.lower:.7g}. Raise the cap, or the correlation."
        )
    search.calm_down(least, asked)
    rows = search.first_rows
    while offers.bracket.joint is None and rows < search.most_rows * FACTOR:
        if problem.watch.expired:
            offers.bracket.out_of_time = True
            break
        rows = min(rows * FACTOR, search.most_rows * FACTOR)
        offers(search.lifter.even(rows))
    assert offers.calmest
    return None if offers.bracket.joint else replace(least, upper=offers.calmest[0])


def _undecided(problem: Problem, bracket: Bracket, moments: Moments, least: Answer) -> Answer:
    """If any law obeys the cap, its measure is within the other case's outer end too."""
    opposite = replace(problem, sign=-problem.sign, watch=problem.watch.silent)
    ends = [_solvers.solve(opposite).outer, _cantelli(opposite, moments)]
    inner = max(problem.sign * end.value for end in ends if end)
    bracket.by_theorem = problem.sign * min(inner, problem.sign * bracket.outer.value)
    note = (
        "The cap on the variance was shown to be neither possible nor impossible: the least "
        f"variance is between {least.lower:.7g} and {least.upper:.7g}. The interval holds if any "
        "dependence obeys the cap, and there is no coupling."
    )
    answer = Answer.of(bracket, sum(bracket.ends) / 2, note=note)
    return replace(answer, joint=Unfound(), attained=math.nan)


def _attain_with_loans(offers: Offers, loans: Loans) -> None:
    """Bisect for the greatest count, or mass, that the cap allows."""
    d, window = loans.portfolio.d, offers.window

    def obeys(count: int, mass: float) -> bool:
        law = loans.law(count, mass)
        return law is not None and offers(law) <= offers.cap

    obeys(0, 0.0)
    if window:
        mass = float(inner_var.least_span(window).width)
        mass = window.mass if isinstance(offers.problem.measure, ES) else mass
        low, high = math.floor(d * loans.chance), d + 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if obeys(middle, mass) else (low, middle)
        if low < d:  # less mass on the next count still raises an ES
            obeys(low + 1, min(mass, d * loans.chance / (low + 1)))
        return
    count = int(np.searchsorted(loans.sums(np.arange(d + 1.0)), offers.goal))
    least, most = -_REMOTEST_MASS_LOGIT, _REMOTEST_MASS_LOGIT
    for _ in range(_BISECTIONS):
        logit = (least + most) / 2
        least, most = (logit, most) if obeys(count, scipy.special.expit(logit)) else (least, logit)
