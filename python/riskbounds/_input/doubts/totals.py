"""Columns and rows that add up or summarise the others, and so are no losses of their own."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from riskbounds._input.doubts.glance import ROWS, Glance, spaced_rows, words
from riskbounds._support.types import Floats

_TOTAL_WORD = re.compile(r"\b((sub)?totals?|tot|sum|all|aggregate|agg|portfolio|gross)\b")
_TOTAL_NAME = re.compile(r"(grand |sub ?)?totals?( loss(es)?)?|sum|all")
_SUMMARY_LABELS = frozenset({"mean", "std", "min", "max"})
# Room for every percentile.
_MOST_SUMMARY_ROWS = 128
# The relative error of a figure that is rounded to three significant digits.
_THREE_DIGITS = 5e-3
# A total may miss its parts by this share of its own variation, in the mean, for rounding.
_MISFIT_IF_NAMED, _MISFIT_IF_UNNAMED = 0.6, 0.15
# With fewer losses than these, small whole numbers add up by chance.
_LOSSES_IF_NAMED, _LOSSES_IF_UNNAMED, _LOSSES_FOR_A_ROW = 2, 8, 6
# In a table that is mostly zero, this many rows are searched for some with a loss.
_SPARSE_ROWS = 1024
# The search for subtotals takes the square of the number of columns.
_MOST_COLUMNS_FOR_SUBTOTALS = 128


def columns(table: Glance) -> Iterator[str]:
    """A warning for each column that is the sum of all the others, or of its neighbours."""
    while len(table.names) >= 2 and (found := _first_total(table)):
        k, cause = found
        name = table.names[k]
        yield (
            f"The column {name!r} looks like a total: it is {cause}. It counts as one more risk, "
            "so those losses count twice. Drop it."
        )
        table = table.without([name])


def _first_total(table: Glance) -> tuple[int, str] | None:
    seen, d = _rows_with_losses(table), len(table.names)
    if seen.size == 0:
        return None
    named = np.array([bool(_TOTAL_WORD.search(words(name))) for name in table.names])
    for k, parts in _suspects(seen, named) if d >= 3 else ():
        # The glance first: it clears most suspects without a pass over the table.
        if _is_sum(seen[k], list(seen[parts]), named[k]) and _is_sum(
            table.columns[k], [table.columns[j] for j in parts], named[k]
        ):
            first, last = table.names[parts[0]], table.names[parts[-1]]
            which = "the other columns" if len(parts) == d - 1 else f"{first!r} to {last!r}"
            return k, f"the sum of {which}"
    for k in np.flatnonzero(named).tolist():  # some of its parts may have been left out
        others = np.delete(seen, k, axis=0).sum(axis=0)
        covers = others.any() and (seen[k] >= others - _THREE_DIGITS * np.abs(others)).all()
        if covers and _TOTAL_NAME.fullmatch(words(table.names[k])):
            return k, "named so, and as large as the others together"
    return None


def _rows_with_losses(table: Glance) -> Floats:
    seen = table.rows
    if np.count_nonzero(seen.any(axis=0)) < ROWS // 2 and table.length > seen.shape[1]:
        seen = spaced_rows(table.columns, _SPARSE_ROWS)
    usable = np.flatnonzero(seen.any(axis=0) & np.isfinite(seen).all(axis=0))
    return seen[:, usable[:: max(len(usable) // ROWS, 1)]]


def _suspects(seen: Floats, named: Any) -> Iterator[tuple[int, list[int]]]:
    """Columns that are near the sum of others in the rows `seen`, each with those others."""
    d = len(seen)
    enough = np.count_nonzero(seen, axis=1) >= np.where(named, _LOSSES_IF_NAMED, _LOSSES_IF_UNNAMED)
    variation = np.square(seen - seen.mean(axis=1, keepdims=True)).sum(axis=1)
    allowed = enough * variation * np.where(named, _MISFIT_IF_NAMED, _MISFIT_IF_UNNAMED) ** 2
    for k in np.flatnonzero(np.square(2 * seen - seen.sum(axis=0)).sum(axis=1) < allowed):
        yield int(k), [j for j in range(d) if j != k]
    if d > _MOST_COLUMNS_FOR_SUBTOTALS:
        return
    # With before[j] the sum of the columns before j, column k is the sum of those from j up to it
    # if before[j] = before[k] - seen[k], and of those after it up to j - 1 if
    # before[j] = before[k + 1] + seen[k].
    before = np.vstack([np.zeros_like(seen[0]), np.cumsum(seen, axis=0)])
    for side, wanted in ((-1, before[:-1] - seen), (+1, before[1:] + seen)):
        sizes = np.square(wanted).sum(axis=1)[:, None] + np.square(before).sum(axis=1)
        distances = sizes - 2 * wanted @ before.T
        for k, j in np.argwhere((distances < allowed[:, None]) & (allowed[:, None] > 0)):
            parts = list(range(j, k) if side < 0 else range(k + 1, j))
            if len(parts) >= 2:
                yield int(k), parts


def _is_sum(column: Any, parts: list[Any], named: bool) -> bool:
    """Whether `column` is the sum of `parts` in every row, but for rounding."""
    total = column.astype(np.float64)
    residual, size = total.copy(), np.zeros(len(total))
    for part in parts:
        residual -= part
        size += np.abs(part)
    rounding = sum(_last_digit(each) for each in (total, *parts)) / 2 + _THREE_DIGITS * size
    if not (np.abs(residual) <= rounding).all():
        return False
    if named:
        return True
    # Copies or multiples of one risk add up too, as in x, 2x and 3x. A total must fit the sum
    # far better than it fits a multiple of any one part.
    misfit = np.linalg.norm(residual) + 1e-6 * np.linalg.norm(total)
    return all(3 * misfit < _distance_from_multiple(total, part) for part in parts)


def _distance_from_multiple(total: Floats, part: Any) -> float:
    part = part.astype(np.float64)
    factor = (total @ part) / (part @ part) if part.any() else 0.0
    return float(np.linalg.norm(total - factor * part))


def _last_digit(column: Any) -> float:
    """The power of ten to which the losses seem to be rounded; 0 if they are not."""
    losses = column[column != 0][:ROWS].astype(np.float64)
    units = 10.0 ** np.arange(9, -7, -1)
    multiples = losses / units[:, None]
    fits = (np.abs(multiples - np.rint(multiples)) < 1e-4) & (np.abs(multiples) > 0.5)
    return float(units[fits.all(axis=1)].max(initial=0)) if len(losses) else 0.0


def rows(table: Glance, index: Any) -> Iterator[str]:
    """A warning if the rows are summaries, or the last or the first adds up the others."""
    labels = index if index is not None and table.length <= _MOST_SUMMARY_ROWS else ()
    if _SUMMARY_LABELS.issubset(map(words, labels)):
        yield (
            "The rows look like summary statistics, as from describe(), but each counts as a "
            "scenario. Pass the scenarios themselves."
        )
        return
    if table.length < 3 or not table.names:
        return
    for which, row, rest in (("last", -1, slice(-1)), ("first", 0, slice(1, None))):
        named = index is not None and _TOTAL_NAME.fullmatch(words(index[row]))
        if named or _adds_up(table, row, rest):
            yield (
                f"The {which} row looks like the totals of the others, but counts as one more "
                "scenario, and an extreme one. Drop it."
            )
            return


def _adds_up(table: Glance, row: int, rest: slice) -> bool:
    ends = np.array([column[row] for column in table.columns], np.float64)
    if table.length >= 2 * ROWS:  # the sum of so many rows stands out, in most columns
        seen = table.rows[:, 1:-1]
        # Gains may cancel losses; without any, the total is at least the sum of those seen.
        least = np.where(seen.min(axis=1) < 0, np.abs(seen).max(axis=1), seen.sum(axis=1))
        active = np.count_nonzero((ends != 0) | (least != 0))
        if not 2 * np.count_nonzero(np.abs(ends) > least) >= active > 0:
            return False
    terms = []
    for end, column in zip(ends, table.columns, strict=True):
        others = column[rest].astype(np.float64)
        terms.append(np.count_nonzero(others))
        # Rounding errors add up like a random walk, but must not account for the total itself.
        rounding = min(_last_digit(others) * np.sqrt(terms[-1]), 0.01 * np.abs(others).sum())
        if not abs(end - others.sum()) <= rounding + _THREE_DIGITS / 10 * abs(end):
            return False
    return bool(ends.any() and max(terms) >= 3 and sum(terms) >= _LOSSES_FOR_A_ROW)
