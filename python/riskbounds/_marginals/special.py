"""Special functions, where SciPy's miss the relative error of ROUNDING at some parameters."""

import math
from typing import Any

import numpy as np

from riskbounds._marginals.levels import Points
from riskbounds._support.deferred import scipy
from riskbounds._support.types import Floats

# From a shape of about 3e5, SciPy's incomplete gamma function stops its series too soon in the left
# tail. From here on the expansion below is right to the last bits, at masses down to 1e-308.
LARGE_SHAPE = 1e5
# Taylor coefficients: of Temme's corrections, and of the solution r of r - 1 - log r = eta^2 / 2.
_FIRST = (-1 / 3, 1 / 36, 1 / 1620, -7 / 6480, 5 / 18144, -11 / 382725)
_SECOND = (-7 / 405, -7 / 2592, 533 / 204120)
_RATIO = (1, 1, 1 / 3, 1 / 36, -1 / 270, 1 / 4320, 1 / 17010, -139 / 5443200, 1 / 204120)

# Beyond x / sqrt(df) of this size, 1 + x^2 / df is x^2 / df in doubles: the t tail is a power.
PURE_POWER = 1e8
# Newton's method squares the error, so after a step this small nothing is left.
_LAST_STEP, _MOST_STEPS = 1e-8, 60
# From here on, three terms of Stirling's series are right to the last bits.
_LARGE_DF = 200


def gamma_quantile(shape: Any, points: Points) -> Floats:
    shapes, below, above = np.broadcast_arrays(shape, points.below, points.above)
    values, large = np.empty(below.shape), shapes > LARGE_SHAPE
    top, bottom = ~large & (above < 0.5), ~large & (above >= 0.5)
    values[top] = scipy.special.gammainccinv(shapes[top], above[top])
    values[bottom] = scipy.special.gammaincinv(shapes[bottom], below[bottom])
    if large.any():
        ratio = np.polynomial.polynomial.polyval(_eta(shapes, points), _RATIO)
        inner = np.where(below > 0, np.where(above > 0, shapes * ratio, np.inf), 0.0)
        values = np.where(large, inner, values)
    return values


def gamma_height(shape: Any, points: Points) -> Floats:
    """x f(x) at the quantiles x of a gamma law with a large shape, by Stirling's formula."""
    exponent = -shape * np.square(_eta(shape, points)) / 2 - 1 / (12 * shape)
    height = np.sqrt(shape / (2 * math.pi)) * np.exp(exponent)
    return np.where(np.isfinite(points.normal), height, 0.0)


def _eta(shape: Any, points: Points) -> Floats:
    """Temme, Asymptotic inversion of incomplete gamma functions, Math. Comp. 58 (1992)."""
    eta = points.normal / np.sqrt(shape)
    return np.asarray(
        eta
        + (
            np.polynomial.polynomial.polyval(eta, _FIRST)
            + np.polynomial.polynomial.polyval(eta, _SECOND) / shape
        )
        / shape
    )


def log_beta_half(df: Any) -> Any:
    """log B(1/2, df / 2). SciPy's subtracts log-gammas, and errs by 3e-11 at df = 1e5."""
    half = np.asarray(df) / 2
    series = (
        0.5 * np.log(math.pi / half) + (1 / 8 - (1 / 192 - 1 / (640 * half**2)) / half**2) / half
    )
    return np.where(df > _LARGE_DF, series, scipy.special.betaln(0.5, half))


def student_quantile(df: Any, points: Points) -> Floats:
    """SciPy's inverse errs by 2e-11 in version 1.13, and by more far out or next to the median.

    So it is only the start for Newton's method on the distribution function, which is accurate.
    """
    dfs, mass = np.broadcast_arrays(df, np.minimum(points.below, points.above))
    log_beta = np.broadcast_to(log_beta_half(df), mass.shape)
    # The density is below its limiting power, so this is an upper bound on x / sqrt(df).
    power = np.exp(-(np.log(mass * dfs) + log_beta) / dfs)
    size = np.where(mass < 0.5, np.sqrt(dfs) * power, 0.0)
    near = (power <= PURE_POWER) & (mass < 0.5)
    start = np.fmin(np.abs(scipy.special.stdtrit(dfs[near], mass[near])), size[near])
    size[near] = _polished(
        np.maximum(start, 0.5 - mass[near]), dfs[near], mass[near], log_beta[near]
    )
    return np.where(points.above < 0.5, size, -size)


def _polished(x: Floats, df: Floats, mass: Floats, log_beta: Floats) -> Floats:
    """Solve P(T > x) = mass, in the logarithms of x and of a probability that keeps its digits."""
    for _ in range(_MOST_STEPS):
        ratio = x * x / df
        central = (mass > 0.25) & (ratio < 1)
        reached = np.empty(len(x))
        reached[~central] = scipy.special.stdtr(df[~central], -x[~central])
        share = (ratio / (1 + ratio))[central]
        reached[central] = scipy.special.betainc(0.5, df[central] / 2, share) / 2  # P(0 < T < x)
        miss = np.where(central, -np.log(reached / (0.5 - mass)), np.log(reached / mass))
        log_height = 0.5 * np.log(ratio) - (df + 1) / 2 * np.log1p(ratio) - log_beta  # of x f(x)
        step = miss * np.exp(np.log(reached) - log_height)
        step = np.where(np.isfinite(step), step, 0.0)  # at masses that underflow
        x = x * np.exp(step)
        if not (np.abs(step) > _LAST_STEP).any():
            break
    return x
