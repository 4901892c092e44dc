"""Latent classes, as further rows to draw from. They are rows only for that, and prove nothing."""

from collections.abc import Sequence

import numpy as np

from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.coupling import Reader, RowCoupling
from riskbounds._verify.latent import LatentClasses

_STEPS = 2**40


class ClassesAsRows(RowCoupling):
    law: LatentClasses

    def masses(self, portfolio: Portfolio) -> Floats:
        return self.law.masses(portfolio)

    def row_floors(self, portfolio: Portfolio) -> Floats:
        return self.law.row_floors(portfolio)

    def totals(self, portfolio: Portfolio, read: Reader) -> Sequence[Floats]:
        return [self.law.expected(portfolio, *each) for each in self.law.figures(portfolio, read)]

    def cells(self, portfolio: Portfolio, rows: Ints) -> tuple[Span, None]:
        """A class shows each risk's likeliest cell."""
        count, _, chances = self.law.parts(portfolio)
        likeliest = count + chances.argmax(axis=2)[np.maximum(rows - count, 0)].T
        return self._at(portfolio, np.where(rows < count, rows, likeliest)), None

    def _at(self, portfolio: Portfolio, places: Ints) -> Span:
        return self.law.cells(portfolio)[np.arange(portfolio.d)[:, None], places]

    def points(
        self, portfolio: Portfolio, rows: Ints, shares: Floats, generator: np.random.Generator
    ) -> Points:
        count, _, chances = self.law.parts(portfolio)
        picks, own = (generator.integers(_STEPS, size=(2, len(rows), portfolio.d)) + 0.5) / _STEPS
        edges = chances.cumsum(axis=2)[np.maximum(rows - count, 0)]
        drawn = count + np.sum(edges < picks[..., None] * edges[..., -1:], axis=2).T
        cells = self._at(portfolio, np.where(rows < count, rows, drawn))
        return cells.inside(np.where(rows < count, shares, own.T))
