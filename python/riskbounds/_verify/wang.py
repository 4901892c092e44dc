"""Wang's equation, for d identical risks whose density falls beyond a level.

With q the quantile function, a = level + (d - 1) c and b = 1 - c, let

    h(c) = (the mean of q over [a, b]) - ((d - 1) q(a) + q(b)) / d.

Theorem (see Hofert et al. (2015), section 2.3). At the least c > 0 with h(c) >= 0, the d risks'
levels between a and b can be arranged to have a constant sum. That constant, d times the mean, is
the worst VaR. It is the convolution bound with every depth equal to c. The mean's derivative in c
is d h(c) / (b - a), which is 0 at the root, so an error in c enters only by its square.
"""

import numpy as np

from riskbounds._marginals.law import Law
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.deferred import scipy
from riskbounds._support.types import Floats
from riskbounds._verify.window import Window

# Logits of d * c as a share of the window. They stop short of the false root at the upper end.
_SCAN = np.concatenate([np.arange(-680, -40, 8.0), np.arange(-40, 9, 0.5)])


class WangEquation:
    """For d copies of `law`, above `level`."""

    def __init__(self, law: Law, d: int, level: float) -> None:
        self.d, self.window = d, Window(Portfolio([law]), 1 - level, level)

    def mean(self, c: Floats) -> Floats:
        """The mean of the quantile function between level + (d - 1) c and 1 - c."""
        width = self.window.mass - self.d * c
        point = width <= ROUNDING * self.window.mass
        mean = self.window.mean(c, np.where(point, c, width))[0][0]
        return np.asarray(np.where(point, self.window.bound(c, -1)[0], mean))

    def h(self, c: Floats) -> Floats:
        deep = self.window.bound(self.window.mass - (self.d - 1) * c, -1)[0]
        return np.asarray(
            self.mean(c) - ((self.d - 1) * deep + self.window.bound(c, -1)[0]) / self.d
        )

    def root(self) -> float:
        """The least c with h(c) >= 0; it is 0 if that is too small to resolve."""
        top = self.window.mass / self.d

        def h(logit: Floats) -> Floats:
            return self.h(top * scipy.special.expit(logit))

        scan = _SCAN[top * scipy.special.expit(_SCAN) >= self.window.reach[0]]
        reached = np.flatnonzero(h(scan) >= 0)
        if len(reached) == 0 or self.d <= 2:
            return top
        if reached[0] == 0:
            return 0.0
        ends = scan[reached[0] - 1 : reached[0] + 1]
        logit = scipy.optimize.brentq(
            lambda x: np.nan_to_num(h(np.array([x]))[0], nan=-1.0), *ends, xtol=1e-13
        )
        return top * float(scipy.special.expit(logit))
