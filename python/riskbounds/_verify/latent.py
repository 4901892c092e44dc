"""A coupling of some rows and a latent class model.

A row is as in `coupling`: each risk runs through one cell of its levels. In a class the risks are
independent, and each picks one of its own further cells, with that class's probabilities.

As in `plans`, the cells are ranked, and each risk's levels are handed out to them from the top
down. So every risk has exactly its own law, whatever the numbers are.
"""

import numpy as np

from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import EPSILON, ON_A_JUMP
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.coupling import Coupling, MeansAndEnds, Reader, lower_ends
from riskbounds._verify.floors import Floors
from riskbounds._verify.problem import Problem
from riskbounds._verify.record import remembered, require
from riskbounds._verify.two_point import Cells, Outcomes


class LatentClasses(Coupling, kind="latent classes"):
    """`ranks` has a row for each risk: the ranks of its cells in the rows, and then of its further
    cells. `chances` has a row for each of the equally likely classes: the probabilities of those
    further cells, risk after risk."""

    ranks: Ints
    row_mass: float
    chances: Floats

    @remembered
    def parts(self, portfolio: Portfolio) -> tuple[int, float, Floats]:
        """The number of rows; the mass of a class; and the chances by class, risk and cell."""
        d, ranks, chances = portfolio.d, self.ranks, self.chances
        shaped = ranks.ndim == chances.ndim == 2 and len(ranks) == d and chances.size
        require(shaped and chances.shape[1] % d == 0, "its classes do not fit the risks")
        chances = chances.reshape(len(chances), d, -1)
        rows = ranks.shape[1] - chances.shape[2]
        require(rows > 0 and 0 < rows * self.row_mass < 1, "its rows' mass is no probability")
        whole = (chances >= 0).all() and (abs(chances.sum(axis=2) - 1) <= ON_A_JUMP).all()
        require(whole, "its probabilities do not add up to 1")
        return rows, (1 - rows * self.row_mass) / len(chances), chances

    @remembered
    def cells(self, portfolio: Portfolio) -> Span:
        """Laid out as `ranks`."""
        rows, class_mass, chances = self.parts(portfolio)
        further = class_mass * np.ascontiguousarray(chances.transpose(1, 2, 0)).sum(axis=2)
        widths = np.hstack([np.full((portfolio.d, rows), self.row_mass), further])
        below, above = np.empty((2, *widths.shape))
        for risk, order in enumerate(np.argsort(self.ranks, axis=1, kind="stable")):
            own = widths[risk, order]
            above[risk, order] = np.append(0.0, cumulative(own[:-1]))
            below[risk, order] = np.append(cumulative(own[:0:-1])[::-1], 0.0)
        return Span(below, widths, above)

    def masses(self, portfolio: Portfolio) -> Floats:
        """Of the rows, and then of the classes."""
        rows, class_mass, chances = self.parts(portfolio)
        return np.repeat([self.row_mass, class_mass], [rows, len(chances)])

    def figures(
        self, portfolio: Portfolio, read: Reader, parts: int = 1
    ) -> list[tuple[Floats, Floats]]:
        """Each of the reader's figures: for the rows' cells, and for so many equal parts of each
        further cell. An empty cell has the figures of a row's, which it cannot pass on."""
        cells, rows, d = self.cells(portfolio), self.parts(portfolio)[0], portfolio.d
        places = np.where(cells.width > 0, np.arange(cells.width.shape[1]), 0)[:, rows:, None]
        further = cells[np.arange(d)[:, None, None], places].cells(np.arange(parts), parts)
        on_rows, in_parts = (
            portfolio.by_risk(each, read) for each in (cells[:, :rows], further.reshaped(d, -1))
        )
        return [(a, b.reshape(d, -1, parts)) for a, b in zip(on_rows, in_parts, strict=True)]

    def expected(self, portfolio: Portfolio, on_rows: Floats, further: Floats) -> Floats:
        """The mean of a figure's total over the risks, on each row and in each class."""
        in_classes = np.einsum("kic,ic->k", self.parts(portfolio)[2], further.mean(axis=2))
        return np.append(on_rows.sum(axis=0), in_classes)

    @remembered
    def row_floors(self, portfolio: Portfolio) -> Floats:
        """What the sum is at least, on each row and in each class."""
        ((ends, _),) = self.figures(portfolio, lower_ends)
        floors = np.fmax(np.sum(ends - portfolio.rounding * np.abs(ends), axis=0), -np.inf)
        return np.append(floors, np.full(len(self.chances), -np.inf))

    def floors(self, problem: Problem) -> Floors:
        return Floors.of(self.row_floors(problem.portfolio), self.masses(problem.portfolio))

    def law_beside(self, problem: Problem, side: int) -> Outcomes:
        require(side < 0, "its classes have no law above their sum")
        portfolio = problem.portfolio
        read = MeansAndEnds(problem.accuracy, portfolio.rounding + self.chances.shape[1] * EPSILON)
        mean, error = (
            self.expected(portfolio, *each) for each in self.figures(portfolio, read)[:2]
        )
        require(np.isfinite(mean + error).all(), "one of its cells has no mean")
        return Cells(mean, error, mean, mean).means(self.masses(portfolio))
