"""Each group's risks on a lattice, and the linear program for the coupling that earns the most.

A payoff rises with the group's sum. The program has a few nodes of each risk as its atoms.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from riskbounds import _core
from riskbounds._dependence.independent.trusted.induction import FARTHEST_PLACE, Table
from riskbounds._dependence.independent.trusted.lattice import Lattice
from riskbounds._marginals.atomic import Atomic
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.record import require

# A group's program has about so many rows, and a risk between so many nodes.
_ROWS, _LEAST_NODES, _MOST_NODES = 90, 4, 32
# The risks' cells are this far apart in the logit.
_CELL_STEP = 0.006
# Cutting the tails off may cost this share of the probability.
_CUT = 0.005
# The lattice has at most so many points, and so many pairs of a point and a risk's place.
_MOST_POINTS, _MOST_PAIRS, _BYTES_PER_PAIR = 2048, 1e6, 8
_STEP_FACTOR, _COARSEST_STEP = 1.15, 1 / 256
FINER = 1 / 16
# A program stops once no cell gains this share of the probability, or after so many steps.
_TOLERANCE, _MOST_WORK = 1e-3, 10**8


class Risk(NamedTuple):
    """Cells from their `floors` up to their `values`. Beyond `low` and `high`, little matters."""

    floors: Floats
    values: Floats
    masses: Floats
    low: float
    high: float

    @property
    def distinct(self) -> int:
        """The number of its values."""
        return int(np.count_nonzero(np.diff(np.clip(self.values, self.low, self.high)))) + 1

    def places(self, step: float) -> Ints:
        """Those beside its values."""
        inside = np.clip(self.values, self.low, self.high) / step
        return np.union1d(np.floor(inside), np.ceil(inside)).astype(np.int64)


class Group(NamedTuple):
    portfolio: Portfolio
    edges: Points
    risks: list[Risk]


def _edges(group: Portfolio, lowest: float, highest: float) -> Points:
    """Of cells between two logits. An atom that is wider than those is a cell of its own."""
    parts, every_jump = [Points.at([0.0, 1.0])], group.atomic
    for law in group.laws:
        if (jumps := law.jumps) is None:
            continue
        if isinstance(law, Atomic):
            jumps = jumps[np.diff(law.steps()[0]) > 0]
        wide = np.diff(jumps.logit, prepend=-np.inf, append=np.inf) > _CELL_STEP
        parts.append(jumps[kept := wide[1:] | wide[:-1]])
        every_jump &= bool(kept.all())
    if not every_jump:
        parts.append(Points.from_logit(np.arange(lowest, highest + _CELL_STEP, _CELL_STEP)))
    return Points.merged(parts)


def groups_for(portfolios: Sequence[Portfolio], level: Points, goals: Floats) -> list[Group]:
    """For a sum that matters between the two `goals`, which is at about this level."""
    least, greatest = goals
    share = _CUT / sum(group.d for group in portfolios)
    # An unbounded gain cancels any loss, so the top is cut by the smaller of the two masses.
    bottom, top = share * float(level.below), share * float(min(level.below, level.above))
    found = {}
    for group in dict.fromkeys(portfolios):
        edges = _edges(group, math.log(bottom), -math.log(top))
        cells = Span.between(edges)
        first = np.searchsorted(edges.below[1:], bottom)
        last = np.searchsorted(-edges.above[1:], -top)
        ends = zip(*group.cell_ends(cells), strict=True)
        laws = [Risk(floors, x, cells.width, x[first], x[last]) for floors, x in ends]
        found[group] = Group(group, edges, [laws[k] for k in group.sources])
    groups = [found[group] for group in portfolios]
    lows, highs = reach(groups)
    # The roundings to the lattice must not undo that a risk decides the event by itself.
    margin = (len(groups) + 2) * _COARSEST_STEP * min(greatest - lows, highs - least)
    least, greatest = least - abs(margin), greatest + abs(margin)

    def narrowed(risk: Risk) -> Risk:
        """Beyond these ends it decides the event by itself."""
        low = min(max(risk.low, least - (highs - risk.high)), risk.high)
        return risk._replace(low=low, high=max(min(risk.high, greatest - (lows - risk.low)), low))

    return [group._replace(risks=[narrowed(risk) for risk in group.risks]) for group in groups]


def reach(groups: Sequence[Group]) -> tuple[float, float]:
    risks = [risk for group in groups for risk in group.risks]
    return float(sum(risk.low for risk in risks)), float(sum(risk.high for risk in risks))


def step_for(
    groups: Sequence[Group], goals: Floats, whole: bool, memory_limit: float
) -> float | None:
    """The finest that is affordable; None if no lattice holds the risks."""
    risks, (lows, highs) = [risk for group in groups for risk in group.risks], reach(groups)
    width = min(goals[1] - lows, highs - goals[0], highs - lows)
    size = sum(max(abs(risk.low), abs(risk.high)) for risk in risks)
    if not (0 < width < math.inf and 2 * size * _MOST_POINTS < width * FARTHEST_PLACE):
        return None
    ranges = np.array([risk.high - risk.low for risk in risks])
    counts = np.array([risk.distinct for risk in risks])
    most_pairs = min(_MOST_PAIRS, memory_limit / _BYTES_PER_PAIR)
    step = max(width / _MOST_POINTS, float(whole))
    while width / step * np.minimum(ranges / step + 2, 2 * counts).sum() > most_pairs:
        step *= _STEP_FACTOR
    return step


def finer_lattice(groups: Sequence[Group], goals: Floats, step: float, whole: bool) -> Lattice:
    """For the checker to add the groups' sums on. It rounds by less than FINER of a step."""
    lows, highs = np.array([reach([group]) for group in groups]).T
    least, greatest = np.clip(goals, lows.sum(), highs.sum()).tolist()
    finer = max(FINER * step / 2, float(whole))
    return Lattice(finer, lows - step, highs + step, least, greatest, 0.0, 0.0)


