"""The one place that decides whether a level is on a jump, or a sum of atoms on a threshold.

Users mean decimals, and doubles only come close to those. So whatever is within rounding of a jump
counts as exactly on it, for the measures, the bounds and the couplings alike.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Points
from riskbounds._support.allowances import (
    EPSILON,
    ON_A_JUMP,
    ON_A_JUMP_SHARE,
    ON_A_JUMP_SHARE_OF_USERS_LEVEL,
    ON_A_THRESHOLD,
    PROGRAM_MASS,
)
from riskbounds._support.types import Floats


def slack(mass: Any) -> Any:
    """How near a jump a level is on it, given the smaller of the masses on either side."""
    lesser = min if isinstance(mass, float) else np.minimum
    return lesser(ON_A_JUMP_SHARE * mass, ON_A_JUMP)


def nudged(points: Points, side: int) -> Points:
    """Levels moved just below (-1) or just above (+1) any jump that they are on.

    The core does the same for laws of atoms.
    """
    shift = side * slack(np.minimum(points.below, points.above))
    return Points(points.below + shift, points.above - shift)


def past(points: Points) -> Points:
    """Levels at which the left quantiles are the right quantiles of these."""
    return nudged(nudged(points, +1), +1)


def users_level(level: float, laws: Iterable[Law]) -> Points:
    """A level that a user gave, put on any jump of these laws that it is within rounding of.

    That matters only very near 1, where 1 - level has lost more digits than `slack` allows for.
    """
    above = 1 - level
    reach = min(ON_A_JUMP, ON_A_JUMP_SHARE_OF_USERS_LEVEL * above)
    if slack(above) >= reach:
        return Points(level, above)
    jumps = [law.jumps.above for law in laws if law.jumps is not None]
    near = [float(jump) for each in jumps for jump in each[np.abs(each - above) <= reach]]
    # At the lowest of them, the left quantile of every law is the atom below its jump.
    return Points(level, max(near, default=above))


def users_levels(levels: Floats, laws: list[Law]) -> Points:
    above = 1 - levels
    for k in np.flatnonzero(slack(above) < ON_A_JUMP):
        above[k] = users_level(float(levels[k]), laws).above
    return Points(levels, above)


def program_slack(mass: float, rest: float) -> float:
    """How near `mass`, which is 1 - `rest`, a linear program's optimum counts as equal to it."""
    noise = min(PROGRAM_MASS * mass, ON_A_JUMP_SHARE_OF_USERS_LEVEL * rest)
    return float(slack(min(mass, rest))) + noise


def raised_threshold(threshold: float, terms: int = 1, cancelled: float = 0.0) -> float:
    """A sum of `terms` atoms exceeds `threshold` exactly if it exceeds this.

    `cancelled` bounds the gains and losses that offset each other in the sum. The margin is twice
    the rounding error of such a sum, so that a proof can allow for that error and still decide.
    """
    margin = ON_A_THRESHOLD + 2 * terms * EPSILON * (terms > 1)
    return threshold + margin * (abs(threshold) + 2 * cancelled)
