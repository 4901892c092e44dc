"""Which figure of an interval a plot shows."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._support.quiet import quietly
from riskbounds._support.types import Bools, Floats

# A bound's lower end, value and upper end: numbers, or arrays along a curve.
Ends: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike]

# An interval is wide beyond this share of its value, or of the range if that is less.
_WIDE = 2e-3
# Ends that differ by less than this share of the values do so by round-off.
_ROUND_OFF = 1e-9


@quietly
def are_wide(best: Ends, worst: Ends) -> tuple[Bools, Bools]:
    """Where the best and the worst case are too wide for their values to stand for them."""
    lower, value, upper = np.moveaxis(np.array([best, worst], np.float64), 1, 0)
    yardstick = np.fmin(np.abs(value), np.abs(value[1] - value[0]))
    size = np.where(np.isfinite(value), np.abs(value), 0.0).max(axis=0)
    wide = upper - lower > np.maximum(_WIDE * yardstick, _ROUND_OFF * size)
    return wide[0], wide[1]


def drawn_ends(best: Ends, worst: Ends) -> tuple[Floats, Floats]:
    """The values, or the proven ends where those are wide, so that no range looks too narrow."""
    best_is_wide, worst_is_wide = are_wide(best, worst)
    return np.where(best_is_wide, best[0], best[1]), np.where(worst_is_wide, worst[2], worst[1])
