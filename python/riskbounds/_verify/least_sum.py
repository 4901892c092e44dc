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
from typing import NamedTuple

import numpy as np

from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.estimates import Estimate, blend
from riskbounds._marginals.families import Family
from riskbounds._marginals.law import Law, Tail
from riskbounds._marginals.levels import EVERY_LEVEL_ROW, Points, Span, cut_top
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Floats
from riskbounds._verify.wang import WangEquation


class Least(NamedTuple):
    """Risks whose comonotonic sum is the least sum, and why."""

    portfolio: Portfolio
    statement: str
    source: str


def by_theorem(portfolio: Portfolio) -> Least | None:
    laws, first = portfolio.laws, portfolio.laws[0]
    if portfolio.total((portfolio.supports[:, 0] < portfolio.supports[:, 1]).astype(float)) <= 1:
        return Least(portfolio, "At most one risk varies, so there is only one sum.", "")
    if len(laws) == 1 and first.shape.falls_from <= 0:
        least = LeastSum(first, portfolio.d)
        statement = (
            f"The d = {portfolio.d} risks are identical, with a falling density and the quantile "
            "function q. Their least risky sum has the quantile q(1 - u / d) + (d - 1) "
            f"q((d - 1) u / d) at the level 1 - u, for u up to {portfolio.d * least.root:.12g}, "
            "and below that the constant which keeps its mean."
        )
        return Least(Portfolio([least], ("least sum",)), statement, "Thomas (2017), Theorem 2.13")
    members = [law for law in laws if isinstance(law, Family) and law.symmetric]
    if len(members) < len(laws) or len({(type(law), law.parameter) for law in members}) > 1:
        return None
    loc, scale = portfolio.total(np.array([(law.loc, law.scale) for law in members])).tolist()
    excess = max(2 * max(law.scale for law in members) - scale, 0.0)
    offset: Law = Discrete(np.array([loc]), np.ones(1))
    if excess > 0:
        offset = type(members[0])(members[0].parameter, loc, excess)
    statement = (
        "The risks are symmetric and of one shape, so the largest is offset by the others at best. "
        f"The least risky sum has that shape, with the centre {loc:.12g} and the scale "
        f"{excess:.12g}."
    )
    source = "The riskbounds manual, Methods: known least sums"
    found = Least(Portfolio([offset], ("least sum",)), statement, source)
    return found if first.tails[1].power < 1 else None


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
