"""The joint laws behind inner ends under a cap on the variance.

A mixture of joint laws with the same marginals has those marginals too. All have one mean, so the
mixture's variance is the mean of theirs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from riskbounds._dependence.variance_cap.trusted import moments as capped_rows
from riskbounds._dependence.variance_cap.trusted.moments import Rows
from riskbounds._evidence import joint_law as joint
from riskbounds._evidence.joint_law import JointLaw, RowLaw
from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Bools, Floats, Ints

# The parts are means over no more than this many cells.
_MOST_CELLS = 2**21


@dataclass(frozen=True)
class Pieces:
    """A joint law: the rows of several `RowLaw`s, one after another, with the masses of `rows`."""

    laws: Sequence[RowLaw]
    rows: Rows

    def mixed(self, other: "Pieces", share: float) -> "Pieces":
        """This law with the probability `share`, and else the other."""
        rows = Rows.joined([self.rows.times(share), other.rows.times(1 - share)])
        return Pieces([*self.laws, *other.laws], rows)

    def points(self, portfolio: Portfolio, rows: Ints, shares: Floats) -> Points:
        below, above = np.empty((2, portfolio.d, len(rows)))
        for law in self.laws:
            count = len(law.row_masses())
            here = np.flatnonzero((rows >= 0) & (rows < count))
            found = law.points(rows[here], shares[here])
            below[:, here], above[:, here] = found.below, found.above
            rows = rows - count
        return Points(below, above)


@dataclass(frozen=True)
class CappedLaw(JointLaw):
    """On the rows `event`, the signed sum is extreme. The parts are the means with the rows'
    `weights`, and add up to `total` if there is one."""

    portfolio: Portfolio
    pieces: Pieces
    sign: int
    event: Bools
    weights: Floats
    total: float | None

    def _on(self, masses: Floats) -> RowLaw:
        """The law given some of the rows."""
        return RowLaw(
            self.portfolio,
            self.pieces.laws[0].span,
            lambda: masses,
            lambda rows, shares: self.pieces.points(self.portfolio, rows, shares),
            self.parts,
        )

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        masses = self.pieces.rows.masses
        inside, outside = masses * self.event, masses * ~self.event
        mass = float(inside.sum() / (inside.sum() + outside.sum()))
        count = joint.counted(size, mass, self.sign > 0, generator)
        return np.vstack(
            [
                self._on(inside).draw_inside(count, generator),
                self._on(outside).draw_inside(size - count, generator),
            ]
        )

    def levels(self, size: int, generator: np.random.Generator) -> Floats:
        masses = self.pieces.rows.masses
        return self._on(masses * self.event if self.event.any() else masses).levels(size, generator)

    def parts(self) -> Floats:
        rows = np.flatnonzero(self.weights > 0)
        weights, most = self.weights[rows], max(_MOST_CELLS // self.portfolio.d, 1)
        if len(rows) > most:
            edges = np.cumsum(weights) / weights.sum()
            rows, weights = (
                rows[np.searchsorted(edges, (np.arange(most) + 0.5) / most)],
                np.ones(most),
            )
        span = capped_rows.cells_of(self._on(self.weights), rows)
        means = self.portfolio.by_risk(span, lambda laws, at: laws.mean(at))[0]
        parts: Floats = np.sum(means * weights, axis=1) / weights.sum()
        return joint.scaled_to(self.total, parts)


class Unfound(JointLaw):
    """Stands in where no joint law is known to obey the cap."""

    def _refuse(self) -> NoReturn:
        raise ValueError(
            "No joint law was found that obeys the cap on the variance, so there is no coupling. "
            "Raise the cap; the bound's note says how far."
        )

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        self._refuse()

    def levels(self, size: int, generator: np.random.Generator) -> Floats:
        self._refuse()

    def parts(self) -> Floats:
        self._refuse()
