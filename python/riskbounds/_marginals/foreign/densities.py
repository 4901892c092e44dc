"""The distribution function of a law that has only a density.

SciPy integrates from the end of the support to each loss, and can miss a density whose scale is
far from 1. Here the line is cut into octaves, whose integrals are made once and added up.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

# The octaves' ends lie at these distances from a finite lower end, or else on either side of 0.
_OCTAVES = 2.0 ** np.arange(-16, 1000)
_BELOW_ZERO = 48


class IntegratedDensity:
    def __init__(self, low: float) -> None:
        if math.isfinite(low):
            self._cuts = np.unique(np.append(low, low + _OCTAVES))
        else:
            self._cuts = np.concatenate([[low], -_OCTAVES[:_BELOW_ZERO][::-1], [0.0], _OCTAVES])
        self._totals = {0: 0.0}

    def up_to(self, density: Callable[[float], float], loss: float) -> float:
        """The integral from the lower end. The density is the same at every call."""
        cut = max(int(np.searchsorted(self._cuts, loss)) - 1, 0)
        for k in range(len(self._totals) - 1, cut):
            self._totals[k + 1] = self._totals[k] + _integral(density, *self._cuts[k : k + 2])
        return self._totals[cut] + _integral(density, self._cuts[cut], loss)


def _integral(density: Callable[[float], float], start: float, end: float) -> float:
    # With full_output, quad does not warn. A table measures the accuracy for itself.
    return float(scipy.integrate.quad(density, start, end, epsabs=1e-13, full_output=1)[0])
