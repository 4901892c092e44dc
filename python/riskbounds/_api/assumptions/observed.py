"""The measure of a table's own row sums, with a bootstrap standard error.

Drawing n rows with replacement gives the sorted sums multinomial weights. So that a resample
costs far less than n, neighbouring sums are pooled at their mean. Resampling moves the sum of
rank r, counted from the nearer end, by about sqrt(r) ranks; a pool there holds sqrt(r) / 4 sums,
which the standard error hardly feels. That leaves about 11 sqrt(n) pools.
"""

import math

import numpy as np

from riskbounds._api import tail_rows
from riskbounds._api.assumptions.figure import Figure
from riskbounds._input.doubts import serial
from riskbounds._input.weights import sampled_rows, total_count
from riskbounds._measures.base import Measure
from riskbounds._support.quiet import quietly
from riskbounds._support.types import DataWarning, Floats
from riskbounds._support.warn import warn

# The standard error is itself uncertain by about 1 / sqrt(2 * _RESAMPLES), or 5%.
_RESAMPLES = 200
# The k-th pool from an end starts at rank (k / _FINENESS)**2.
_FINENESS = 8
# With fewer rows beyond the level, the bootstrap has too little of the tail to draw from.
_FEW_ROWS = 10


@quietly
def figure(
    measure: Measure, totals: Floats, weights: Floats | None, generator: np.random.Generator
) -> Figure:
    n = len(totals)
    uncertainty = (
        f"The standard error covers the sampling of {sampled_rows(n, weights)} (a bootstrap); not "
        "errors in the model or the data behind them."
    )
    notes = serial.dependence(totals[None])
    for note in notes:
        warn(note, DataWarning)
    if isinstance(level := getattr(measure, "level", None), float):
        rows = len(tail_rows.extreme_sums(measure, totals[None], weights, "best"))
        if round(rows * (level if measure._reads_low_levels else 1 - level), 6) < _FEW_ROWS:
            notes.append(
                f"Fewer than {_FEW_ROWS} rows lie beyond this level, so the standard error may be "
                "far too small."
            )
    if weights is None:
        totals, weights = np.sort(totals), np.ones(n)
        value = measure(totals)
    else:
        value, order = measure._of_sample(totals, weights), np.argsort(totals)
        totals, weights = (each[order[weights[order] > 0]] for each in (totals, weights))
    error = _standard_error(measure, totals, weights, generator) if len(totals) > 1 else math.nan
    return Figure(value, error, uncertainty, " ".join(notes))


def _standard_error(
    measure: Measure, ascending: Floats, weights: Floats, generator: np.random.Generator
) -> float:
    """A pool of likelihood ratios counts as Kish's effective number of rows, of one weight."""
    n = len(ascending)
    ranks = ((np.arange(_FINENESS * math.sqrt(n / 2) + 1) / _FINENESS) ** 2).astype(np.int64)
    edges = np.unique(np.concatenate([ranks, n - ranks]))
    starts = edges[:-1]
    sizes = masses = np.add.reduceat(weights, starts)
    means = np.add.reduceat(ascending * weights, starts) / masses
    means = np.clip(means, ascending[starts], ascending[edges[1:] - 1])  # keeps atoms exact
    if not total_count(weights):
        sizes = 1 / np.add.reduceat((weights / masses.repeat(np.diff(edges))) ** 2, starts)
    values = []
    for _ in range(_RESAMPLES):
        drawn = generator.multinomial(round(sizes.sum()), sizes / sizes.sum()) * (masses / sizes)
        values.append(measure.evaluate(means[drawn > 0], drawn[drawn > 0] / drawn.sum()))
    return float(np.std(values, ddof=1))