def nodes(places: Ints, masses: Floats, d: int, share: float = 1.0) -> Ints:
    """A few of the places of one of d risks, with both ends."""
    count = max(int(share * min(_ROWS / d, _MOST_NODES)), _LEAST_NODES)
    if len(places) <= count:
        return places
    # The density of nodes that makes the square of the error least.
    weights = np.cumsum(np.cbrt(masses * np.gradient(places) ** 2))
    chosen = weights.searchsorted(np.linspace(weights[0], weights[-1], count)[:-1])
    return np.union1d(places[chosen], places[-1])


def added(laws: Sequence[Table]) -> Table:
    """The masses of a sum of independent variables on the lattice, and a 0 after them."""
    size = sum(len(law.values) - 1 for law in laws) + 1
    n = scipy.fft.next_fast_len(size, real=True)
    spectrum = functools.reduce(np.multiply, [scipy.fft.rfft(law.values, n) for law in laws])
    masses = np.maximum(scipy.fft.irfft(spectrum, n)[:size], 0.0)
    return Table(sum(law.first for law in laws), np.append(masses, 0.0))


class Program:
    """`solve` leaves the cells, their masses and their sums. The next starts from those."""

    def __init__(self, atoms: Sequence[tuple[Ints, Floats]], level: Points) -> None:
        self.nodes = [nodes for nodes, _ in atoms]
        self._atoms = [masses for _, masses in atoms]
        self._core = _core.PayoffProgram(self.nodes, self._atoms)
        self._tolerance = _TOLERANCE * float(min(level.below, level.above))
        self.reach = [sum(int(nodes[end]) for nodes in self.nodes) for end in (0, -1)]
        self.work = 0
        self.solve(Table(0, np.zeros(1)))

    def solve(self, payoff: Table) -> float:
        """The mean payoff."""
        self.cells, self.masses, work = self._core.solve(*payoff, self._tolerance, _MOST_WORK)
        require(np.isfinite(self.masses).all(), "its program has failed")
        self.work += work
        self.sums: Ints = np.sum([x[k] for x, k in zip(self.nodes, self.cells.T, strict=True)], 0)
        earned = payoff.values.take(self.sums - payoff.first, mode="clip")
        return float(np.sum(earned * self.masses))

    @property
    def misfit(self) -> float:
        """The most by which rounding has moved the mass on a risk's top atoms."""
        pairs = zip(self.cells.T, self._atoms, strict=True)
        errors = (np.bincount(cells, self.masses, len(own)) - own for cells, own in pairs)
        return max(float(np.abs(each[::-1].cumsum()).max()) for each in errors)

    def prices(self, payoff: Table, places: Sequence[Ints]) -> list[Floats]:
        """Those of the last solution, for each of the places and for infinity."""
        found, least = self._core.prices(*payoff, places), sum(int(each[0]) for each in places)
        alone = np.array([least + each[-1] - each[0] for each in places])
        left = payoff.values[-1] - payoff.values.take(alone - payoff.first, mode="clip")
        return [np.append(own, own[-1] + more) for own, more in zip(found, left, strict=True)]
