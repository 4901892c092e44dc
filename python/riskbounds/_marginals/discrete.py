"""Laws made of atoms: samples, SciPy's discrete laws, and either with a Pareto tail on top."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from riskbounds._marginals.families import Pareto
from riskbounds._marginals.law import (
    ROUNDING,
    Estimate,
    Law,
    Points,
    RunningSums,
    Shape,
    Span,
    Tail,
    blend,
    clipped,
    cut_top,
)
from riskbounds._types import Floats


def _slack(mass: Floats) -> Floats:
    """A level this close to a jump is on it: 0.07 * 100 is not 7 in floating point."""
    return np.minimum(1e-15, 1e-9 * mass)


class Discrete(Law):
    """Ascending values with positive weights, in any unit.

    `right_tail` describes a law whose atoms go on, but with masses too small for a double.
    """

    def __init__(self, values: Floats, weights: Floats, right_tail: Tail | None = None) -> None:
        self.values = values
        wide = weights.astype(np.longdouble)
        total = wide.sum()
        self.masses = (wide / total).astype(np.float64)
        self._edges = Points(
            np.append(0, np.cumsum(wide)) / total, np.append(np.cumsum(wide[::-1])[::-1], 0) / total
        )
        self._right_tail = right_tail or Tail()

    @classmethod
    def of_sample(cls, sample: Floats, weights: Floats | None = None) -> Self:
        if weights is None:
            values, counts = np.unique(sample, return_counts=True)
            law = cls(values, counts.astype(np.float64))
        else:
            values, atom = np.unique(sample[weights > 0], return_inverse=True)
            law = cls(values, np.bincount(atom, weights[weights > 0]).astype(np.float64))
        law.observations = len(sample) if weights is None else None
        return law

    @cached_property
    def identity(self) -> Any:  # type: ignore[override]
        return self.values.tobytes(), self.masses.tobytes()

    @cached_property
    def _moments(self) -> RunningSums:
        return RunningSums(self.values * self.masses)

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @property
    def shape(self) -> Shape:
        # A constant only shifts the sum, so no hypothesis on densities excludes it.
        return Shape(1.0, 0.0, True) if len(self.values) == 1 else Shape(complete=True)

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return Tail(), self._right_tail

    @property
    def jumps(self) -> Points:
        return self._edges[1:-1]

    def _atom(self, points: Points, side: int) -> Any:
        """The atom just below (-1) or just above (+1) each level."""
        jumps, top = self.jumps, points.above < 0.5
        atom = np.empty(top.shape, np.intp)
        below, above = points.below[~top], points.above[top]
        atom[~top] = np.searchsorted(jumps.below, below + side * _slack(below))
        atom[top] = len(jumps.above) - np.searchsorted(
            jumps.above[::-1], above - side * _slack(above), "right"
        )
        return atom

    def quantile(self, points: Points) -> Floats:
        return np.asarray(self.values[self._atom(points, -1)])

    def level_of(self, losses: Floats) -> Points:
        return self._edges[np.searchsorted(self.values, losses, "right")]

    def _atoms(self, span: Span) -> tuple[Any, Any]:
        last = self._atom(span.end, -1)
        return np.minimum(self._atom(span.start, +1), last), last

    def cell_ends(self, span: Span) -> tuple[Floats, Floats]:
        first, last = self._atoms(span)
        return self.values[first], self.values[last]

    def mean(self, span: Span) -> Estimate:
        first, last = self._atoms(span)
        low, high, edges = self.values[first], self.values[last], self._edges
        start, end = span.start, span.end
        head = np.where(
            start.above < 0.5,
            start.above - edges.above[first + 1],
            edges.below[first + 1] - start.below,
        )
        foot = np.where(
            end.above < 0.5, edges.above[last] - end.above, end.below - edges.below[last]
        )
        between, error = self._moments(np.minimum(first + 1, last), last)
        for value, edge in ((low, start), (high, end)):
            error = error + np.abs(value) * _slack(np.minimum(edge.below, edge.above))
        value = (low * head + between + high * foot) / span.width
        return clipped(Estimate(value, error / span.width + ROUNDING * np.abs(value)), low, high)


class Spliced(Law):
    """Atoms, but for the top `mass`, which follows a generalised Pareto law.

    `body` has the whole mass; its top is ignored. With `slack`, the Pareto law only stands in for
    the tail, within that relative error.
    """

    def __init__(self, body: Discrete, mass: float, tail: Pareto, slack: float = 0.0) -> None:
        self._body, self._mass, self._tail, self._slack = body, mass, tail, slack
        self.identity = (body.identity, mass, tail.identity)

    @property
    def support(self) -> tuple[float, float]:
        return self._body.support[0], self._tail.support[1]

    @property
    def shape(self) -> Shape:
        falls = self._slack == 0 and self._tail.shape.falls_from == 0
        return Shape(falls_from=1 - self._mass if falls else np.inf, complete=True)

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return Tail(), self._tail.tails[1]

    @property
    def jumps(self) -> Points:
        return self._body.jumps

    def _shifted(self, points: Points, slack: float) -> Floats:
        share = np.minimum(points.above / self._mass, 1.0)
        tail = self._tail.quantile(Points(1 - share, share)) * (1 + slack)
        return np.where(share < 1, tail, self._body.quantile(points))

    def quantile(self, points: Points) -> Floats:
        return self._shifted(points, 0.0)

    def floor(self, points: Points) -> Floats:
        return self._shifted(points, -self._slack)

    def ceiling(self, points: Points) -> Floats:
        return self._shifted(points, self._slack)

    def cell_ends(self, span: Span) -> tuple[Floats, Floats]:
        in_body = span.start.above > self._mass
        low = np.where(in_body, self._body.cell_ends(span)[0], self.floor(span.start))
        return low, self.ceiling(span.end)

    def mean(self, span: Span) -> Estimate:
        body, top = cut_top(span, self._mass)
        value, error = self._tail.mean(top)
        tail = Estimate(value, error + self._slack * np.abs(value))
        return blend((body.width, self._body.mean(body)), (top.width * self._mass, tail))
