"""Identical risks with two values, such as loans that default or do not.

Theorem. The number N of high values can have any law on 0, ..., d with the right mean. Reason:
given N, let a run of N neighbours on a circle be high, from a place that is chosen evenly. Each
risk is then high with the probability E N / d.

Here N takes one count on an event, and otherwise the two whole numbers that keep its mean, which is
the least variance that the event allows. Error: ROUNDING of the masses.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from riskbounds._dependence.variance_cap.evidence import Pieces
from riskbounds._dependence.variance_cap.trusted.moments import Rows
from riskbounds._evidence.joint_law import RowLaw
from riskbounds._marginals.levels import EVERY_LEVEL, Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats, Ints


class Loans(NamedTuple):
    """Each signed risk is `high` with the probability `chance`, and `low` with `rest`."""

    portfolio: Portfolio
    sign: int
    low: float
    high: float
    chance: float
    rest: float

    @classmethod
    def of(cls, portfolio: Portfolio, sign: int) -> Self | None:
        if len(portfolio.laws) > 1 or not portfolio.atomic:
            return None
        (law,) = portfolio.atomic_laws
        least, greatest = law.support
        if not (least < greatest < math.inf):
            return None
        jump = law.level_of(np.array([least]))
        if law.right_floor(jump)[0] != greatest:
            return None
        above, below = float(jump.above[0]), float(jump.below[0])
        if sign > 0:
            return cls(portfolio, sign, least, greatest, above, below)
        return cls(portfolio, sign, -greatest, -least, below, above)

    def sums(self, counts: Floats) -> Floats:
        return self.high * counts + self.low * (self.portfolio.d - counts)

    def law(self, count: int, mass: float) -> Pieces | None:
        """The law with `count` high values on an event of this mass below 1, if there is one."""
        d = self.portfolio.d
        if not (0 <= count <= d and 0 <= mass < 1):
            return None
        # The event can hold no more high values, nor low ones, than there are.
        most = d * (1 + ROUNDING)
        if mass * count > most * self.chance or mass * (d - count) > most * self.rest:
            return None
        others = (d * self.chance - mass * count) / (1 - mass)
        fewer = min(max(math.floor(others), 0), d - 1)
        share = min(max(others - fewer, 0.0), 1.0)
        counts = np.repeat([count, fewer, fewer + 1], d)
        masses = np.repeat([mass, (1 - mass) * (1 - share), (1 - mass) * share], d) / d

        def points(rows: Ints, shares: Floats) -> Points:
            high = (np.arange(d)[:, None] + rows) % d < counts[rows]
            width = np.where(high, self.chance, self.rest)
            found = Span(self.rest * high, width, self.chance * ~high).inside(shares)
            return found if self.sign > 0 else found.mirrored()

        sums = self.sums(counts)
        sizes = abs(self.high) * counts + abs(self.low) * (d - counts)
        error = self.portfolio.rounding * sizes
        law = RowLaw(self.portfolio, EVERY_LEVEL, lambda: masses, points, lambda: np.zeros(d))
        return Pieces([law], Rows(masses, sums, error, np.zeros(3 * d), sums - error))
