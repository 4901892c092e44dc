"""Laws of atoms, cut into a few cells each, and the patterns that pick one cell of each risk.

The values Y are distances from the end at which the risks mostly are; see `is_upwards`. Cells are
numbered from that end, and a pattern has a column for each risk.
"""

import math

import numpy as np
import scipy

from riskbounds._dependence.variance_cap.centres import is_upwards, measured
from riskbounds._dependence.variance_cap.trusted.cross_moments import from_least
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.plans import Plan
from riskbounds._verify.problem import Problem

# Up to the aim there are about this many cells in all, within these limits for each risk.
CELLS, _LEAST_CELLS_EACH, _MOST_CELLS_EACH = 200, 8, 32
# Beyond the aim, a cell's values span at most this ratio.
_TAIL_RATIO = 1.4
# A solver cannot see a cell with less than this share of the event's mass, or of the rest's.
_LEAST_SHARE = 1e-6
# Each cell of a pattern is cut into so many strata, which are evened out in so many sweeps.
_STRATA, _SWEEPS = 8, 2
# A plan's masses shrink by this share, so that rounding takes no row below its atoms.
_SHRINKING = 1e-11


def cells_each(d: int) -> int:
    return min(max(CELLS // d, _LEAST_CELLS_EACH), _MOST_CELLS_EACH)


def _cut(y: Floats, masses: Floats, reach: float, count: int, least_mass: float) -> Floats:
    """The masses, means, and mean squares of about `count` cells; then the values at the edges of
    their strata."""
    y, masses = y[::-1], masses[::-1]
    firsts = np.arange(len(y))
    if len(y) > count:
        top = min(reach, y[-1]) or y[-1]
        keys = np.ceil(np.log(np.maximum(y / top, 1.0)) / math.log(_TAIL_RATIO))
        keys += np.ceil(np.minimum(y / top, 1.0) * count)
        keys[-1] += masses[-1] * count > masses[1:].sum()  # a limit that is often reached
        firsts = np.flatnonzero(np.append(True, np.diff(keys) > 0))
    cells = np.add.reduceat(masses, firsts)
    firsts = firsts[np.append(True, np.minimum(cells[1:], np.cumsum(cells)[:-1]) >= least_mass)]
    cells, sums, squares = (np.add.reduceat(masses * y**power, firsts) for power in range(3))
    lasts = np.append(firsts[1:], len(y)) - 1
    levels = np.cumsum(cells) - np.outer(np.linspace(1, 0, _STRATA + 1), cells)
    edges = np.clip(np.searchsorted(np.cumsum(masses), levels), firsts, lasts)
    edges[0], edges[-1] = firsts, lasts
    return np.vstack([cells, sums / cells, squares / cells, y[edges]])


class Cells:
    """`small` is the smaller of the event's mass and the rest's."""

    def __init__(self, problem: Problem, aim: float, small: float) -> None:
        self.side = 1 if is_upwards(problem) else -1
        portfolio = measured(problem)
        laws = from_least(portfolio)
        self._origin = float(portfolio.total(np.array([end for end, _, _ in laws])))
        count, reach = cells_each(portfolio.d), self.distance(aim)
        cut = [_cut(y, masses, reach, count, _LEAST_SHARE * small) for _, y, masses in laws]
        sizes = np.array([each.shape[1] for each in cut])[portfolio.sources]
        # Where each risk's cells start and end, among those of all the risks.
        self.firsts, self.ends = np.cumsum(sizes) - sizes, np.cumsum(sizes)
        table = np.hstack([cut[k] for k in portfolio.sources])
        (self.masses, self.means, self.squares), edges = table[:3], table[3:]
        self._widths = edges[-1] - edges[0]
        self.widest = float(self._widths[edges[-1] <= reach].max(initial=0.0))
        # Each stratum counts with its worse end. Single atoms need no strata.
        worse = edges[:-1] if self.side > 0 else edges[1:]
        self._strata = np.ascontiguousarray(worse[: _STRATA if self._widths.any() else 1].T)

    def distance(self, value: float) -> float:
        """Y, for a value of the problem's sum."""
        return max(self.side * value - self._origin, 0.0)

    def of_risks(self, figures: Floats) -> list[Floats]:
        return np.split(figures, self.firsts[1:])

    def alone(self) -> Ints:
        """The patterns in which at most one risk leaves its first cell."""
        own = (np.arange(size)[:, None] for size in self.ends - self.firsts)
        return np.asarray(scipy.linalg.block_diag(*own))

    def in_turn(self) -> tuple[Ints, Floats]:
        """Patterns and masses with which the risks leave their first cells one after another."""
        edges = [np.cumsum(masses[:0:-1]) for masses in self.of_risks(self.masses)]
        starts = np.cumsum([0.0] + [own[-1] if len(own) else 0.0 for own in edges])[:-1]
        pairs = list(zip(edges, starts, strict=True))
        cuts = np.unique(np.concatenate([[0.0, 1.0], *((own + at) % 1 for own, at in pairs)]))
        middles = (cuts[1:] + cuts[:-1]) / 2
        picks = [len(own) - np.searchsorted(own, (middles - at) % 1) for own, at in pairs]
        return np.column_stack(picks), np.diff(cuts)

    def moments(self, patterns: Ints) -> tuple[Floats, Floats]:
        """The means of Y and of its cross moments."""
        means = self.means[patterns + self.firsts]
        sums = means.sum(axis=1)
        return sums, sums * sums - (means * means).sum(axis=1)

    def _evened(self, patterns: Ints) -> tuple[Ints, Floats]:
        """For each pattern and risk, an order of the strata that evens the sums; and those sums."""
        cells, rows = patterns + self.firsts, np.arange(len(patterns))
        count, widths = self._strata.shape[1], self._widths[cells]
        strata = np.tile(np.arange(count), (*patterns.shape, 1))
        sums = self._strata[cells].sum(axis=1)
        varying = np.argsort(-widths, axis=1).T[: np.count_nonzero(widths, axis=1).max()]
        for risks in np.tile(varying[::-1], (_SWEEPS, 1)):
            own = cells[rows, risks][:, None]
            sums -= self._strata[own, strata[rows, risks]]
            strata[rows, risks] = np.argsort(np.argsort(-sums, axis=1, kind="stable"), axis=1)
            sums += self._strata[own, strata[rows, risks]]
        return strata, sums

    def reach(self, patterns: Ints) -> Floats:
        """The Y at which the problem's sum is least, on each pattern's rows."""
        return np.asarray(self.side * (self.side * self._evened(patterns)[1]).min(axis=1))

    def plan(self, patterns: Ints, masses: Floats) -> Plan:
        """A solver keeps to the cells' masses only within its tolerance. So the patterns shrink
        until none is pushed below its cells, and a last row takes what is left."""
        room = 1.0
        for picks, own in zip(patterns.T, self.of_risks(self.masses), strict=True):
            taken = np.bincount(picks, masses, len(own)).astype(np.float64)
            used, held = (cumulative(each[:: -self.side]) for each in (taken, own))
            room = min(room, float(np.min(held / np.maximum(used, held))))
        strata = self._evened(patterns)[0]
        count = strata.shape[2]
        ranks = -self.side * (count * patterns[..., None] + strata)
        ranks = ranks.transpose(1, 0, 2).reshape(len(self.firsts), -1)
        ranks = np.column_stack([ranks, np.full(len(ranks), ranks.max() + 1)]) - ranks.min()
        masses = np.repeat(masses * (room * (1 - _SHRINKING) / count), count)
        return Plan(ranks, np.append(masses, 1 - math.fsum(masses)), 0.0)
