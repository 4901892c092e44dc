"""Rows that are taken as independent, although each resembles the one before it."""

import math

import numpy as np

from riskbounds._input.doubts.glance import direction
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats

_MOST_ROWS = 4096
# Rows this share of the table apart are taken to be unrelated.
_FAR = 0.05
# Less autocorrelation than this understates the standard error of a mean by under a quarter.
_LEAST_AUTOCORRELATION = 0.25
_STANDARD_ERRORS = 4


@quietly
def dependence(columns: Floats) -> list[str]:
    """A warning if the row sums are autocorrelated. `columns` has a row for each risk."""
    columns = columns[:, :_MOST_ROWS]
    totals = columns.sum(axis=0)
    if direction(totals) or any(map(direction, columns)):  # sorted, so the order is not time's
        return []
    ranks = np.searchsorted(np.sort(totals), totals).astype(np.float64)
    lag = math.ceil(_FAR * len(ranks))
    near, far = np.diff(ranks), ranks[lag:] - ranks[:-lag]
    if not far.any():
        return []
    # Against far rows and not the mean, so that rows grouped by their state do not count.
    autocorrelation = 1 - np.mean(near**2) / np.mean(far**2)
    error = math.sqrt(2 / np.count_nonzero(far))
    if autocorrelation < max(_LEAST_AUTOCORRELATION, _STANDARD_ERRORS * error):
        return []
    return [
        f"Neighbouring rows are alike (autocorrelation {autocorrelation:.2f}), as with overlapping "
        "periods. They are taken as independent, so the sampling error may be far too small. Keep "
        "only periods that do not overlap; or shuffle the rows, if they are merely sorted."
    ]
