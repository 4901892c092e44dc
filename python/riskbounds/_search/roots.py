"""Where a falling function passes through 0."""

import functools
import math
from collections.abc import Callable

from riskbounds._support.deferred import scipy


def crossing(
    function: Callable[[float], float],
    guess: float,
    step: float,
    limits: tuple[float, float],
    xtol: float,
) -> float:
    """The least point found at which the function is negative, within about `xtol` of the root.

    The search goes out from `guess` in growing steps. It gives the lower limit if the function is
    negative even there, and infinity if it is not negative at the upper one.
    """
    least = math.inf

    @functools.cache
    def noted(x: float) -> float:
        nonlocal least
        value = function(x)
        least = min(least, x) if value < 0 else least
        return value

    near = min(max(guess, limits[0]), limits[1])
    while True:
        far = min(max(near + (-step if noted(near) < 0 else step), limits[0]), limits[1])
        if far == near:
            return least
        if (noted(near) < 0) != (noted(far) < 0):
            scipy.optimize.brentq(noted, near, far, xtol=xtol, disp=False)
            return least
        near, step = far, 3 * step
