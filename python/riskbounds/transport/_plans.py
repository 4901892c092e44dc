"""Plans: masses on the cells of an array, listed one by one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats, Ints


class Plan(NamedTuple):
    """`masses[k]` lies on the cell ``(cells[0][k], cells[1][k], ...)``; a cell may recur."""

    cells: tuple[Ints, ...]
    masses: Floats

    @property
    def rows(self) -> Ints:
        return self.cells[0]

    @property
    def columns(self) -> Ints:
        return self.cells[1]

    def joined(self, other: Plan) -> Plan:
        cells = tuple(np.concatenate(pair) for pair in zip(self.cells, other.cells, strict=True))
        return Plan(cells, np.concatenate([self.masses, other.masses]))

    def only(self, kept: np.typing.NDArray[np.bool_]) -> Plan:
        return Plan(tuple(index[kept] for index in self.cells), self.masses[kept])

    def renumbered(self, *numbers: Ints) -> Plan:
        """The plan in a larger array, where the leading axes' entries have these numbers."""
        leading = tuple(new[old] for new, old in zip(numbers, self.cells, strict=False))
        return Plan(leading + self.cells[len(numbers) :], self.masses)

    def transposed(self) -> Plan:
        return Plan(self.cells[::-1], self.masses)

    def marginal(self, axis: int, length: int) -> Floats:
        """The total mass at each index of an axis, right to a few units in the last place."""
        index = self.cells[axis]
        # Adding and removing twice its total leaves each mass a whole number of that figure's last
        # places, and those add up exactly (Rump, Ogita and Oishi, 2008). The rest is tiny.
        shift = 2 * np.bincount(index, self.masses, length)[index]
        leading = (self.masses + shift) - shift
        rest = np.bincount(index, self.masses - leading, length)
        return np.asarray(np.bincount(index, leading, length) + rest, np.float64)


def north_west_corner(*marginals: Floats) -> Plan:
    """The plan that matches sets of masses in their order, until the lightest set is used up."""
    edges = [np.maximum.accumulate(cumulative(masses)) for masses in marginals]
    total = min(edge[-1] if len(edge) else 0.0 for edge in edges)
    ends = np.unique(np.minimum(np.concatenate(edges), total))
    ends = ends[ends > 0]
    cells = tuple(np.searchsorted(edge, ends).astype(np.int64) for edge in edges)
    return Plan(cells, np.diff(ends, prepend=0.0))


def first_default_state(theirs: Ints, ours: Ints, periods: int, *, they_win_ties: bool) -> Ints:
    """The state when the parties default in these periods; the period `periods` is never."""
    they_go_first = theirs <= ours if they_win_ties else theirs < ours
    state = np.where(they_go_first, theirs, periods + ours)
    return np.where(np.minimum(theirs, ours) == periods, 2 * periods, state)


def first_defaults(theirs: Floats, ours: Floats) -> Floats:
    """The first-default states' chances for independent parties, who share a period evenly."""

    def first(one: Floats, other: Floats) -> Floats:
        later = np.cumsum(other[..., ::-1], axis=-1)[..., ::-1] - other / 2
        return np.asarray((one * later)[..., :-1])

    return np.hstack([first(theirs, ours), first(ours, theirs), theirs[..., -1:] * ours[..., -1:]])
