"""Where a falling function passes through 0."""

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
    values: dict[float, float] = {}
    # SciPy leaves a cycle of references to `noted`, which must not keep any table alive.
    held = [function]

    def noted(x: float) -> float:
        if x not in values:
            values[x] = held[0](x)
        return values[x]

    near = min(max(guess, limits[0]), limits[1])
    while (
        far := min(max(near + (-step if noted(near) < 0 else step), limits[0]), limits[1])
    ) != near:
        if (noted(near) < 0) != (noted(far) < 0):
            scipy.optimize.brentq(noted, near, far, xtol=xtol, disp=False)
            break
        near, step = far, 3 * step
    held.clear()
    return min((x for x, value in values.items() if value < 0), default=math.inf)
