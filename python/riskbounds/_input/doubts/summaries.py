"""Rows that add up or summarise the others, and so are no scenarios."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from riskbounds._input.doubts.glance import (
    END_ROWS,
    ROWS,
    THREE_DIGITS,
    Glance,
    last_digit,
    named_total,
    words,
)

_STATISTIC = re.compile(
    r"mean|average|avg|median|count|m(in|ax)(imum)?|std|std? ?dev|standard deviation|variance"
)
# A mean may be off by this share of its column's standard deviation, for rounding.
_MEAN_TOLERANCE = 1e-3
# With fewer losses than these, small whole numbers add up by chance.
_LEAST_LOSSES = 6


def rows(table: Glance, index: Any) -> Iterator[str]:
    """A warning if rows at the bottom or the top are statistics or totals of the others."""
    numbered = getattr(getattr(index, "dtype", None), "kind", "") in ("i", "u", "f", "M")
    labels = [] if index is None or numbered else [*index[:END_ROWS], *index[-END_ROWS:]]
    if named := [*dict.fromkeys(each for each in labels if _STATISTIC.fullmatch(words(each)))]:
        yield (
            f"Rows such as {', '.join(map(repr, named))} look like summary statistics, but each "
            "counts as a scenario. Pass the scenarios alone."
        )
        return
    if table.length < 3 or not table.names:
        return
    standing_out = _ends_stand_out(table)
    for which, row, rest in (("last", -1, slice(-1)), ("first", 0, slice(1, None))):
        named_so = labels and named_total(labels[row])
        if named_so or (standing_out[row] and _adds_up(table, row, rest)):
            yield (
                f"The {which} row looks like the totals of the others, but counts as one more "
                "scenario, and an extreme one. Drop it."
            )
            return
    for which, step in (("last", -1), ("first", 1)):
        if _starts_with_mean_and_maximum(table, step):
            yield (
                f"The {which} rows look like summary statistics, as they hold the others' means "
                "and maxima, but each counts as a scenario. Pass the scenarios alone."
            )
            return


def _starts_with_mean_and_maximum(table: Glance, step: int) -> bool:
    """Whether, read in this direction, a few rows hold the mean and the maximum of the rest."""
    if table.length < 2 * END_ROWS:
        return False
    tops = table.rows.max(axis=1)
    varying = np.flatnonzero(tops > table.rows.min(axis=1))
    if len(varying) < 2:
        return False
    # Only a row that is the greatest in every column is worth a pass over the table.
    greatest = (table.ends[:, ::step][varying, :END_ROWS] >= tops[varying, None]).all(axis=0)
    if not greatest.any():
        return False
    # is_mean[i, j]: row j is the mean of the rows after i, in all the columns so far.
    is_mean, is_new = np.tri(END_ROWS, dtype=bool), np.zeros(END_ROWS, bool)
    is_mean[: greatest.argmax()] = False
    for k in varying:
        column = table.columns[k][::step]
        head = column[:END_ROWS].astype(np.float64)
        after = column.sum(dtype=np.float64) - head.cumsum()
        means = after / (table.length - 1 - np.arange(END_ROWS))
        is_mean &= np.abs(head - means[:, None]) <= _MEAN_TOLERANCE * table.rows[k].std()
        if not is_mean.any():
            return False
        is_new |= ~np.isin(head, column[END_ROWS:])  # a mean of counts may be a count by chance
    return bool((is_mean & is_new).any())


def _ends_stand_out(table: Glance) -> list[bool]:
    """Whether the first and the last row may be totals. The sum of many rows stands out, in most
    columns."""
    if table.length < 2 * ROWS:
        return [True, True]
    ends = table.ends[:, :: 2 * END_ROWS - 1].T
    seen = table.rows[:, 1:-1]
    # Gains may cancel losses; without any, the total is at least the sum of those seen.
    least = np.where(seen.min(axis=1) < 0, np.abs(seen).max(axis=1), seen.sum(axis=1))
    active = ((ends != 0) | (least != 0)).sum(axis=1)
    return list(((2 * (np.abs(ends) > least).sum(axis=1) >= active) & (active > 0)).tolist())


def _adds_up(table: Glance, row: int, rest: slice) -> bool:
    ends = np.array([column[row] for column in table.columns], np.float64)
    terms = []
    for end, column in zip(ends, table.columns, strict=True):
        others = column[rest].astype(np.float64)
        terms.append(np.count_nonzero(others))
        # Rounding errors add up like a random walk, but must not account for the total itself.
        rounding = min(last_digit(others) * np.sqrt(terms[-1]), 0.01 * np.abs(others).sum())
        if not abs(end - others.sum()) <= rounding + THREE_DIGITS / 10 * abs(end):
            return False
    return bool(ends.any() and max(terms) >= 3 and sum(terms) >= _LEAST_LOSSES)
