"""Bands that make a few independent groups' sums climb stairs of one common height.

Their total then takes only a few values, a stair apart, and its quantile is raised to one of them.
A group's stairs are fixed by the height h and by the mass of its top band: band j ends at the
greatest depth down to which the sum can be flat at (that of the top band) - j h.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskbounds import _core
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
# The shares of a band that are depth in its convolution bounds; and the risks that take all of it.
_SHARES, _WIDEST_RISKS = (0.0, 0.1, 0.3, 0.6, 0.9), 8


class _Stairs(NamedTuple):
    """For each top band, its sum; and for each height and top band, every stair's edge and mass."""

    tops: Floats
    edges: Ints
    masses: Floats


def _flat_sums(group: Portfolio, depths: Floats) -> Floats:
    """About how high the least sum can be on the band between each two depths."""
    window = Window(group)
    quantiles = window.quantile(np.maximum(depths, depths[1] / 100))
    middles = group.total(window.quantile((depths[:-1] + depths[1:]) / 2))
    integral = np.append(0.0, np.cumsum(middles * np.diff(depths)))
    sums, total = _core.flat_sums(depths, integral, group.d, _SHARES), group.total(quantiles)
    bands = depths > depths[:, None]
    for risk in quantiles[np.argsort(quantiles[:, -1] - quantiles[:, 0])[:_WIDEST_RISKS]]:
        np.fmin(sums, (total - risk)[:, None] + risk, out=sums, where=bands)
    return sums


def _stairs(sums: Floats, depths: Floats, heights: Floats) -> _Stairs:
    tops, count = sums[0, 1:], len(depths)
    edges = [np.tile(np.arange(1, count), (len(heights), 1))]
    for stair in range(1, _STAIRS):
        wanted, edge = tops - stair * heights[:, None], edges[-1]
        for jump in 2 ** np.arange(_EDGES.bit_length() - 1)[::-1]:  # a bisection
            further = np.minimum(edge + jump, count - 1)
            edge = np.where(sums.take(edges[-1] * count + further) >= wanted, further, edge)
        edges.append(edge)
    table = np.stack(edges, axis=-1)
    return _Stairs(tops, table, np.diff(depths[table], prepend=0.0))


def _added(first: Floats, second: Floats) -> Floats:
    """The convolution along the last axis."""
    total = np.zeros((*first.shape[:-1], first.shape[-1] + _STAIRS - 1))
    for stair in range(_STAIRS):
        total[..., stair : stair + first.shape[-1]] += first * second[..., stair, None]
    return total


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

    heights = fall * _HEIGHTS
    found = {key: _stairs(table, depths, heights) for key, table in sums.items()}
    *others, last = (found[id(group)] for group in groups)
    # The others share one top band. The last group takes the one that suits them.
    shared = np.linspace(0, _EDGES - 1, _TOP_BANDS).astype(int)
    masses = functools.reduce(_added, [each.masses[:, shared] for each in others])
    within = np.cumsum(np.pad(masses, [(0, 0), (0, 0), (_STAIRS - 1,) * 2]), axis=-1)
    # By the height, the others' top band, the last group's stair, and the total's stair.
    within = sliding_window_view(within, masses.shape[-1] + _STAIRS - 1, axis=-1)[:, :, ::-1]
    tops = sum(each.tops[shared, None] for each in others) + last.tops
    scores = np.empty((len(heights), *tops.shape))
    for k, height in enumerate(heights):
        chances = last.masses[k] @ np.ascontiguousarray(within[k])
        count = chances.shape[-1]
        if goal is None:
            stair = np.count_nonzero(chances <= level.above, axis=-1)
            scores[k] = np.where(stair < count, tops - height * stair, -np.inf)
        else:
            stair = np.clip(np.nan_to_num((tops - goal) / height), 0, count - 1).astype(int)
            chance = np.take_along_axis(chances, stair[..., None], axis=-1)[..., 0]
            scores[k] = np.where(tops >= goal, chance, -np.inf)
    if not scores.max() > -np.inf:
        return [grid[:0]] * len(groups)
    k, top, own = map(int, np.unravel_index(np.argmax(scores), scores.shape))
    chosen = [each.edges[k, shared[top]] for each in others] + [last.edges[k, own]]
    return [grid[np.unique(edges)] for edges in chosen]
