"""Identical risks with two values, such as loans that default or do not.

Theorem. The number N of high values can have any law on 0, ..., d with the right mean. Reason:
given N, let a run of N neighbours on a circle be high, from a place that is chosen evenly. Each
risk is then high with the probability E N / d.

Here N takes one count on an event, and otherwise the two whole numbers that keep its mean, which is
the least variance that the event allows. Error: a mass within rounding of a jump is on it.
"""

import math
from collections.abc import Sequence

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import EPSILON
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.coupling import Reader, RowCoupling
from riskbounds._verify.problem import as_kind
from riskbounds._verify.record import remembered, require


def two_values(portfolio: Portfolio) -> Span | None:
    """The levels of the low and of the high value, if the risks are identical and have just two."""
    if len(portfolio.laws) > 1 or not portfolio.atomic:
        return None
    (law,), (least, greatest) = portfolio.laws, portfolio.supports[0]
    jump = law.level_of(np.array([least]))
    if not least < greatest == law.right_floor(jump)[0]:
        return None
    return Span.between(Points.merged([Points.at([0.0, 1.0]), jump]))


class Exchangeable(RowCoupling, kind="exchangeable"):
    """`count` risks are high on an event of this `mass`. There are d rows for each value of N."""

    count: int
    mass: float

    @remembered
    def _law(self, portfolio: Portfolio) -> tuple[Span, Ints, Floats]:
        """The two cells; and the three values of N, with their masses."""
        cells, d, count, mass = (
            as_kind(Span, two_values(portfolio)),
            portfolio.d,
            self.count,
            self.mass,
        )
        require(count in range(d + 1) and 0 <= mass < 1, "its event is not one")
        low, high = d * cells.width
        least = mass * (1 - 4 * EPSILON) - jumps.slack(min(mass, 1 - mass))
        fits = least * count <= high and least * (d - count) <= low
        require(fits, "its event holds more high or low values than there are")
        others = (high - mass * count) / (1 - mass)
        fewer = min(max(math.floor(others), 0), d - 1)
        share = min(max(others - fewer, 0.0), 1.0)
        masses = np.array([mass, (1 - mass) * (1 - share), (1 - mass) * share])
        return cells, np.array([count, fewer, fewer + 1]), masses

    def masses(self, portfolio: Portfolio) -> Floats:
        return np.repeat(self._law(portfolio)[2] / portfolio.d, portfolio.d)

    def cells(self, portfolio: Portfolio, rows: Ints) -> tuple[Span, None]:
        (cells, counts, _), d = self._law(portfolio), portfolio.d
        return cells[1 * ((np.arange(d)[:, None] + rows) % d < counts[rows // d])], None

    def totals(self, portfolio: Portfolio, read: Reader) -> Sequence[Floats]:
        (cells, counts, _), d = self._law(portfolio), portfolio.d
        tables = read(portfolio, cells)
        return [np.repeat(low * (d - counts) + high * counts, d) for ((low, high),) in tables]
