"""A convex measure of risks that move together, which is their worst case.

Theorem (see Thomas (2017), Proposition 2.5). Whatever the dependence, the sum is below the
comonotonic sum q_1(U) + ... + q_d(U) in convex order. Reason: ES is a mean over the worst event of
its size, and no event is worse for a risk than its own top. So the ES of a sum is at most the sum
of the ES, at every level, with equality if the tops coincide. The comonotonic sum is itself a joint
law, so it gives both ends for the worst case of every measure that respects the order.

To evaluate it, cut the levels into cells. On each, the sum lies in convex order between its mean
and the two-point law on its ends (`two_point`). Any cells give valid ends; finer ones give closer
ones. ES needs no cells: it adds up over comonotonic risks.

Error: each mean's own, as its law bounds it, and ROUNDING of its size. The lower end moves every
value down by that much, and the upper end up.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from riskbounds import _core
from riskbounds._marginals import jumps
from riskbounds._marginals.families import Family
from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._measures.objectives import Convex
from riskbounds._support.allowances import REMOTEST_LOGIT, REMOTEST_LOGIT_FOR_MEANS, ROUNDING
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats, Ints
from riskbounds._verify import infinite
from riskbounds._verify.coupling import (
    ConvexOrderBound,
    Reader,
    RowCoupling,
    cut_short,
    measured,
    require_all_levels,
    require_levels,
)
from riskbounds._verify.problem import Figure, Problem
from riskbounds._verify.record import Record, remembered, require
from riskbounds._verify.two_point import Cells, Outcomes

OVERFLOW = "The means of the marginals overflow. Rescale the losses."
# In logits. On a cell this wide, the two-point law overstates no tail by more than a factor of e^4.
_WIDEST_CELL = 4.0


def collapsed(portfolio: Portfolio) -> Portfolio:
    """The same comonotonic sum: laws that differ only in location and scale add up to one."""
    others: list[Law] = []
    sums: dict[tuple[type[Family], float], Floats] = {}
    for law in portfolio.risks:
        if isinstance(law, Family):
            key = type(law), law.parameter
            sums[key] = sums.get(key, 0.0) + np.array([law.loc, law.scale])
        else:
            others.append(law)
    if not sums:
        return portfolio
    return Portfolio(others + [kind(shape, *sums[kind, shape].tolist()) for kind, shape in sums])


def remotest_logit(measure: ConvexMeasure) -> float:
    """How far into an unbounded tail the cells must go."""
    return REMOTEST_LOGIT if measure._sees_far_tail else REMOTEST_LOGIT_FOR_MEANS


def cells_between(measure: ConvexMeasure, portfolio: Portfolio, knots: list[Points]) -> Span:
    """Cells that cover all the levels, with the knots among their edges. In a tail that is
    unbounded or cut short, they also have the edges that `two_point.ceiling` needs."""
    remote = remotest_logit(measure) * np.array([0.7, 0.8, 0.9, 1.0])
    # The last cell counts with its mean, so a stop loss must have bent well before it.
    if (expectation := measure._expectation(0.0, 0.0)) and expectation.kink:
        far = portfolio.bound(Points.from_logit(remote[:1]), -1)
        if expectation.kink > portfolio.total(far)[0]:
            remote = np.append(remote, np.arange(remote[-1], REMOTEST_LOGIT, 2.0))
    left, right = (np.isinf(ends).any() for ends in portfolio.supports.T)
    right |= measure._sees_far_tail and bool(cut_short(portfolio))
    required = np.concatenate([[-np.inf, 0.0, np.inf], -remote * left, remote * right])
    edges = Points.merged([Points.from_logit(required), *knots])
    if measure._sees_far_tail:
        # A wide cell overstates so much that the growth beyond it would seem negligible.
        steps = np.arange(_WIDEST_CELL, REMOTEST_LOGIT, _WIDEST_CELL)
        steps, logits = np.append(-steps[::-1] * left, steps * right), edges.logit
        wide = np.diff(logits)[np.searchsorted(logits, steps) - 1] > _WIDEST_CELL
        edges = Points.merged([edges, Points.from_logit(steps[wide & (steps != 0)])])
    return Span.between(edges)


def at_most_one_varies(portfolio: Portfolio) -> bool:
    """Then there is only one sum."""
    return bool(portfolio.counts[portfolio.supports[:, 0] < portfolio.supports[:, 1]].sum() <= 1)


class Knots(Record):
    """Ascending levels, by the masses `below` and `above` each."""

    below: Floats
    above: Floats

    @classmethod
    def at(cls, *parts: Points) -> Self:
        knots = Points.merged(parts)
        return cls(knots.below, knots.above)

    @remembered
    def knots(self) -> Points:
        require_levels(self.below, self.above)
        knots = Points(self.below, self.above)
        ascend = (
            self.below.ndim == 1 and self.below.size > 1 and Span.between(knots).width.min() > 0
        )
        require(ascend, "its levels do not ascend")
        return knots


class Ends(NamedTuple):
    """The measure of a comonotonic sum, from below and from above."""

    lower: float
    estimate: float
    upper: float
    extrapolated: bool = False


class ComonotonicSum(ConvexOrderBound, RowCoupling):
    """The risks move together. The kinds differ in how they evaluate the sum."""

    def edges(self, portfolio: Portfolio) -> Points:
        return Points.at([0.0, 1.0])

    def span(self, portfolio: Portfolio) -> Span:
        edges = self.edges(portfolio)
        return Span(edges.below[0], edges[0].mass_until(edges[-1]), edges.above[-1])

    def masses(self, portfolio: Portfolio) -> Floats:
        return Span.between(self.edges(portfolio)).width

    def cells(self, portfolio: Portfolio, rows: Ints) -> tuple[Span, None]:
        every_risk = np.broadcast_to(rows, (portfolio.d, len(rows)))
        return Span.between(self.edges(portfolio))[every_risk], None

    @remembered
    def totals(self, portfolio: Portfolio, read: Reader) -> Sequence[Floats]:
        return list(map(portfolio.total, read(portfolio, Span.between(self.edges(portfolio)))))

    def divergence(self, problem: Problem) -> infinite.Divergence | None:
        return infinite.divergence(problem.measure, problem.portfolio, worst=True)

    @remembered
    def sum_on_cells(self, problem: Problem) -> tuple[Span, Cells]:
        """The cells, with those that an unbounded tail needs, and the sum on each."""
        require_all_levels(self.span(problem.portfolio))
        portfolio = collapsed(problem.portfolio)
        span = cells_between(problem.measure, portfolio, [self.edges(portfolio)])
        cells = Cells(*map(portfolio.total, portfolio.cells(span, problem.accuracy)))
        if not (cells.mean < np.inf).all():
            raise ValueError(OVERFLOW)
        return span, cells

    @remembered
    def _means(self, problem: Problem) -> Outcomes:
        span, cells = self.sum_on_cells(problem)
        return cells.means(span.width)

    def law_beside(self, problem: Problem, side: int) -> Outcomes:
        span, cells = self.sum_on_cells(problem)
        if side < 0 or cells.low is cells.high or np.array_equal(cells.low, cells.high):
            return self._means(problem)
        return cells.dominating(span.width)

    def _require_extreme(self, problem: Problem) -> None:
        extreme = problem.sign > 0 or at_most_one_varies(problem.portfolio)
        require(extreme, "the comonotonic sum is not the least")
        require(not self.divergence(problem), "a moment is missing")

    def extreme_law(self, problem: Problem) -> Outcomes:
        self._require_extreme(problem)
        return self.law_beside(problem, problem.sign)

    @remembered
    def ends(self, problem: Problem) -> Ends:
        means = self.law_beside(problem, -1)
        if not np.isfinite(means.values).all():
            raise ValueError(OVERFLOW)
        measure = problem.measure._for_one_law()
        estimate, sign = measure._unsorted(means.values, means.weights), problem.sign
        lower = measured(problem, means, -1, measure)
        upper = measured(problem, self.law_beside(problem, 1), 1, measure)
        return Ends(sign * lower.value, estimate, sign * upper.value, upper.extrapolated)

    def _figure(self, problem: Problem, side: int) -> Figure:
        lower, estimate, upper, extrapolated = self.ends(problem)
        sign = problem.sign
        return Figure(sign * (upper if side * sign > 0 else lower), sign * estimate, extrapolated)

    def upper(self, problem: Problem) -> Figure:
        self._require_extreme(problem)
        return self._figure(problem, +1)

    def lower(self, problem: Problem) -> Figure:
        if isinstance(problem.objective, Convex) and not self.divergence(problem):
            return self._figure(problem, -1)
        return super().lower(problem)


class Comonotonic(Knots, ComonotonicSum, kind="comonotonic"):
    """On the cells between the knots."""

    def edges(self, portfolio: Portfolio) -> Points:
        return self.knots()


class ComonotonicAtoms(ComonotonicSum, kind="comonotonic atoms"):
    """From the bottom up, the sum rises by each risk's step at the level of each of its jumps."""

    @remembered
    def _steps(self, portfolio: Portfolio) -> tuple[Points, Floats, Floats]:
        """The edges between the sums, the sums, and their errors."""
        require(portfolio.atomic, "the risks are not made of atoms")
        laws = portfolio.atomic_laws
        if all(law.jumps is laws[0].jumps for law in laws):  # as in a table, which is not copied
            jumps = laws[0].jumps
            values: Sequence[Floats] = [law.steps()[0] for law in laws]
            sums, sizes = _core.summed_steps(values, portfolio.counts.tolist())
        else:
            values, levels = zip(*(law.steps() for law in laws), strict=True)
            jumps = Points(
                *map(np.concatenate, zip(*((p.below, p.above) for p in levels), strict=True))
            )
            steps = [n * np.diff(each) for n, each in zip(portfolio.counts, values, strict=True)]
            rises = cumulative(np.append(0.0, np.concatenate(steps)[jumps.order]))
            jumps, least = jumps[jumps.order], np.array([each[0] for each in values])
            sums, sizes = portfolio.total(least) + rises, portfolio.total(np.abs(least)) + 4 * rises
        below, above, sums, sizes = _core.joined_cells(jumps.below, jumps.above, sums, sizes)
        return Points(below, above), sums, portfolio.rounding * sizes

    def edges(self, portfolio: Portfolio) -> Points:
        return self._steps(portfolio)[0]

    def row_floors(self, portfolio: Portfolio) -> Floats:
        _, sums, errors = self._steps(portfolio)
        return sums - errors

    @remembered
    def sum_on_cells(self, problem: Problem) -> tuple[Span, Cells]:
        edges, sums, errors = self._steps(problem.portfolio)
        return Span.between(edges), Cells(sums, errors, sums, sums)


class Shortfall(ComonotonicSum, kind="shortfall"):
    """The ES of a comonotonic sum is the sum of the risks' own."""

    @remembered
    def terms(self, problem: Problem) -> tuple[Floats, Floats]:
        portfolio, level = problem.portfolio, problem.measure._shortfall_level
        require(level, "the measure is no ES")
        start = jumps.users_level(level or 0.0, portfolio.laws)
        means, errors = portfolio.mean(
            Span(start.below[None], start.above[None], 0), problem.accuracy
        )
        if not np.isfinite(portfolio.total(means)).all():
            raise ValueError(OVERFLOW)
        return means[portfolio.sources, 0], errors[portfolio.sources, 0]

    @remembered
    def ends(self, problem: Problem) -> Ends:
        means, errors = self.terms(problem)
        total, error = math.fsum(means), math.fsum(errors + ROUNDING * np.abs(means))
        guessed = any(law.extrapolated[1] for law in problem.portfolio.laws)
        return Ends(total - error, total, total + error, guessed)
