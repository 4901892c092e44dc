"""The measure of a table's own row sums, with a bootstrap standard error.

Drawing n rows with replacement gives the sorted sums multinomial weights. So that a resample
costs far less than n, neighbouring sums are pooled at their mean. Resampling moves the sum of
rank r, counted from the nearer end, by about sqrt(r) ranks; a pool there holds sqrt(r) / 4 sums,
which the standard error hardly feels. That leaves about 11 sqrt(n) pools.
"""

import math

import numpy as np

from riskbounds._api.assumptions.figure import Figure
from riskbounds._measures.base import Measure
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats

# The standard error is itself uncertain by about 1 / sqrt(2 * _RESAMPLES), or 5%.
_RESAMPLES = 200
# The k-th pool from an end starts at rank (k / _FINENESS)**2.
_FINENESS = 8
# With fewer rows beyond the level, the bootstrap has too little of the tail to draw from.
_FEW_ROWS = 10


@quietly
def figure(measure: Measure, totals: Floats, generator: np.random.Generator) -> Figure:
    n = len(totals)
    uncertainty = (
        f"The standard error covers the sampling of the {n:,} rows, taken as independent (a "
        "bootstrap); not errors in the model or the data behind them."
    )
    note = ""
    level = getattr(measure, "level", None)
    if isinstance(level, float) and round(n * (1 - level), 6) < _FEW_ROWS:
        note = (
            f"Fewer than {_FEW_ROWS} rows lie beyond this level, so the standard error may be far "
            "too small."
        )
    ascending = np.sort(totals)
    value = measure(ascending)
    error = _standard_error(measure, ascending, generator) if n > 1 else math.nan
    return Figure(value, error, uncertainty, note)


def _standard_error(measure: Measure, ascending: Floats, generator: np.random.Generator) -> float:
    n = len(ascending)
    ranks = ((np.arange(_FINENESS * math.sqrt(n / 2) + 1) / _FINENESS) ** 2).astype(np.int64)
    edges = np.unique(np.concatenate([ranks, n - ranks]))
    starts, sizes = edges[:-1], np.diff(edges)
    means = np.add.reduceat(ascending, starts) / sizes
    means = np.clip(means, ascending[starts], ascending[edges[1:] - 1])  # keeps atoms exact
    values = []
    for _ in range(_RESAMPLES):
        counts = generator.multinomial(n, sizes / n)
        values.append(measure.evaluate(means[counts > 0], counts[counts > 0] / n))
    return float(np.std(values, ddof=1))
