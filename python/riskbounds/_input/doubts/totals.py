"""Columns that add up others, and so are no losses of their own."""

from collections.abc import Hashable, Iterator

import numpy as np

from riskbounds._input.doubts import sums
from riskbounds._input.doubts.glance import THREE_DIGITS, Glance, named_total, spaced_rows
from riskbounds._support.types import Floats

# Enough rows to see some losses of a line that is mostly zero; fewer, if the table is very wide.
_ROWS, _ROWS_IF_WIDE = 1024, 96
_SPARE_ROWS = 96
# A suspicion is confirmed on this many times the rows.
_SECOND_LOOK = 8
_PARTS_SHOWN = 4


def columns(table: Glance) -> Iterator[str]:
    """A warning for each total and subtotal."""
    if len(table.names) < 2:
        return
    named = np.array([named_total(name) for name in table.names])
    count = _ROWS if len(named) <= sums.MOST_COLUMNS else _ROWS_IF_WIDE
    # Where no line is mostly zero, a few more rows than columns show any total.
    first = min(count, len(named) + _SPARE_ROWS) if table.rows.all() else count
    if not named.any() and sums.are_unrelated(table.columns, max(table.length // first, 1)):
        return
    seen = _rows_with_losses(table, first)
    if seen.size == 0:
        return
    found = sums.among(seen, named)
    if found and table.length >= 2 * first:
        found = sums.among(_rows_with_losses(table, _SECOND_LOOK * count), named)
    lines = sorted(set(range(len(named))) - {each.total for each in found})
    causes = {k: f"the sum of {_listed(table.names, parts, lines)}" for k, parts in found}
    for k in filter(named.__getitem__, lines):  # some of its parts may have been left out
        others = seen[[j for j in lines if j != k and j not in causes]].sum(axis=0)
        if others.any() and (seen[k] >= others - THREE_DIGITS * np.abs(others)).all():
            causes[k] = "named so, and as large as the others together"
    for k, cause in sorted(causes.items()):
        yield (
            f"The column {table.names[k]!r} looks like a total: it is {cause}. It counts as one "
            "more risk, so those losses count twice. Drop it."
        )


def _rows_with_losses(table: Glance, count: int) -> Floats:
    seen = spaced_rows(table.columns, count)
    usable = seen.any(axis=0) & np.isfinite(seen).all(axis=0)
    return seen if usable.all() else seen[:, usable]


def _listed(names: list[Hashable], parts: list[int], lines: list[int]) -> str:
    if len(parts) == 1:
        return f"{names[parts[0]]!r} alone"
    if parts == lines and len(names) == len(lines) + 1:
        return "the other columns"
    if parts[-1] - parts[0] == len(parts) - 1:
        return f"{names[parts[0]]!r} to {names[parts[-1]]!r}"
    shown = [repr(names[k]) for k in parts[:_PARTS_SHOWN]]
    last = f"{len(parts) - _PARTS_SHOWN} more" if len(parts) > _PARTS_SHOWN else shown.pop()
    return f"{', '.join(shown)} and {last}"
