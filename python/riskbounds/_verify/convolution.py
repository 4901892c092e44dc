"""The outer end for VaR and tail probabilities: the convolution bound.

Theorem (Blanchet, Lam, Liu and Wang, "Convolution bounds on quantile aggregation", Theorem 2). Let
g_i(t) be the quantile of risk i with a mass t above it. Take depths b_i >= 0 and a width w > 0 with
b_1 + ... + b_d + w <= m. Whatever the dependence, the quantile of the sum with a mass m above it is
at most

    sum over i of (the mean of g_i over [b_i, b_i + w]).

Nothing is assumed of the risks, not even a mean. Reason: suppose that the sum is at least s on an
event of mass m. Take out of it the top b_i of each risk. A mass w or more is left; on any part of
it with mass w, risk i averages at most its mean over [b_i, b_i + w], and the sum at least s.

With w = 0 the terms are the risks' own left quantiles at the depths b_i. That is the standard
bound: the sum exceeds their total only if some risk exceeds its own term, which has a mass of at
most b_1 + ... + b_d. For the sum's right quantile, they are right quantiles too.

Error: each term's own, as its law bounds it, and `Portfolio.rounding` of its size for the addition.
"""

import math
from dataclasses import replace

import numpy as np

from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.objectives import Exceedance, Quantile
from riskbounds._support.types import Floats
from riskbounds._verify import checker
from riskbounds._verify.coupling import require_levels
from riskbounds._verify.problem import Figure, Inner, Outer, Problem, as_kind
from riskbounds._verify.record import Record, remembered, require
from riskbounds._verify.window import Window

# Terms within this share of the accuracy leave room for a search that aims at a threshold.
_ACCURACY_SHARE = 1 / 4


def terms(window: Window, depths: Floats, width: float, accuracy: float) -> tuple[Floats, Floats]:
    """Each risk's term and its error."""
    portfolio = window.portfolio

    def enclosed(laws: Portfolio, points: Points) -> list[Floats]:
        if window.strict:
            return [laws.bound(points, -1), laws.bound(points, +1)]
        return laws.tables(
            points, 2, lambda law, at, _: (law.right_floor(at), law.right_ceiling(at))
        )

    if width > 0:
        span = window.span(depths[:, None], width)
        value, error = portfolio.by_risk(span, lambda laws, at: laws.mean(at, accuracy))
    else:
        low, high = portfolio.by_risk(window.points(depths[:, None]), enclosed)
        value, error = (low + high) / 2, (high - low) / 2
    return value[:, 0], (error + portfolio.rounding * np.abs(value))[:, 0]


class Convolution(Outer, kind="convolution"):
    """A depth for each of the d risks, and their common width."""

    depths: Floats
    width: float

    def feasible(self, window: Window) -> tuple[Floats, float]:
        """The same, moved within the theorem's hypothesis and away from extrapolated tails."""
        require(self.depths.shape == (window.portfolio.d,), "its depths do not fit the risks")
        least = window.reach.take(window.portfolio.sources)
        extra = np.minimum(np.fmax(self.depths - least, 0.0), 1.0)
        width = min(self.width, 1.0) if self.width > 0 else 0.0
        # Set depths within rounding error to zero, so that they cannot cross an atom.
        if width <= 2 * window.slack:
            extra[extra <= 2 * window.slack], width = 0.0, 0.0
        room, asked = window.mass - math.fsum(least.tolist()), math.fsum(extra.tolist()) + width
        room -= window.reserve if width else 0.0
        share = room / asked if asked > room else 1.0
        return least + share * extra, share * width

    @remembered
    def terms(self, problem: Problem) -> tuple[Floats, Floats]:
        return terms(problem.window, *self.feasible(problem.window), problem.accuracy)

    def upper(self, problem: Problem) -> Figure:
        values, errors = self.terms(problem)
        if not np.isfinite(values.sum() + errors.sum()):
            return Figure.plain(math.inf)
        total = math.fsum(values)
        upper = total + math.fsum(errors)
        # A sum of whole numbers has whole quantiles.
        return (
            Figure.plain(math.floor(upper)) if problem.portfolio.integral else Figure(upper, total)
        )


class GreatestSum(Outer, kind="greatest sum"):
    """No sum exceeds that of the risks' greatest losses."""

    def upper(self, problem: Problem) -> Figure:
        portfolio = problem.portfolio
        greatest = portfolio.supports[:, 1]
        total = float(portfolio.total(greatest))
        bound = total + portfolio.rounding * float(portfolio.total(np.abs(greatest)))
        if not isinstance(objective := problem.objective, Exceedance):
            as_kind(Quantile, objective)
            return Figure(bound, total)
        # With densities, a goal just at the greatest sum has no mass, whatever the rounding.
        short = (bound if portfolio.atomic else total) < objective.goal
        return Figure.plain(objective.value(0, 1) if short else objective.value(1, 0))


class _AtMass(Record):
    mass: float
    rest: float

    def quantile(self, problem: Problem) -> Problem:
        """The problem of the left quantile with this mass above it."""
        require_levels(self.mass, self.rest)
        return replace(problem.at(self.mass, self.rest), rtol=_ACCURACY_SHARE * problem.rtol)


class QuantileShort(_AtMass, Outer, kind="quantile short"):
    """If the quantile with `mass` above it falls short of a goal, no more than that reaches it."""

    bound: Outer

    def upper(self, problem: Problem) -> Figure:
        objective, quantile = problem.exceedance, self.quantile(problem)
        short = checker.outer_end(self.bound, quantile).value < objective.goal
        require(short, "its quantile is not short of the threshold")
        return Figure.plain(objective.value(self.mass, self.rest))


class QuantileReaches(_AtMass, Inner, kind="quantile reaches"):
    """If the quantile with `mass` above it reaches a goal, at least that mass does."""

    attained: Inner

    def lower(self, problem: Problem) -> Figure:
        objective, quantile = problem.exceedance, self.quantile(problem)
        reaches = checker.inner_end(self.attained, quantile).value >= objective.goal
        require(reaches, "its quantile does not reach the threshold")
        return Figure.plain(objective.value(self.mass, self.rest))
