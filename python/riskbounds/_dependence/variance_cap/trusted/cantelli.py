"""The outer ends under a cap on the variance.

Theorem (Cantelli's inequality). Let S have the mean mu and a standard deviation of at most s. Its
mean on any event of mass m is at most mu + s sqrt((1 - m) / m). Reason: its covariance with the
event is at most the product of their standard deviations.

So that bounds the VaR and the ES at the level 1 - m; and S reaches t > mu with a mass of at most
s^2 / (s^2 + (t - mu)^2).

Error: the mean's own, and ROUNDING of each term. mu and s are widened by the cap's leeway, so that
the end holds for every law that counts as obeying the cap.
"""

import math

from riskbounds._dependence.variance_cap.trusted.cap import Capped
from riskbounds._marginals import jumps
from riskbounds._marginals.levels import EVERY_LEVEL_ROW
from riskbounds._measures.objectives import Exceedance, Quantile
from riskbounds._support.allowances import ROUNDING
from riskbounds._verify.problem import Figure, Outer, Problem, as_kind
from riskbounds._verify.record import require
from riskbounds._verify.window import Window


def mean_of(problem: Problem) -> tuple[float, float]:
    """The sum's mean, and its error."""
    portfolio = problem.portfolio
    mean, error = (portfolio.total(x)[0] for x in portfolio.mean(EVERY_LEVEL_ROW, problem.accuracy))
    return float(mean), float(error)


def window_of(problem: Problem) -> Window | None:
    """That of a quantile or an ES."""
    if isinstance(problem.objective, Quantile | Exceedance):
        return problem.window if isinstance(problem.objective, Quantile) else None
    level = as_kind(float, problem.measure._shortfall_level)
    point = jumps.users_level(level, problem.portfolio.laws)
    return Window(problem.portfolio, float(point.above), float(point.below))


class Cantelli(Outer, kind="cantelli"):
    def moments(self, problem: Problem) -> tuple[float, float, float]:
        """The mean, its error, and at least the standard deviation."""
        cap, (mean, error) = problem.known(Capped), mean_of(problem)
        return mean, error + cap.leeway, math.sqrt(cap.greatest) + cap.leeway

    def upper(self, problem: Problem) -> Figure:
        (mean, error, deviation), guessed = self.moments(problem), problem.marginals.extrapolated
        if (window := window_of(problem)) is None:
            distance = max(problem.exceedance.goal - mean - error, 0.0) * (1 - ROUNDING)
            both = math.hypot(deviation, distance)
            masses = ((deviation / both) ** 2, (distance / both) ** 2) if distance else (1.0, 0.0)
            return Figure.plain(problem.exceedance.value(*masses), guessed)
        quantile = isinstance(problem.objective, Quantile)
        require(quantile or problem.sign > 0, "it does not bound the least ES")
        require(window.mass > 0, "it bounds no quantile of probability 0")
        reach = deviation * math.sqrt(window.rest / window.mass)
        bound = mean + reach + error + ROUNDING * (abs(mean) + reach)
        whole = quantile and problem.portfolio.integral and math.isfinite(bound)
        return Figure.plain(math.floor(bound) if whole else bound, guessed)
