"""The best pattern through each cell, by dynamic programming over a lattice of sums.

A pattern costs `weight` times its cross moments, less its cells' prices and the reward for its sum.
A value y that joins the partial sum s adds 2 s y to the cross moments, so s is all that matters of
the risks before it. One pass from the last risk and one from the first meet in each cell.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskbounds._dependence.variance_cap.cells import Cells
from riskbounds._support.types import Floats, Ints


def best_patterns(
    cells: Cells, step: float, rewards: Floats, prices: Floats, weight: float
) -> Ints:
    """`rewards` are for the sums 0, step, 2 step and so on; a greater one counts as the last."""
    n, d, firsts, ends = len(rewards), len(cells.firsts), cells.firsts, cells.ends
    all_steps = np.minimum(np.rint(cells.means / step), n - 1).astype(np.int64)
    all_costs = np.outer(2 * weight * step * cells.means, np.arange(n)) - prices[:, None]
    steps, costs = np.split(all_steps, firsts[1:]), cells.of_risks(all_costs)
    # For each cell: the least cost from it on, by the sum before it; and up to it, by that after.
    ahead: list[Floats] = []
    behind: list[Floats] = []
    to_go = np.append(-rewards, np.full(n, -rewards[-1]))
    shifted = sliding_window_view(to_go, n)
    for i in reversed(range(d)):
        ahead.insert(0, shifted[steps[i]] + costs[i])
        to_go[:n] = ahead[0].min(axis=0)
        to_go[n:] = to_go[n - 1]
    so_far, start = np.append(0.0, np.full(n - 1, np.inf)), np.empty(len(prices), np.int64)
    padded = np.full((int((ends - firsts).max()), 2 * n), np.inf)
    shifted = sliding_window_view(padded, n, axis=1)
    for i in range(d):
        start[firsts[i] : ends[i]] = (so_far + ahead[i]).argmin(axis=1)
        np.add(so_far, costs[i], out=padded[: len(steps[i]), n:])
        behind.append(shifted[np.arange(len(steps[i])), n - steps[i]])
        so_far = behind[-1].min(axis=0)
    patterns, at = np.empty((len(prices), d), np.int64), start.copy()
    for i, (first, end) in enumerate(zip(firsts, ends, strict=True)):
        patterns[:first, i] = ahead[i][:, at[:first]].argmin(axis=0)
        patterns[first:end, i] = np.arange(end - first)
        at[:end] = np.minimum(at[:end] + steps[i][patterns[:end, i]], n - 1)
    for i in reversed(range(d - 1)):
        patterns[ends[i] :, i] = behind[i][:, start[ends[i] :]].argmin(axis=0)
        start[ends[i] :] -= steps[i][patterns[ends[i] :, i]]
    return patterns
