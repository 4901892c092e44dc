"""An outer end for a quantile or a tail probability of independent groups, by backward induction.

Theorem. Let the groups take turns, and let V(y) be at least the probability that y plus the sums of
the later groups is 0 or more. Give the risks X_2, ..., X_d of the group before them any prices p_j,
and put

    W(y) = the greatest of V(y + x_2 + ... + x_d) - p_2(x_2) - ... - p_d(x_d).

Then E W(y + X_1) + E p_2(X_2) + ... + E p_d(X_d) is at least E V(y + the group's sum), whatever the
dependence within the group. By independence it is a V for one turn earlier, and so is the least
over several sets of prices. After the last turn, V is 1 from 0 on. Before the first, V(-t) is at
least P(S >= t). It is not sharp, since it would hold even if each group could choose its dependence
after it saw the earlier sums.

All this is done on a lattice, here of step 1. Raise each risk to the top of its cell of levels. For
a uniform U of the group's own, replace its partial sums s by floor(s + U). That moves each risk to
one of the two places beside it, with the same mean, so its law is known. And the group's sum falls
by less than 1, however many risks it has. Raise each risk again, to the next of its listed places,
or else to infinity.

The true V rises with y. So a table's first entry holds for every y before it too, and its last,
which is that for infinity, for every y after it.

Error: a sum of n products is allowed n EPSILON of the greatest term, and the places ROUNDING.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskbounds._dependence.independent.trusted.groups import IndependentGroups
from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import EPSILON, ROUNDING
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.comonotonic import Knots
from riskbounds._verify.coupling import reached
from riskbounds._verify.floors import Floors
from riskbounds._verify.problem import Figure, Outer, Problem, as_kind
from riskbounds._verify.record import remembered, require

FARTHEST_PLACE = 2**40
_MOST_TURNS, _MOST_ANCHORS, _MOST_POINTS, _MOST_PAIRS = 64, 1024, 2**20, 2**24
_GREATEST_PRICE = 1e6


class Table(NamedTuple):
    """A function's values at `first`, `first` + 1, ... It is constant beyond both ends."""

    first: int
    values: Floats

    def between(self, low: int, high: int) -> Floats:
        return self.values.take(np.arange(low, high + 1) - self.first, mode="clip")

    def matters(self, least: int, greatest: int, low: int, high: int) -> tuple[int, int]:
        """The y from `low` to `high` at which it changes, with `least` to `greatest` added."""
        low = min(max(low, self.first - greatest), high)
        return low, max(min(high, self.first + len(self.values) - 1 - least), low)

    def shifted(self, places: Ints, low: int, high: int) -> tuple[int, Floats]:
        """The first y, and the values at y + a place: a row for each place and for infinity, and a
        column for each y that matters from `low` to `high` and for infinity."""
        least, greatest = int(places[0]), int(places[-1])
        low, high = self.matters(least, greatest, low, high)
        count = high - low + 1
        small = count + greatest - least < _MOST_POINTS and count * len(places) < _MOST_PAIRS
        require(small, "its lattice is too fine")
        table = np.empty((len(places) + 1, count + 1))
        runs = sliding_window_view(self.between(low + least, high + greatest), count)
        table[:-1, :-1] = runs if len(runs) == len(places) else runs[places - least]
        table[-1] = table[:, -1] = self.values[-1]
        return low, table


def spread(values: Floats, masses: Floats, places: Ints) -> Floats:
    """The masses at the places and at infinity, for a law whose values are in steps."""
    values = np.clip(np.nan_to_num(values, nan=np.inf), places[0], places[-1] + 1)
    below, size = np.floor(values), len(places) + 1
    up = masses * (values - below)
    lower = np.bincount(places.searchsorted(below), masses - up, size)
    return np.asarray(lower + np.bincount(places.searchsorted(below + 1), up, size), np.float64)


