"""The outer end for the best convex case of two risks.

Theorem (see Thomas (2017), Proposition 2.6). The sum of two risks is least in convex order when
they are opposed, as q_1(U) + q_2(1 - U). Reason: if two outcomes have both risks in the same order,
swapping one risk's losses between them keeps the mean and brings the two sums closer. By Jensen's
inequality, the opposed sum's means on any cells of levels are lower still.

Error: that of the two means, and the rounding of their sum.
"""

from typing import Any

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._support.allowances import ROUNDING
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.two_point import Outcomes


def law(portfolio: Portfolio, knots: list[Points], rtol: float) -> tuple[Outcomes, dict[str, Any]]:
    """The opposed sum's means between the knots, and their table."""
    edges = Points.merged([Points.at([0.0, 1.0]), *knots])
    # Knots within rounding of each other are one jump, and no outcome lies between them.
    apart = Span.between(edges).width > jumps.slack(np.minimum(edges.below, edges.above)[1:])
    span = Span.between(edges[np.append(True, apart)])
    first, second = portfolio.risks
    one, other = first.proven_mean(span, rtol), second.proven_mean(span.mirrored(), rtol)
    means = one.value + other.value
    errors = one.error + other.error + ROUNDING * np.abs(means)
    table = {"start": span.below, "end": span.end.below, "probability": span.width, "mean": means}
    return Outcomes(means, span.width, errors), table


def bound(measure: ConvexMeasure, portfolio: Portfolio, knots: list[Points], rtol: float) -> End:
    least, table = law(portfolio, knots, rtol)
    lower = float(np.fmax(measure._bound(least.values, least.weights, least.errors, -1), -np.inf))

    def argument() -> Argument:
        statement = (
            f"Two risks have their least {measure._label} when one is high just as the other is "
            "low. That is at least the measure of the law which takes the value mean with the "
            "given probability, where mean is the first risk's mean between the levels start and "
            "end, plus the second's between 1 - end and 1 - start."
        )
        source = "Opposed risks have the least sum in convex order: Thomas (2017), Proposition 2.6"
        return Argument("countermonotonic", statement, source, table)

    return End(lower, lower, argument)
