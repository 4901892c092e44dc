"""How many of a table's rows decide a figure, and so how far its resamples can be trusted."""

import math

import numpy as np

from riskbounds._input.weights import total_count
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.levels import Points
from riskbounds._measures.base import Measure
from riskbounds._measures.expectations import Entropic, StopLoss
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats

# The share of their range by which sums are raised, to see how much the measure feels them.
_STEP = 1e-6
# A law with this Pareto tail index, or a lower one, has no variance.
_LEAST_TAIL_INDEX = 2
# The tail of a measure that has no level starts here.
_USUAL_LEVEL, _MOST_QUANTILES = 0.99, 2**21


@quietly
def extreme_sums(measure: Measure, columns: Floats, weights: Floats | None, case: str) -> Floats:
    """Ascending row sums that are at least as risky as those of this case, and can be had free.

    With weights they are equally likely quantiles, as many as would be as telling in the tail.
    """
    parts = columns.sum(axis=0, keepdims=True) if case in ("best", "observed") else columns
    if weights is None and _by_level(measure):  # only their number counts
        return np.zeros(columns.shape[1])
    if weights is None:
        return np.asarray(np.sort(parts).sum(axis=0))
    size = min(total_count(weights) or _equivalent_rows(measure, columns, weights), _MOST_QUANTILES)
    middles = Points.at((np.arange(size) + 0.5) / size)
    return np.asarray(sum(Discrete.of_sample(each, weights).quantile(middles) for each in parts))


def _by_level(measure: Measure) -> bool:
    return measure._is_probability or isinstance(getattr(measure, "level", None), float)


def _equivalent_rows(measure: Measure, columns: Floats, weights: Floats) -> int:
    """Kish's effective number of rows in the tail, over the tail's mass."""
    level, sums = getattr(measure, "level", _USUAL_LEVEL), columns.sum(axis=0)
    masses = weights[np.argsort(sums if level < 0.5 else -sums)] / weights.sum()
    tail = masses[: np.searchsorted(np.cumsum(masses), min(level, 1 - level)) + 1]
    return max(round(tail.sum() / np.sum(tail**2)), 2)


@quietly
def count(measure: Measure, sums: Floats, value: float, resampled: Floats) -> float:
    n, level = len(sums), getattr(measure, "level", None)
    if measure._is_probability:
        return n * min(value, 1 - value)
    if isinstance(level, float):
        return n * min(level, 1 - level)
    if not isinstance(measure, StopLoss):
        return min(_effective_size(measure, sums), n - 1)
    # Its own coupling may have fewer rows above the retention than `sums`. A sum of k exponential
    # excesses, with k a Poisson count, has a relative variance of 2 / k.
    implied = 2 * value**2 / np.nanvar(resampled) if value > 0 else 0.0
    return float(min(np.count_nonzero(sums > measure.retention), implied))


def _effective_size(measure: Measure, sums: Floats) -> float:
    """Kish's effective sample size, with the measure's derivative by each sum as its weight."""
    n, step = len(sums), _STEP * np.ptp(sums)
    weights = np.full(n, 1 / n)
    # The greatest 0, 1, 2, 4, ... sums are raised, so that few evaluations resolve the tail.
    raised = np.array([0, *np.minimum(2 ** np.arange(n.bit_length() + 1), n - 1), n])
    raised = np.unique(raised)
    values = [measure.evaluate(sums + step * (np.arange(n) >= n - k), weights) for k in raised]
    slopes = np.abs(np.diff(values))
    size = slopes.sum() ** 2 / np.sum(slopes**2 / np.diff(raised))
    return float(size) if math.isfinite(size) else n


def lacks_variance(measure: Measure, sums: Floats) -> bool:
    """Whether an entropic risk averages terms without a variance, by Hill's estimate of their tail.

    The rows that decide it are then mostly rarer than any in the table.
    """
    if not isinstance(measure, Entropic):
        return False
    top = sums[-1 - math.isqrt(len(sums)) :]
    return bool(measure.aversion * np.mean(top[1:] - top[0]) > 1 / _LEAST_TAIL_INDEX)
