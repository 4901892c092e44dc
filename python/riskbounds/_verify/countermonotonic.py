"""Two risks that are opposed, which is their best case for a convex measure.

Theorem (see Thomas (2017), Proposition 2.6). The sum of two risks is least in convex order when
they are opposed, as q_1(U) + q_2(1 - U). Reason: if two outcomes have both risks in the same order,
swapping one risk's losses between them keeps the mean and brings the two sums closer. By Jensen's
inequality, the opposed sum's means on any cells of levels are lower still.

Error: that of the two means, and the rounding of their sum.
"""

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Bools, Floats, Ints
from riskbounds._verify import comonotonic, infinite
from riskbounds._verify.coupling import ConvexOrderBound, MeansAndEnds, RowCoupling
from riskbounds._verify.problem import Problem
from riskbounds._verify.record import remembered, require
from riskbounds._verify.two_point import Cells, Outcomes


def _apart(span: Span) -> Span:
    """Knots within rounding of each other are one jump, and no outcome lies between them."""
    edges = Points(np.append(span.below, 1.0), np.append(1.0, span.above))
    apart = span.width > jumps.slack(np.minimum(edges.below, edges.above)[1:])
    return Span.between(edges[np.append(True, apart)])


class Countermonotonic(comonotonic.Knots, ConvexOrderBound, RowCoupling, kind="countermonotonic"):
    """The first risk runs up through the cells between the knots, and the second down."""

    def _cells(self, portfolio: Portfolio) -> Span:
        require(portfolio.d == 2, "there are not two risks")
        return _apart(Span.between(Points.merged([Points.at([0.0, 1.0]), self.knots()])))

    def masses(self, portfolio: Portfolio) -> Floats:
        return self._cells(portfolio).width

    def cells(self, portfolio: Portfolio, rows: Ints) -> tuple[Span, Bools]:
        below, width, above = self._cells(portfolio)[rows].masses
        return Span([below, above], width, [above, below]), np.array([[False], [True]])

    @remembered
    def sum_on_cells(self, problem: Problem) -> tuple[Span, Cells]:
        portfolio = problem.portfolio
        require(portfolio.d == 2, "there are not two risks")
        # The second risk's tails are at the other ends of the first's.
        remote = comonotonic.cells_between(problem.measure, portfolio, []).start
        knots = Points.merged([remote, remote.mirrored(), self.knots()])
        span = _apart(Span.between(knots))
        read = MeansAndEnds(problem.accuracy, portfolio.rounding)
        first, second = (Portfolio([law]) for law in portfolio.risks)
        both = np.add(read(first, span), np.flip(read(second, span.reflected), axis=-1))
        return span, Cells(*both[:, 0])

    def law_beside(self, problem: Problem, side: int) -> Outcomes:
        span, cells = self.sum_on_cells(problem)
        require(np.isfinite(cells.mean).all(), "a risk has no mean")
        if side < 0:
            return cells.means(span.width)
        diverges = infinite.divergence(problem.measure, problem.portfolio, worst=True)
        require(not diverges, "a moment is missing")
        return cells.dominating(span.width)

    def extreme_law(self, problem: Problem) -> Outcomes:
        require(problem.sign < 0, "the opposed sum is not the greatest")
        return self.law_beside(problem, -1)
