"""A user's aggregate of a row: how to call it, and whether the algorithm can serve it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from riskbounds._input import array_checks
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats

_PROBES = 512
# A fall below this share of the totals is rounding, even in single precision.
_ROUNDING = 1e-6


def by_row(function: Callable[..., Any], matrix: Floats) -> Floats:
    return array_checks.finite("The result of aggregate", _unchecked_by_row(function, matrix))


def _unchecked_by_row(function: Callable[..., Any], matrix: Floats) -> Floats:
    """Apply a function that takes axis=1, a whole matrix, or one row at a time."""
    n, d = matrix.shape
    try:
        totals = np.asarray(function(matrix, axis=1))
    except TypeError:
        totals = np.empty(0)
    if totals.shape != (n,):
        # With as many rows as columns, a function of one row could pass for one of a matrix.
        padded = np.vstack([matrix, matrix[:1]]) if n == d else matrix
        try:
            totals = np.asarray(function(padded))
        except (TypeError, ValueError, IndexError):
            totals = np.empty(0)
        whole = totals.shape == (len(padded),)
        totals = totals[:n] if whole else np.array([function(row) for row in matrix])
    if totals.shape != (n,):
        raise ValueError("aggregate must give one number for each row of a matrix.")
    return array_checks.floats("The result of aggregate", totals, 1)


@quietly
def check_shape(function: Callable[..., Any], columns: Floats, *, supermodular: bool) -> None:
    """Refuse a function that falls when an entry rises or, if asked, is not supermodular.

    It is probed at random rows of `columns`, which has a row of values for each risk. Where the
    function is undefined, nothing is concluded.
    """
    (d, n), generator, probes = columns.shape, np.random.default_rng(0), np.arange(_PROBES)
    low, other = columns[np.arange(d), generator.integers(n, size=(2, _PROBES, d))]
    first = generator.integers(d, size=_PROBES)
    second = (first + generator.integers(1, max(d, 2), _PROBES)) % d
    high = np.maximum(low, other)
    for changed in (first, second):
        low[probes, changed] = np.minimum(low, other)[probes, changed]

    def raised(*entries: Any) -> Floats:
        rows = low.copy()
        for entry in entries:
            rows[probes, entry] = high[probes, entry]
        return _unchecked_by_row(function, rows)

    before, after = raised(), raised(first)
    rounding = _ROUNDING * (np.abs(before) + np.abs(after) + np.nanmedian(np.abs(before)))
    if (falls := after < before - rounding).any():
        k = int(falls.argmax())
        raise ValueError(
            f"aggregate must not fall when an entry rises, but it goes from {before[k]:.6g} to "
            f"{after[k]:.6g} as risk number {first[k]} rises from {low[k, first[k]]:.6g} to "
            f"{high[k, first[k]]:.6g}. The algorithm finds no extremes of such a function."
        )
    if supermodular and d > 1:
        both = raised(first, second)
        if (both - raised(second) < after - before - rounding - _ROUNDING * np.abs(both)).any():
            raise ValueError(
                "With a convex measure, aggregate must be supermodular, as a sum is, but a rise in "
                "one entry adds less to it when another is high. For a maximum, pass "
                "aggregate='max'."
            )
