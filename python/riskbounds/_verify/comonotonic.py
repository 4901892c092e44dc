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
from functools import partial

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.families import Family
from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._support.allowances import REMOTEST_LOGIT, REMOTEST_LOGIT_FOR_MEANS, ROUNDING
from riskbounds._support.types import Floats
from riskbounds._verify import two_point
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.two_point import Cells

SOURCE = "The comonotonic sum is the greatest in convex order: Thomas (2017), Proposition 2.5"
OVERFLOW = "The means of the marginals overflow. Rescale the losses."


def shortfall(portfolio: Portfolio, level: float, rtol: float) -> tuple[End, End]:
    """The lower and the upper end of the sum of the risks' ES. Error: that of each mean."""
    start = jumps.users_level(level, portfolio.laws)
    span = Span(start.below[None], start.above[None], 0.0)
    means, errors = (table[portfolio.sources, 0] for table in portfolio.mean(span, rtol))
    if not np.isfinite(means.sum()):
        raise ValueError(OVERFLOW)
    total, error = math.fsum(means), math.fsum(errors + ROUNDING * np.abs(means))

    def argument() -> Argument:
        statement = (
            f"Whatever the dependence, the ES of the sum at the level {level:.12g} is at most the "
            "sum of the terms, where a risk's term is its own ES: the mean of its quantiles "
            "between the levels start and end. Risks that move together attain that."
        )
        ends = {"start": np.full(portfolio.d, level), "end": np.ones(portfolio.d)}
        table = {"risk": list(portfolio.names), **ends, "term": means}
        return Argument("shortfall", statement, SOURCE, table)

    guessed = any(law.extrapolated[1] for law in portfolio.laws)
    return End(total - error, total, argument, guessed), End(
        total + error, total, argument, guessed
    )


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
    return Portfolio(others + [kind(shape, *sums[kind, shape].tolist()) for kind, shape in sums])


def remotest_logit(measure: ConvexMeasure) -> float:
    """How far into an endless tail the cells must go."""
    return REMOTEST_LOGIT if measure._sees_far_tail else REMOTEST_LOGIT_FOR_MEANS


def cells_between(measure: ConvexMeasure, portfolio: Portfolio, knots: list[Points]) -> Span:
    """Cells that cover all the levels, with the knots among their edges. In an endless tail they
    also have the edges that `two_point.ceiling` needs."""
    remote = remotest_logit(measure) * np.array([0.7, 0.8, 0.9, 1.0])
    # The last cell counts with its mean, so a stop loss must have bent well before it.
    if (expectation := measure._expectation(0.0, 0.0)) and expectation.kink:
        far = portfolio.bound(Points.from_logit(remote[:1]), -1)
        if expectation.kink > portfolio.total(far)[0]:
            remote = np.append(remote, np.arange(remote[-1], REMOTEST_LOGIT, 2.0))
    left, right = (np.isinf(ends).any() for ends in portfolio.supports.T)
    required = np.concatenate([[-np.inf, 0.0, np.inf], -remote * left, remote * right])
    return Span.between(Points.merged([Points.from_logit(required), *knots]))


def enclose(
    measure: ConvexMeasure, portfolio: Portfolio, knots: list[Points], rtol: float
) -> tuple[End, End]:
    """The lower and the upper end of the measure of the comonotonic sum."""
    span = cells_between(measure, portfolio, knots)
    cells = Cells.of_sum(portfolio, span, rtol)
    if not np.isfinite(cells.mean).all():
        raise ValueError(OVERFLOW)
    lower = measure._bound(cells.mean, span.width, cells.error + ROUNDING * np.abs(cells.mean), -1)
    estimate = measure._unsorted(cells.mean, span.width)
    upper, guessed = two_point.ceiling(measure, cells.dominating(span.width, ROUNDING))
    guessed |= measure._extrapolated or any(any(law.extrapolated) for law in portfolio.laws)
    return (
        End(lower, estimate, partial(_from_below, measure, span, cells.mean), guessed),
        End(upper, upper, partial(_from_above, measure, span, cells), guessed),
    )


def _from_below(measure: ConvexMeasure, span: Span, means: Floats) -> Argument:
    statement = (
        f"Its {measure._label} is at least that of the law which takes the value mean with the "
        "given probability, where mean is the mean of its quantiles between the levels start and "
        "end."
    )
    table = {"start": span.below, "end": span.end.below, "probability": span.width, "mean": means}
    return Argument("cell means", statement, SOURCE, table)


def _from_above(measure: ConvexMeasure, span: Span, cells: Cells) -> Argument:
    statement = (
        f"Whatever the dependence, the {measure._label} of the sum is at most that of the risks "
        "moving together. Between the levels start and end their sum then runs from low to high, "
        "with the given mean. So the bound is the measure of the law that shares each row's "
        "probability between low and high, so as to keep its mean. A row with an infinite end "
        "stays at its mean; if so remote a row still matters, the bound adds an extrapolation."
    )
    table = {"start": span.below, "end": span.end.below, "probability": span.width}
    table |= {"low": cells.low, "mean": cells.mean, "high": cells.high}
    return Argument("comonotonic", statement, SOURCE, table)