class Turn(Knots, kind="turn"):
    """One group's turn. The knots cut its levels into cells.

    `risks` puts its risks in order. Each has its `places`; and each but the first has `prices`,
    with a column for each place and for infinity. Their rows are the sets, one for each of the
    `anchors`. A set is used for the y from the anchor before its own to the one after it.
    """

    group: int
    risks: Ints
    places: tuple[Ints, ...]
    anchors: Ints
    prices: tuple[Floats, ...]

    @remembered
    def masses(self, group: Portfolio, step: float) -> list[Floats]:
        """Each risk's law on its places. This confirms the shapes."""
        cells = Span.between(self.knots())
        require(cells.below[0] == 0 == cells.above[-1], "its turn leaves some levels out")
        in_order = (
            np.array_equal(np.sort(self.risks), np.arange(group.d)) and self.risks.dtype == np.int64
        )
        require(in_order and len(self.places) == group.d, "its turn does not fit the risks")
        for places in (self.anchors, *self.places):
            near = places.ndim == 1 and places.size and np.abs(places * 1.0).max() < FARTHEST_PLACE
            require(near and places.dtype == np.int64, "its places do not fit a lattice")
            require((np.diff(places) > 0).all(), "its places do not ascend")
        require(len(self.anchors) <= _MOST_ANCHORS, "it has too many anchors")
        shapes = [(len(self.anchors), len(places) + 1) for places in self.places[1:]]
        require([each.shape for each in self.prices] == shapes, "its prices do not fit the places")
        modest = all((np.abs(each) < _GREATEST_PRICE).all() for each in self.prices)
        require(modest, "one of its prices is too large")
        tops = group.cell_ends(cells)[1][np.array(group.sources)[self.risks]] / step
        return [spread(top, cells.width, own) for top, own in zip(tops, self.places, strict=True)]

    def _by_one_set(self, row: int, after: Table, masses: list[Floats], *at: int) -> Table:
        lows, highs = (np.cumsum([at[end], *(x[end] for x in self.places)]) for end in (0, -1))
        table, mean_price, size = after, 0.0, 1.0
        for j in range(len(masses) - 1, 0, -1):
            prices = self.prices[j - 1][row]
            first, values = table.shifted(self.places[j], int(lows[j]), int(highs[j]))
            values -= prices[:, None]
            table = Table(first, values.max(axis=0))
            mean_price += float(np.sum(prices * masses[j]))
            size += float(np.abs(prices).max())
        first, values = table.shifted(self.places[0], *at)
        error = 2 * (len(self.below) + sum(len(each) + 2 for each in masses)) * EPSILON * size
        return Table(first, np.einsum("i,ij->j", masses[0], values) + (mean_price + error))

    def before(self, after: Table, masses: list[Floats], low: int, high: int) -> Table:
        """V before this turn. It is wanted from `low` to `high`."""
        low, high = after.matters(*self.reach, low, high)
        require(high - low < _MOST_POINTS, "its lattice is too fine")
        edges = np.clip([low, *self.anchors, high], low, high).tolist()
        best = np.ones(high - low + 2)
        for row, (start, end) in enumerate(zip(edges, edges[2:], strict=False)):
            own = self._by_one_set(row, after, masses, start, end).between(start, end)
            best[start - low : end - low + 1] = np.minimum(best[start - low : end - low + 1], own)
        return Table(low, np.minimum.accumulate(best[::-1])[::-1])

    @property
    def reach(self) -> tuple[int, int]:
        """The least and the greatest finite sum."""
        return sum(int(x[0]) for x in self.places), sum(int(x[-1]) for x in self.places)


@remembered
def _before(turn: Turn, later: tuple[Turn, ...], problem: Problem, step: float, *at: int) -> Table:
    """V before a turn, between the two y of `at`."""
    group = problem.on(problem.known(IndependentGroups).portfolios[turn.group]).portfolio
    masses, (least, greatest) = turn.masses(group, step), turn.reach
    return turn.before(chances(later, problem, step, at[0] + least, at[1] + greatest), masses, *at)


def chances(turns: tuple[Turn, ...], problem: Problem, step: float, *at: int) -> Table:
    """V before these turns. A search that builds them from the last has each computed once."""
    if not turns:
        return Table(-1, np.array([0.0, 1.0]))
    return _before(turns[0], turns[1:], problem, step, *at)


def slack(portfolio: Portfolio, step: float, groups: int) -> int:
    """The steps by which the sum may be above that on the lattice."""
    return 0 if portfolio.integral and step == 1 else groups


class Induction(Outer, kind="induction"):
    """The sum on the lattice matters from `least` to `greatest` steps."""

    turns: tuple[Turn, ...]
    step: float
    least: int
    greatest: int

    def floors(self, problem: Problem) -> Floors:
        """Of minus the sum, whatever the dependence within the groups."""
        count, portfolio = len(problem.known(IndependentGroups).columns), problem.portfolio
        groups = sorted(as_kind(int, as_kind(Turn, turn).group) for turn in self.turns)
        require(groups == list(range(count)), "not every group has one turn")
        require(count <= _MOST_TURNS, "it has too many turns")
        near = -FARTHEST_PLACE < self.least <= self.greatest < FARTHEST_PLACE
        require(near and 2.0**-900 < self.step < 2.0**900, "its lattice does not fit")
        first, above = chances(self.turns, problem, self.step, -self.greatest, -self.least)
        # The sum on the lattice exceeds -y - 1 with no more than the probability V(y).
        tops: Floats = np.arange(-first - 1, -first - len(above), -1, dtype=np.float64)
        if steps := slack(portfolio, self.step, count):
            size = sum(np.abs(own).max() + 2.0 for turn in self.turns for own in turn.places)
            tops = (tops + steps + 2 * ROUNDING * (size + np.abs(tops))) * self.step
        tops = np.append(np.inf, np.floor(tops) if portfolio.integral else tops)
        masses = np.diff(np.clip(above[:-1], 0.0, 1.0), prepend=0.0, append=1.0)
        return Floors.of(-tops, masses, len(masses) * EPSILON)

    def upper(self, problem: Problem) -> Figure:
        return Figure.plain(-reached(problem.opposite, self.floors(problem)).value)
