"""A confidence interval from an estimate and its resamples.

A tail's estimate is low just when its sample lacks large losses, and then its standard error s is
low too. So the percentiles of the resamples fall short of the truth far more often than stated.

Let the standard error grow in a straight line with the true value, at the slope A. Then the values
within t standard errors of the estimate, each step counted at its own size, end at

    estimate + s * (exp(+-A t) - 1) / A.

For a mean with the skewness g, the quantiles of (truth - estimate) / s are t + g (2 t**2 + 1) / 6
to second order. A = 2 g / 3 gives the same term in t**2, and keeps the ends in order. t is
Student's, with a degree of freedom for each row in the tail, since those rows decide s.

The interval also takes in the same ends less the resamples' bias, which matters where a bound is
the greatest or least of several figures; and the plain percentiles, which suit whole numbers.
`python -m benchmarks coverage` measures the result.
"""

import math

import numpy as np
import scipy

from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats

# More skewness than this comes from a few odd resamples, and says nothing of the slope.
_MOST_SKEWNESS = 1.5


@quietly
def percentiles(resampled: Floats, confidence: float) -> tuple[float, float]:
    """The k-th least and greatest of n values, which leave k / (n + 1) outside on each side."""
    ascending = np.sort(resampled)
    k = max(math.floor((len(ascending) + 1) * (1 - confidence) / 2 + 1e-9), 1)
    return float(ascending[k - 1]), float(ascending[-k])


@quietly
def interval(
    estimate: float, resampled: Floats, confidence: float, tail_rows: float
) -> tuple[float, float]:
    ends = [estimate, *percentiles(resampled, confidence)]
    error = float(np.std(resampled, ddof=1))
    if math.isfinite(estimate) and 0 < error < math.inf:
        skewness = float(np.mean(((resampled - resampled.mean()) / error) ** 3))
        slope = 2 / 3 * min(max(skewness, -_MOST_SKEWNESS), _MOST_SKEWNESS)
        t = scipy.special.stdtrit(max(tail_rows, 2.0), (1 + confidence) / 2) * np.array([-1, 1])
        steps = error * t * scipy.special.exprel(slope * t)
        bias = float(resampled.mean()) - estimate
        ends += [*(estimate + steps), *(estimate - bias + steps)]
    return float(min(ends)), float(max(ends))


def unseen_probability(n: int, confidence: float) -> float:
    """Clopper and Pearson's upper end for an event that none of n trials has shown."""
    return -math.expm1(math.log((1 - confidence) / 2) / n)
