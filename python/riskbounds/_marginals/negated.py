"""The law of minus a loss.

Its left quantile at the level u is minus the loss's right quantile at 1 - u. So floors and ceilings
change places, and so do the two sides of a jump. Negation is exact, and adds no error.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Self

import numpy as np

from riskbounds import _core
from riskbounds._marginals.atomic import Atomic, AtomStack
from riskbounds._marginals.estimates import Estimate
from riskbounds._marginals.law import Law, Shape, Tail
from riskbounds._marginals.levels import Points, Span, backwards
from riskbounds._support.cached import cached_property
from riskbounds._support.types import Floats


def negated(law: Law) -> Law:
    if isinstance(law, _Negation):
        return law.law
    return _NegatedAtoms(law) if isinstance(law, Atomic) else _Negated(law)


def _minus(read: Callable[[Points], Floats], points: Points) -> Floats:
    return 0.0 - backwards(read(points.reflected))


class _Negation(Law):
    law: Law

    def __init__(self, law: Any) -> None:
        self.law, self.observations, self.equal_atoms = law, law.observations, law.equal_atoms
        self.costly, self.closed_form = law.costly, law.closed_form

    @property
    def identity(self) -> Hashable:  # type: ignore[override]
        return _Negation, self.law.identity

    @property
    def support(self) -> tuple[float, float]:
        least, greatest = self.law.support
        return 0.0 - greatest, 0.0 - least

    @property
    def shape(self) -> Shape:
        rises_until, falls_from, complete = self.law.shape
        return Shape(1 - falls_from, 1 - rises_until, complete)

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return self.law.tails[1], self.law.tails[0]

    @property
    def reach(self) -> tuple[float, float]:
        return self.law.reach[1], self.law.reach[0]

    @property
    def extrapolated(self) -> tuple[bool, bool]:
        return self.law.extrapolated[1], self.law.extrapolated[0]

    @property
    def denominator(self) -> Any:
        return self.law.denominator

    @cached_property
    def jumps(self) -> Any:
        return None if self.law.jumps is None else self.law.jumps.reflected

    def level_of(self, losses: Floats) -> Points:
        below: Points = self.law.level_of(np.nextafter(-losses, -np.inf))
        return below.mirrored()


class _Negated(_Negation):
    @property
    def stack_key(self) -> Hashable:
        key = self.law.stack_key
        return None if key is None else (_Negated, key)

    @classmethod
    def stack(cls, members: Sequence[Self]) -> Self:
        stack = cls(members[0].law.stack([each.law for each in members]))
        stack._has_jumps = any(each._has_jumps for each in members)  # a stack lists none
        return stack

    @cached_property
    def _has_jumps(self) -> bool:
        return self.law.jumps is not None

    def quantile(self, points: Points) -> Floats:
        return _minus(self.law.right_floor if self._has_jumps else self.law.quantile, points)

    def floor(self, points: Points) -> Floats:
        return _minus(self.law.right_ceiling, points)

    def ceiling(self, points: Points) -> Floats:
        return _minus(self.law.right_floor, points)

    def right_floor(self, points: Points) -> Floats:
        return _minus(self.law.ceiling, points)

    def right_ceiling(self, points: Points) -> Floats:
        return _minus(self.law.floor, points)

    def cell_ends(self, span: Span) -> tuple[Floats, Floats]:
        low, high = map(backwards, self.law.cell_ends(span.reflected))
        return -high, -low

    def mean(self, span: Span) -> Estimate:
        value, error = map(backwards, self.law.mean(span.reflected))
        return Estimate(-value, error)

    def proven_mean(self, span: Span, rtol: float) -> Estimate:
        value, error = map(backwards, self.law.proven_mean(span.reflected, rtol))
        return Estimate(-value, error)

    def cells(self, span: Span, rtol: float) -> tuple[Floats, Floats, Floats, Floats]:
        mean, error, low, high = map(backwards, self.law.cells(span.reflected, rtol))
        return -mean, error, -high, -low


class _NegatedAtoms(_Negation, Atomic):
    law: Atomic

    @property
    def whole(self) -> bool:
        return self.law.whole

    def steps(self) -> tuple[Floats, Points]:
        return 0.0 - self.law.steps()[0][::-1], self.jumps

    def _known(self) -> _core.Atoms:
        return self.law.core.negated()

    @classmethod
    def _known_of(cls, members: Sequence[Self]) -> _core.Atoms:
        return AtomStack([each.law for each in members]).core.negated()

    def _sort_rest(self, rows: Sequence[int] = (0,)) -> None:
        self.law._complete()
