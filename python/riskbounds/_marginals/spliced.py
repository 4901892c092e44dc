"""Atoms with a Pareto tail on top."""

from collections.abc import Hashable, Sequence
from typing import Self

import numpy as np

from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.estimates import Estimate, blend
from riskbounds._marginals.families import Pareto
from riskbounds._marginals.law import Law, Shape, Tail
from riskbounds._marginals.levels import Points, Span, cut_top
from riskbounds._support.cached import cached_property
from riskbounds._support.types import Floats


class Spliced(Law):
    """Atoms, but for the top `mass`, which follows a generalised Pareto law.

    `body` has the whole mass; its top is ignored. With `slack`, the Pareto law only stands in for
    the tail, within that relative error.
    """

    costly = True

    def __init__(self, body: Discrete, mass: float, tail: Pareto, slack: float = 0.0) -> None:
        self._body, self._mass, self._tail, self._slack = body, mass, tail, slack

    @cached_property
    def identity(self) -> Hashable:  # type: ignore[override]
        return self._body.identity, self._mass, self._tail.identity

    @property
    def stack_key(self) -> Hashable:
        return (Spliced, self._mass, self.denominator) if self._slack == 0 else None

    @classmethod
    def stack(cls, members: Sequence[Self]) -> Self:
        body = Discrete.stack([law._body for law in members])
        tail = Pareto.stack([law._tail for law in members])
        return cls(body, members[0]._mass, tail)  # type: ignore[arg-type]

    @property
    def denominator(self) -> int | None:
        return self._body.denominator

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
    def extrapolated(self) -> tuple[bool, bool]:
        return False, self._slack > 0

    @property
    def jumps(self) -> Points:
        return self._body.jumps

    def _shifted(self, points: Points, slack: float) -> Floats:
        in_tail = points.above < self._mass
        if in_tail.all() or np.ndim(self._tail.scale):  # a stack's rows take all the levels
            tail = self._in_tail(points, slack)
            return tail if in_tail.all() else np.where(in_tail, tail, self._body.quantile(points))
        values = np.array(self._body.quantile(points))
        values[in_tail] = self._in_tail(points[in_tail], slack)
        return values

    def _in_tail(self, points: Points, slack: float) -> Floats:
        share = np.minimum(points.above / self._mass, 1.0)
        return self._tail.quantile(Points(1 - share, share)) * (1 + slack)

    def quantile(self, points: Points) -> Floats:
        return self._shifted(points, 0.0)

    def floor(self, points: Points) -> Floats:
        return self._shifted(points, -self._slack)

    def ceiling(self, points: Points) -> Floats:
        return self._shifted(points, self._slack)

    def right_floor(self, points: Points) -> Floats:
        in_body = points.above > self._mass
        return np.where(in_body, self._body.right_floor(points), self.floor(points))

    def mean(self, span: Span) -> Estimate:
        body, top = cut_top(span, self._mass)
        value, error = self._tail.mean(top)
        tail = Estimate(value, error + self._slack * np.abs(value))
        if not body.width.any():
            return tail
        return blend((body.width, self._body.mean(body)), (top.width * self._mass, tail))

    def cells(self, span: Span, rtol: float) -> tuple[Floats, Floats, Floats, Floats]:
        """Most cells lie within the body, and need nothing of the tail."""
        if np.ndim(self._tail.scale):  # a stack
            return super().cells(span, rtol)
        tables = self._body.cells(span, rtol)
        if (reaching := span.above < self._mass).any():
            for table, part in zip(tables, super().cells(span[reaching], rtol), strict=True):
                table[reaching] = part
        return tables
