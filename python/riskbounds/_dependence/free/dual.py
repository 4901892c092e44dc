"""The dual bound on the tail of a sum of d identical risks.

Theorem (see Hofert et al. (2015), section 2.2). Take a total s and any t < s / d. Whatever the
dependence, P(S >= s) is at most

    D(s, t) = d * (the mean of P(X > x) over x in [t, s - (d - 1) t]).

Reason: let the ramp f rise in a straight line from 0 at t to 1 at s - (d - 1) t, and stay flat
outside. If d losses add up to s or more, their values of f add up to 1 or more: either one is at
the top of the ramp, or their excesses over t add up to its length s - d t. So P(S >= s) is at most
d E f(X), which is D(s, t). D(s) is its least value over t, and the s with D(s) = 1 - level is at
least the worst VaR. It equals it if the density falls beyond the level.

No allowance is made for numerical error: this serves `riskbounds.homogeneous`, which gives values,
and no end of an interval rests on it.
"""

import math

import numpy as np

from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Points, Span
from riskbounds._support.deferred import scipy
from riskbounds._support.types import Floats


def bound(law: Law, d: int, total: Floats | float, start: Floats) -> Floats:
    """D(s, t) for s = `total` and t = `start`.

    E f(X) is the mass beyond the ramp, plus the mass on it, `width`, times the `share` of the way
    up at which its mean loss lies. A width lost in rounding counts as halfway up.
    """
    length = total - d * start
    levels = law.level_of(np.stack([start, start + length]))
    near, far = levels[0], levels[1]
    width = np.where(far.below <= 0.5, far.below - near.below, near.above - far.above)
    wide = width > 1e-9 * near.above
    mean = law.mean(Span(near.below, np.where(wide, width, near.above), far.above * wide)).value
    share = np.where(wide, np.clip((mean - start) / length, 0, 1), 0.5)
    return np.asarray(d * (far.above + width * share))


def least(law: Law, d: int, total: float) -> tuple[float, float]:
    """D(s) and its t, from grids that close in on the least value.

    They are even in the logit of t's place between the least loss and s / d. A root of the
    derivative would not do, since there is a false one at s / d.
    """
    lowest = min(float(law.floor(Points.at([1e-15]))[0]), total / d)
    logits = np.append(np.arange(-200, -20, 4.0), np.arange(-20, 21.0))
    for _ in range(5):
        starts = lowest + (total / d - lowest) * scipy.special.expit(logits)
        values = bound(law, d, total, starts)
        at = int(np.argmin(values))
        logits = np.linspace(logits[max(at - 1, 0)], logits[min(at + 1, len(logits) - 1)], 41)
    return float(values[at]), float(starts[at])


def worst_var(law: Law, d: int, level: float) -> tuple[float, float]:
    """The s with D(s) = 1 - level, between the comonotonic VaR and the crude bound; and its t."""
    tails = (1 - level) / np.array([1.0, d])
    low, high = (d * law.quantile(Points(1 - tails, tails))).tolist()
    if not math.isfinite(high):
        return high, high

    def excess(total: float) -> float:
        return math.log(max(least(law, d, total)[0], 1e-300) / (1 - level))

    total = high
    if low < high and excess(high) < 0:
        total = scipy.optimize.brentq(excess, low, high, xtol=1e-300, rtol=1e-12, maxiter=500)
    return total, least(law, d, total)[1]
