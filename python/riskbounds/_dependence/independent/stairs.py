"""Bands that make a few independent groups' sums climb stairs of one common height.

Their total then takes only a few values, a stair apart, and its quantile is raised to one of them.
A group's stairs are fixed by the height h and by the mass of its top band: band j ends at the
greatest depth down to which the sum can be flat at (that of the top band) - j h.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.window import Window

# The gain falls with the number of groups.
MOST_GROUPS = 8
# Bands end at this many depths, which reach this many logits beyond the level's.
_EDGES, _LOGIT_MARGIN = 256, 3.0
_STAIRS, _TOP_BANDS = 8, 24
# The heights that are tried, as shares of the groups' mean fall from the far level to the logit -1.
_HEIGHTS = np.geomspace(0.03, 1.0, 14)
# The shares of a band that are depth in its convolution bounds, and the risks that take all of it.
_SHARES, _WIDEST_RISKS = (0.0, 0.1, 0.3, 0.6, 0.9), 8


class _Stairs(NamedTuple):
    """For each choice of a top band: its sum, and the edge and the mass of every stair."""

    tops: Floats
    edges: Ints
    masses: Floats


def _flat_sums(group: Portfolio, depths: Floats) -> Floats:
    """About how high the least sum can be on the band between each two depths."""
    window = Window(group)
    quantiles = window.quantile(np.maximum(depths, depths[1] / 100))
    middles = group.total(window.quantile((depths[:-1] + depths[1:]) / 2))
    integral = np.append(0.0, np.cumsum(middles * np.diff(depths)))
    start, width = depths[:, None], depths - depths[:, None]
    sums = np.full(width.shape, np.inf)
    for risk in quantiles[np.argsort(quantiles[:, -1] - quantiles[:, 0])[:_WIDEST_RISKS]]:
        sums = np.fmin(sums, (group.total(quantiles) - risk)[:, None] + risk)
    for share in _SHARES:
        first = start + share * width / group.d
        ends = np.interp([first, first + (1 - share) * width], depths, integral)
        sums = np.fmin(sums, (ends[1] - ends[0]) / ((1 - share) * width))
    return np.where(width > 0, sums, np.inf)


def _stairs(sums: Floats, depths: Floats, height: float) -> _Stairs:
    tops, edges = sums[0, 1:], [np.arange(1, len(depths))]
    for stair in range(1, _STAIRS):
        reached = sums[edges[-1]] >= (tops - stair * height)[:, None]
        edges.append(np.maximum(np.count_nonzero(reached, axis=1) - 1, edges[-1]))
    table = np.column_stack(edges)
    return _Stairs(tops, table, np.diff(depths[table], prepend=0.0))


def propose(groups: Sequence[Portfolio], level: Points, goal: float | None) -> list[Points]:
    """Each group's bands, by the levels at which they start, from the top down."""
    farthest = min(abs(float(level.logit)), 18.0) + _LOGIT_MARGIN
    grid = Points.from_logit(np.append(np.inf, np.linspace(farthest, -farthest, _EDGES)))
    depths, distinct = grid.above, {id(group): group for group in groups}
    sums = {key: _flat_sums(group, depths) for key, group in distinct.items()}
    near = np.searchsorted(
        depths, Points.from_logit(np.array([farthest - _LOGIT_MARGIN, -1])).above
    )
    fall = np.mean([np.ptp(sums[id(group)][near - 1, near]) for group in groups])

    best, chosen = -np.inf, [np.empty(0, np.int64)] * len(groups)
    for height in fall * _HEIGHTS:
        found = {key: _stairs(table, depths, height) for key, table in sums.items()}
        *others, last = (found[id(group)] for group in groups)
        # The others share one top band. The last group takes the one that suits them.
        for top in np.linspace(0, _EDGES - 1, _TOP_BANDS).astype(int):
            masses = functools.reduce(np.convolve, [each.masses[top] for each in others])
            within = np.zeros((_EDGES, len(masses) + _STAIRS - 1))
            for stair in range(_STAIRS):
                within[:, stair : stair + len(masses)] += last.masses[:, stair, None] * masses
            chances = np.cumsum(within, axis=1)
            totals = sum(each.tops[top] for each in others) + last.tops[:, None]
            totals = totals - height * np.arange(within.shape[1])
            if goal is None:
                scores = np.where(chances > level.above, totals, -np.inf).max(axis=1)
            else:
                scores = np.where(totals >= goal, chances, -np.inf).max(axis=1)
            if scores.max() > best:
                best = scores.max()
                chosen = [each.edges[top] for each in others] + [last.edges[np.argmax(scores)]]
    return [grid[np.unique(edges)] for edges in chosen]
