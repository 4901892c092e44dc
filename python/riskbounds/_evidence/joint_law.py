"""The joint laws behind inner ends, as something to draw from."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.layers import Layer
from riskbounds._verify.two_point import Outcomes

# Fewer rows than this on either side of a level are left to chance.
_LEAST_COUNTED = 10
# Draws stay this far from the ends of a cell, where a quantile may be infinite.
_MARGIN = 2.0**-41


class JointLaw(ABC):
    """A joint law with the given marginals, which obeys whatever else is known."""

    @abstractmethod
    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        """A row for each of `size` loss vectors, in any order."""

    @abstractmethod
    def levels(self, size: int, generator: np.random.Generator) -> Floats:
        """Points of the copula where it matters, with a row for each risk."""

    @abstractmethod
    def parts(self) -> Floats:
        """Each risk's mean over the outcomes that decide the measure."""


def scaled_to(total: float | None, parts: Floats) -> Floats:
    """The parts, each moved in proportion to its size so that they add up to a finite total."""
    if total is None or not np.isfinite(total) or not parts.any():
        return parts
    return np.asarray(parts + (total - parts.sum()) * np.abs(parts) / np.abs(parts).sum())


def counted(size: int, mass: float, strictly_more: bool, generator: np.random.Generator) -> int:
    """How many of `size` draws fall in an event, so that the sample's own VaR attains the law's."""
    expected = size * mass
    if min(expected, size - expected) < _LEAST_COUNTED:
        return min(math.floor(expected + generator.random()), size)
    return math.floor(expected) + 1 if strictly_more else math.ceil(expected - 1e-9)


def stratified(generator: np.random.Generator, count: int) -> Floats:
    """One uniform draw in each of `count` equal parts of (0, 1)."""
    return (np.arange(count) + _open_uniform(generator, count)) / max(count, 1)


def _open_uniform(generator: np.random.Generator, count: int) -> Floats:
    """Never 0 or 1, where a quantile may be infinite."""
    return (generator.integers(2**40, size=count) + 0.5) / 2**40


@dataclass(frozen=True)
class RowLaw(JointLaw):
    """Rows of cells arrange the levels of `span`. On a row, the risks run through their
    cells in step. Outside the span the dependence does not matter, and they move together."""

    portfolio: Portfolio
    span: Span
    row_masses: Callable[[], Floats]
    # For some rows, and a share of the way through each: the levels, with a row for each risk.
    points: Callable[[Ints, Floats], Points]
    row_parts: Callable[[], Floats]
    # For a convex measure: a law that is above the sum in convex order.
    dominating: Callable[[], Outcomes] | None = None

    def _levels_inside(self, count: int, generator: np.random.Generator) -> Points:
        masses = self.row_masses()
        edges = np.cumsum(masses)
        picks = stratified(generator, count) * edges[-1]
        rows = np.searchsorted(edges, picks)
        shares = 1 - (edges[rows] - picks) / masses[rows]
        return self.points(rows, np.clip(shares, _MARGIN, 1 - _MARGIN))

    def draw_inside(self, count: int, generator: np.random.Generator) -> Floats:
        return self.portfolio.draw(self._levels_inside(count, generator))

    def draw_outside(self, count: int, generator: np.random.Generator) -> Floats:
        below, width, above = map(float, self.span.masses)
        outside = Span(0.0, below, width) if below else Span(width, above, 0.0)
        levels = outside.inside(stratified(generator, count))
        return self.portfolio.quantile(levels)[self.portfolio.sources].T

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        count = counted(size, float(self.span.width), bool(self.span.below), generator)
        return np.vstack(
            [self.draw_inside(count, generator), self.draw_outside(size - count, generator)]
        )

    def levels(self, size: int, generator: np.random.Generator) -> Floats:
        return self._levels_inside(size, generator).below

    def parts(self) -> Floats:
        return self.row_parts()


def of_layers(portfolio: Portfolio, layers: list[Layer], parts: Callable[[], Floats]) -> RowLaw:
    """The rows are numbered through all the layers; those that were passed on have no mass."""

    def points(rows: Ints, shares: Floats) -> Points:
        below, above = np.empty((2, portfolio.d, len(rows)))
        for layer in layers:
            here = np.flatnonzero((rows >= 0) & (rows < layer.n))
            place_of_row = np.empty(layer.n, np.int64)
            for risk in range(portfolio.d if len(here) else 0):
                place_of_row[layer.rows[risk]] = np.arange(layer.n)
                places, share = place_of_row[rows[here]], shares[here]
                if layer.downwards is not None:
                    share = np.where(layer.downwards[risk, places], 1 - share, share)
                found = layer.cells(risk, places).inside(share)
                below[risk, here], above[risk, here] = found.below, found.above
            rows = rows - layer.n
        return Points(below, above)

    def row_masses() -> Floats:
        return np.concatenate([layer.kept * layer.row_mass for layer in layers])

    return RowLaw(portfolio, layers[0].span, row_masses, points, parts)


def together(portfolio: Portfolio, span: Span, extreme: Span) -> RowLaw:
    """The comonotonic law. Its parts are the means over the levels `extreme`."""
    layer = Layer(span, 1, np.zeros((portfolio.d, 1), np.uint32))

    def parts() -> Floats:
        return portfolio.mean(extreme.reshaped(1)).value[portfolio.sources, 0]

    return of_layers(portfolio, [layer], parts)
