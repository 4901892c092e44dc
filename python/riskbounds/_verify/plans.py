"""The coupling of a linear program's plan: some rows, with masses of their own.

Each row has a rank for each risk, such as the number of an atom from the top. For each risk, sort
the rows by that rank, and hand its levels out to them from the top down. Every risk then has
exactly its own law, whatever the masses are; and the ends come from those levels, not from the
atoms that the program had in mind.
"""

import math

import numpy as np

from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.coupling import RowCoupling, require_levels
from riskbounds._verify.record import remembered, require


class Plan(RowCoupling, kind="plan"):
    """`ranks` has a row for each risk, and a column for each of `probabilities`. The mass `rest`
    at the bottom is left over."""

    ranks: Ints
    probabilities: Floats
    rest: float

    def span(self, portfolio: Portfolio) -> Span:
        return Span(self.rest, math.fsum(self.masses(portfolio)), 0.0)

    def masses(self, portfolio: Portfolio) -> Floats:
        masses = self.probabilities
        require(self.ranks.shape == (portfolio.d, masses.size), "its plan does not fit the risks")
        positive = masses.ndim == 1 and masses.size and ((masses > 0) & (masses < 2)).all()
        require(positive, "a probability is not one")
        require_levels(self.rest, math.fsum(masses))
        return masses

    @remembered
    def _levels(self) -> tuple[Floats, Floats]:
        below, above = np.empty((2, *self.ranks.shape))
        for risk, ranks in enumerate(self.ranks):
            order = np.argsort(ranks, kind="stable")
            masses = self.probabilities[order]
            above[risk, order] = np.append(0.0, cumulative(masses[:-1]))
            below[risk, order] = self.rest + np.append(cumulative(masses[:0:-1])[::-1], 0.0)
        return below, above

    def cells(self, portfolio: Portfolio, rows: Ints) -> tuple[Span, None]:
        below, above = self._levels()
        return Span(below[:, rows], self.probabilities[rows], above[:, rows]), None
