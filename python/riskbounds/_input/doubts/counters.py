"""Columns that number the rows, and would be added to the losses."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskbounds._input.doubts.glance import ROWS, UNNAMED, Glance, whole, words

_COUNTED = (
    "sim|simulation|scen|scenario|trial|iter|iteration|run|path|draw|sample|row|obs|observation"
    "|period|event|year|quarter|month|week|day|date|time"
)
COUNTER_NAME = re.compile(
    rf"|unnamed \d+|level 0|index|idx|rownames|(.* )?(id|no|nr)|(sim |simulation )?({_COUNTED})"
    r"( ?(id|no|nr|num|number|index|idx))?|index level \d+"
)
_TIME_NAME = re.compile("time|date|year")
_CALENDAR_YEARS = (1900, 2200)
# With fewer rows, small whole losses can run from 1 to n by chance, or for an example's sake.
_ROWS_IF_NAMED, _ROWS_IF_UNNAMED = 4, 12
_SECOND_LOOK = 256
# Kolmogorov's statistic of a uniform sample is above this once in ten million.
_UNEVENNESS = 2.9


def among(table: Glance, *, by_name_only: bool) -> dict[Hashable, str]:
    """A warning for each column of row numbers, identifiers or years."""
    if len(table.names) < 2:
        return {}
    integral = (table.rows == np.rint(table.rows)).all(axis=1)
    named = [k for k in range(len(table.names)) if _named_counter(table, k, integral[k])]
    unnamed = []
    if not by_name_only and table.length >= _ROWS_IF_UNNAMED:
        wide = integral & (table.rows.max(axis=1) - table.rows.min(axis=1) >= table.length / 4)
        unnamed = [k for k in np.flatnonzero(wide).tolist() if _numbers_rows(table, k)]
        # A table of nothing but such ranges is made up, and meant as it is.
        if unnamed and all(k in unnamed or _even(row) for k, row in enumerate(table.rows)):
            unnamed = []
    return {
        table.names[k]: (
            f"The column {table.names[k]!r} looks like row numbers, ids or dates, but counts as a "
            "risk. Drop it, or make it the index (index_col= in read_csv)."
        )
        for k in sorted({*named, *unnamed})
    }


def _named_counter(table: Glance, k: int, integral: bool) -> bool:
    name, seen = words(table.names[k]), table.rows[k]
    if name == "unnamed 0":  # what pandas calls an index that it saved
        return integral
    if name == UNNAMED or table.length < _ROWS_IF_NAMED:
        return False
    if _TIME_NAME.fullmatch(name) and (np.diff(seen) > 0).all():
        return True
    if not integral:
        return False
    if (
        name.endswith("year")
        and _CALENDAR_YEARS[0] <= seen.min() <= seen.max() <= _CALENDAR_YEARS[1]
    ):
        return whole(table.columns[k])
    # A peril may be called "event", but then it is mostly zero, which no counter is.
    if not COUNTER_NAME.fullmatch(name) or seen.min() < 0 or np.median(seen) == 0:
        return False
    return whole(table.columns[k])


def _numbers_rows(table: Glance, k: int) -> bool:
    """Whether a column holds consecutive whole numbers in any order, or rises in equal steps."""
    seen, column, n = table.rows[k], table.columns[k], table.length
    if seen[1] > seen[0] and _even(seen):
        return _even(column) and whole(column)
    for count in (ROWS, _SECOND_LOOK):
        # Any rows of a permutation are distinct, and spread evenly over a range of n.
        ascending = np.sort(column[:: max(n // count, 1)]).astype(np.float64)
        even = np.linspace(ascending[0], ascending[0] + n, len(ascending))
        spread = np.abs(ascending - even).max() <= _UNEVENNESS * n / np.sqrt(len(ascending))
        if not (spread and ascending[-1] - ascending[0] < n and np.diff(ascending).all()):
            return False
    return bool((np.diff(np.sort(column)) == 1).all())


def _even(values: NDArray[Any]) -> bool:
    steps = np.diff(values)
    return bool((np.abs(steps - steps[0]) <= 1e-9 * abs(steps[0])).all())
