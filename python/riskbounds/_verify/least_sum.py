"""Portfolios whose least sum in convex order is known, which settles every best convex case.

1. If at most one risk varies, there is only one sum.
2. For d identical risks with a falling density and the quantile function q (see Thomas (2017),
   Theorem 2.13): let c be the root in `wang` at the level 0. On its top mass u <= d c, the least
   sum is q(1 - u / d) + (d - 1) q((d - 1) u / d): one risk is large while the others are small.
   Below, it is the constant that `wang` says the remaining levels can be arranged to.
3. Normal laws, or t laws with the same degrees of freedom, offset each other but for what the
   largest scale exceeds the sum of the others by. Reason: take plane vectors v_i as long as the
   scales, and a plane variable Z that has the standard law in every direction. The risks v_i . Z
   then have a sum whose scale is the length of v_1 + ... + v_d, and the vectors can close up to a
   polygon unless one is longer than the others together. No sum does better, since moving against
   the largest risk is the most that the others can do.

The hypotheses come from the laws' families. Error: that of the laws' quantiles and means; the
constant gets d times the error of the law's whole mean.
"""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.estimates import Estimate, blend
from riskbounds._marginals.families import Family
from riskbounds._marginals.law import Law, Tail
from riskbounds._marginals.levels import EVERY_LEVEL_ROW, Points, Span, cut_top
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.objectives import Convex
from riskbounds._support.types import Floats
from riskbounds._verify import checker, infinite
from riskbounds._verify.comonotonic import ComonotonicSum, at_most_one_varies
from riskbounds._verify.coupling import ConvexOrderBound
from riskbounds._verify.infinite import Divergence
from riskbounds._verify.problem import Figure, Inner, Outer, Problem, as_kind
from riskbounds._verify.record import require
from riskbounds._verify.two_point import Outcomes
from riskbounds._verify.wang import WangEquation


def _by_theorem(portfolio: Portfolio) -> Portfolio | None:
    """One risk with the law of the least sum, by the second or the third theorem."""
    laws, first = portfolio.laws, portfolio.laws[0]
    if len(laws) == 1 and first.shape.falls_from <= 0:
        return Portfolio([LeastSum(first, portfolio.d)], ("least sum",))
    members = [law for law in laws if isinstance(law, Family) and law.symmetric]
    if len(members) < len(laws) or len({(type(law), law.parameter) for law in members}) > 1:
        return None
    loc, scale = portfolio.total(np.array([(law.loc, law.scale) for law in members])).tolist()
    excess = max(2 * max(law.scale for law in members) - scale, 0.0)
    offset: Law = Discrete(np.array([loc]), np.ones(1))
    if excess > 0:
        offset = type(members[0])(members[0].parameter, loc, excess)
    return Portfolio([offset], ("least sum",)) if first.tails[1].power < 1 else None


_KNOWN: WeakKeyDictionary[Portfolio, Portfolio | None] = WeakKeyDictionary()


def problem_of(problem: Problem) -> Problem | None:
    """The same measure of the least sum, if that is known."""
    portfolio = problem.portfolio
    if at_most_one_varies(portfolio):
        return problem.free
    if portfolio not in _KNOWN:
        _KNOWN[portfolio] = _by_theorem(portfolio)
    if (least := _KNOWN[portfolio]) is None:
        return None
    return replace(problem.on(least), objective=Convex(problem.measure, problem.sign))


class KnownLeastSum(ConvexOrderBound, Inner, kind="least sum"):
    """`evaluation` says how to evaluate the least sum, as the comonotonic sum of its own law."""

    evaluation: ComonotonicSum

    def reduced(self, problem: Problem) -> tuple[ComonotonicSum, Problem]:
        require(problem.sign < 0, "the least sum is not the greatest")
        return as_kind(ComonotonicSum, self.evaluation), as_kind(Problem, problem_of(problem))

    def extreme_law(self, problem: Problem) -> Outcomes:
        evaluation, least = self.reduced(problem)
        return evaluation.extreme_law(least)

    def upper(self, problem: Problem) -> Figure:
        return checker.outer_end(*self.reduced(problem))

    def lower(self, problem: Problem) -> Figure:
        return checker.inner_end(*self.reduced(problem))


class MissingMoment(Outer, kind="missing moment"):
    """Even the least measure is infinite; see `infinite`."""

    def upper(self, problem: Problem) -> Figure:
        found = divergence(problem)
        require(problem.sign < 0 and found, "no moment is missing")
        return Figure.plain(-math.inf if found and found.known else math.inf)


def divergence(problem: Problem) -> Divergence | None:
    """Why the extreme measure is infinite, for lack of a moment, as a sentence."""
    parts = [part for each in problem.constraints for part in each.parts()]
    for place, marginals in parts or [("", problem.marginals)]:
        part = problem.on(marginals)
        found = infinite.divergence(part.measure, part.portfolio, worst=part.sign > 0)
        if found:
            verb = "is infinite:" if found.known else "seems infinite: by its extrapolated tail,"
            return Divergence(f"The value {verb} {found.reason}.{place}", found.known)
        least = problem_of(part) if part.sign < 0 and not parts else None
        if least and (found := infinite.divergence(part.measure, least.portfolio, worst=True)):
            return Divergence("Even the least sum's is infinite.", found.known)
    return None


class LeastSum(Law):
    """Each risk in turn is large while the others are small; below that, the sum is constant."""

    def __init__(self, law: Law, d: int) -> None:
        self._law, self._d = law, d
        self.identity = (LeastSum, law.identity, d)
        equation = WangEquation(law, d, 0.0)
        self.root = equation.root()
        self._mass = min(max(d * self.root, 1e-300), 1.0)
        self._constant = d * float(equation.mean(np.array([self.root]))[0])
        self._doubt = d * float(law.mean(EVERY_LEVEL_ROW).error[0])

    @property
    def support(self) -> tuple[float, float]:
        return self._constant, (self._law.support[1] if self.root else self._constant)

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return Tail(), self._law.tails[1]

    @property
    def extrapolated(self) -> tuple[bool, bool]:
        return False, self._law.extrapolated[1]

    @property
    def jumps(self) -> Points:
        return Points([1 - self._mass], [self._mass])

    def quantile(self, points: Points) -> Floats:
        large = points.above / self._d
        small = (self._d - 1) * large
        total = self._law.floor(Points(1 - large, large))
        total = total + (self._d - 1) * self._law.floor(Points.at(small))
        return np.where(points.above < self._mass, total, self._constant)

    def mean(self, span: Span) -> Estimate:
        body, top = cut_top(span, self._mass)
        above, width = (self._mass * part / self._d for part in (top.above, top.width))
        others = self._d - 1
        large = self._law.mean(Span(1 - above - width, width, above))
        small = self._law.mean(Span(others * above, others * width, 1 - others * (above + width)))
        doubt = self._doubt if math.isfinite(self._doubt) else 0.0
        constant = Estimate(np.full(width.shape, self._constant), np.full(width.shape, doubt))
        tail = Estimate(large.value + others * small.value, large.error + others * small.error)
        return blend((body.width, constant), (self._d * width, tail))
