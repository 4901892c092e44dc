"""The levels that decide a VaR bound, seen so that the best case looks like the worst.

The worst VaR at a level depends only on the top 1 - level of each risk. The best VaR of a sum is
minus a worst VaR of the negated risks, and depends only on the top `level` of those. So a window is
the top `mass` of the risks times a sign, and in it every question is how high a sum can be.

A depth is the mass between a level and the window's outer end. Quantiles fall with depth.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.atomic import Atoms
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import ON_A_JUMP
from riskbounds._support.types import Floats


@dataclass(frozen=True)
class Window:
    """`sign` is +1 for the worst case and -1 for the best. `rest` is 1 - mass, to its last bit."""

    portfolio: Portfolio
    sign: int
    mass: float
    rest: float

    @classmethod
    def of_var(cls, portfolio: Portfolio, level: float, sign: int) -> Self:
        point = jumps.users_level(level, portfolio.laws)
        below, above = float(point.below), float(point.above)
        return cls(portfolio, sign, *((above, below) if sign > 0 else (below, above)))

    def _behind(self, depth: Any) -> Any:
        return self.rest + np.maximum(self.mass - depth, 0.0)

    def points(self, depth: Any) -> Points:
        """The risks' own levels at these depths."""
        points = Points(self._behind(depth), depth)
        return points if self.sign > 0 else points.mirrored()

    def span(self, depth: Any, width: Any) -> Span:
        """The risks' own levels between `depth` and `depth + width`."""
        span = Span(self._behind(depth + width), width, depth)
        return span if self.sign > 0 else span.mirrored()

    def quantile(self, depth: Any) -> Floats:
        return self.sign * self.portfolio.quantile(self.points(depth))

    def bound(self, depth: Any, side: int) -> Floats:
        """Lower (-1) or upper (+1) bounds on the signed quantiles."""
        return self.sign * self.portfolio.bound(self.points(depth), self.sign * side)

    def mean(self, depth: Any, width: Any, rtol: float | None = None) -> tuple[Floats, Floats]:
        """The means of the signed quantiles between depths, and their errors."""
        value, error = self.portfolio.mean(self.span(depth, width), rtol)
        return self.sign * value, error

    @cached_property
    def atoms(self) -> list[Atoms]:
        """Each risk's atoms within the window, if all the risks are made of atoms."""
        level = self.points(self.mass)
        atoms = [law.atoms(self.sign, level) for law in self.portfolio.atomic_laws]
        return [atoms[k] for k in self.portfolio.sources]

    def _densities(self, falling: bool) -> bool:
        shapes = (law.shape for law in self.portfolio.laws)
        if (self.sign > 0) == falling:
            start = self.rest + ON_A_JUMP if self.sign > 0 else 0.0
            return all(shape.falls_from <= start for shape in shapes)
        end = 1.0 if self.sign > 0 else self.mass
        return all(shape.rises_until >= end for shape in shapes)

    @property
    def convex(self) -> bool:
        """Whether every density is known to fall towards the outer end."""
        return self._densities(falling=True)

    @property
    def concave(self) -> bool:
        """Whether every density is known to rise towards the outer end."""
        return self._densities(falling=False)

    @cached_property
    def reach(self) -> Floats:
        """The least depth of each law that needs no extrapolation."""
        reach = self.portfolio.reaches[:, int(self.sign > 0)]
        if self.portfolio.total(reach) > self.mass / 2:
            raise ValueError(
                f"The level is too far out: {self.portfolio.label(int(np.argmax(reach)))} cannot "
                f"be evaluated reliably within {reach.max():.0e} of the end."
            )
        return reach
