"""The levels that decide the greatest quantile of a sum: the top `mass` of each risk.

A depth is the mass above a level. Quantiles fall with depth.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.atomic import Atoms
from riskbounds._marginals.estimates import Estimate
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import ON_A_JUMP
from riskbounds._support.cached import cached_property
from riskbounds._support.types import Floats


@dataclass(frozen=True)
class Window:
    """`rest` is 1 - mass, to its last bit. If `strict`, a value must be reached with more than
    `mass` to be the quantile; otherwise `mass` itself is enough."""

    portfolio: Portfolio
    mass: float = 1.0
    rest: float = 0.0
    strict: bool = True

    def _below(self, depth: Any) -> Any:
        return self.rest + np.maximum(self.mass - depth, 0.0)

    def points(self, depth: Any) -> Points:
        return Points(self._below(depth), depth)

    def span(self, depth: Any, width: Any) -> Span:
        """The levels between `depth` and `depth + width`."""
        return Span(self._below(depth + width), width, depth)

    def quantile(self, depth: Any) -> Floats:
        return self.portfolio.quantile(self.points(depth))

    def bound(self, depth: Any, side: int) -> Floats:
        """Lower (-1) or upper (+1) bounds on the quantiles."""
        return self.portfolio.bound(self.points(depth), side)

    def mean(self, depth: Any, width: Any, rtol: float | None = None) -> Estimate:
        return self.portfolio.mean(self.span(depth, width), rtol)

    @cached_property
    def slack(self) -> float:
        """A level this near the window's own is the same level."""
        return float(jumps.slack(min(self.mass, self.rest)))

    @cached_property
    def drift(self) -> float:
        """The mass that the risks gain in all, if each reads a level as a jump that is near it."""
        d = self.portfolio.d
        return d * float(jumps.slack(min(self.mass, self.rest) / d))

    @property
    def reserve(self) -> float:
        """What intervals must leave unused, where just `mass` is enough to raise the quantile."""
        return 0.0 if self.strict or not self.portfolio.atomic_laws else self.drift

    @cached_property
    def needed(self) -> float:
        """A sum of atoms' masses decides the quantile if it is more than this."""
        slack = jumps.program_slack(self.mass, self.rest)
        return self.mass + (slack if self.strict else -slack)

    @cached_property
    def atoms(self) -> list[Atoms]:
        """Each risk's atoms within the window, if all the risks are made of atoms."""
        level = self.points(self.mass)
        atoms = self.portfolio.atom_stack.atoms_of_each(level)
        return [atoms[k] for k in self.portfolio.sources]

    @property
    def convex(self) -> bool:
        """Whether every density is known to fall within the window."""
        return bool((self.portfolio.shapes[:, 1] <= self.rest + ON_A_JUMP).all())

    @property
    def concave(self) -> bool:
        """Whether every density is known to rise within the window."""
        return bool((self.portfolio.shapes[:, 0] >= 1).all())

    @cached_property
    def reach(self) -> Floats:
        """The least depth of each law that needs no extrapolation."""
        reach = self.portfolio.reaches[:, 1]
        if self.portfolio.top_reach > self.mass / 2:
            raise ValueError(
                f"The level is too far out: {self.portfolio.label(int(np.argmax(reach)))} cannot "
                f"be evaluated reliably within {reach.max():.0e} of the end."
            )
        return reach
