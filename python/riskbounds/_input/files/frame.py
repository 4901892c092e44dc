"""From a file's cells to a frame: which rows are scenarios, and which columns are labels."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from riskbounds._input.doubts.counters import COUNTER_NAME
from riskbounds._input.doubts.glance import named_total, whole, words
from riskbounds._input.files import header, numbers
from riskbounds._input.files.cells import Body, Column
from riskbounds._support.warn import doubt

_DATE = (
    r"^(\d{4}-\d\d(-\d\d.*)?|\d{1,4}[/-]\d\d?[/-]\d{2,4}([ T].*)?|\d\d?\.\d\d?\.\d{2,4}( .*)?"
    r"|(\d\d?[- ])?[A-Za-z]{3,9}[- ](\d\d?, )?\d{2,4}|\d{4}[- ]?Q[1-4])$"
)
# Such text may be a loss in a form that is not known, so it is never taken for a label.
_AMOUNT = r"^[^\pL\d]*\d[\d.,' ]*\D*$|^\D*\d+[.,]\d+\D*$|^#[A-Z/0]+[!?]$"
_SWALLOWED_ROW = r"[\r\n].*\d[,;\t|]-?\d"
# With fewer rows, small whole losses can run from 1 to n, or any losses rise, by chance.
_FEWEST_COUNTED, _FEWEST_TIMES = 12, 4
_MOST_FOOTER_ROWS = 20
# pandas warns of a frame in more pieces; one in fewer need not be copied.
_MOST_BLOCKS = 64
_SUMMARY = re.compile("mean|average|std|stdev|min|max|median|count")


def of(
    body: Body,
    index: Sequence[Hashable] | None,
    drop: Sequence[Hashable],
    missing: float | None,
) -> pd.DataFrame:
    width = max([len(body.columns), *map(len, body.header)])
    body.columns += [Column() for _ in range(width - len(body.columns))]
    names = header.names(body.header, width) if body.names is None else body.names
    if body.names is None:
        _trim(body, blanks_count=missing is not None or width == 1)
    if not (length := len(body.lines)):
        raise ValueError("It has no rows below its header.")
    dropped = {k for each in drop for k in header.find(each, names, "drop")}
    named = bool(body.header or body.names)
    used = [
        k
        for k, column in enumerate(body.columns)
        if (named and header.parts(names[k])) or column.filled(length).any()
    ]
    kept = [k for k in used if k not in dropped]
    labels = [k for each in index or () for k in header.find(each, names, "index")]
    numeric = {k: _bare(body.columns[k]) for k in kept if k not in labels}
    numeric = {k: bare for k, bare in numeric.items() if _is_numeric(body.columns[k], bare)}
    decimal = _decimal(body, numeric, names)
    data = {
        k: _numbers(body, k, numeric[k], decimal, names[k]) if k in numeric else _texts(body, k)
        for k in kept
    }
    if index is None:
        leading = list(takewhile(lambda k: k not in numeric, kept))
        # pandas leaves the levels of an index without names, or all but one of them.
        labels = leading if not all(header.parts(names[k]) for k in leading) else []
        labels += [
            k
            for k in kept[len(labels) :]
            if _labels_rows(body.columns[k], data[k], names, k, is_first=k == used[0])
        ]
        labels = labels if len(labels) < len(kept) else []
    risks = [k for k in kept if k not in labels]
    if not any(k in numeric for k in risks):
        raise ValueError("It has no column of numbers.")
    _check_names([names[k] for k in risks], risks)
    _warn_of_currencies([body.columns[k] for k in risks if k in numeric])
    # The row and column of each name cross in a matrix of correlations, which may be a triangle.
    crossed = len(labels) == 1 and list(data[labels[0]]) == [names[k] for k in risks]
    for k in risks:
        if k in numeric and not crossed:
            data[k] = _filled(data[k], missing, names[k], body.lines)

    columns = {k: np.require(data[k], requirements="W") for k in risks}
    frame = pd.DataFrame(columns, body.index, copy=len(risks) > _MOST_BLOCKS)
    levels, label_names = body.levels, ["/".join(header.parts(names[k])) or None for k in labels]
    for corner in (header.parts(names[k]) for k in labels):  # as pandas names the levels
        if len(set(corner)) == len(body.header) > 1 and not COUNTER_NAME.fullmatch(
            words(corner[-1])
        ):
            levels, label_names = corner, [None] * len(labels)
    frame.columns = pd.Index([names[k] for k in risks])
    if levels:
        frame.columns.names = levels
    if labels:
        arrays = [
            pd.Index(_as_labels(data[k], merged=k != labels[-1]), name=name)
            for k, name in zip(labels, label_names, strict=True)
        ]
        frame = frame.set_index(arrays, append=body.index is not None)
    return frame


def _trim(body: Body, *, blanks_count: bool) -> None:
    """Leave out empty rows, and the notes and totals below the table."""
    length = len(body.lines)
    filled = np.zeros(length, bool)
    for column in body.columns:
        if not filled.all():
            filled |= column.filled(length)
    rows = np.flatnonzero(filled)
    # A footer is never most of the table.
    last = rows[len(rows) - min(_MOST_FOOTER_ROWS, max(len(rows) - 2, 0)) :]
    for row in last[::-1]:
        cells = [column.shown(row) for column in body.columns]
        if not _is_footer(cells, apart=not filled[row - 1]):
            break
        text = " ".join(filter(None, cells))
        doubt(f"Line {body.lines[row]} is no scenario, and is left out: {text!r:.60}.")
        rows = rows[:-1]
    if blanks_count and len(rows) and (gaps := rows[-1] - rows[0] + 1 - len(rows)):
        doubt(f"{gaps:,} empty rows are left out. If they are scenarios, write 0 in them.")
    if len(rows) < length:
        body.keep(rows)


def _is_footer(cells: list[str], *, apart: bool) -> bool:
    texts = [cell for cell in cells if cell]
    if named_total(texts[0]) or _SUMMARY.fullmatch(words(texts[0])):
        return True
    if numbers.are_written_numbers(texts).any() or re.search(_SWALLOWED_ROW, "".join(texts)):
        return False
    is_prose = re.search(r"[^\W\d]{3}.* |^# |^```$", texts[0]) and len(texts) < max(len(cells), 2)
    return apart or bool(is_prose)


def _bare(column: Column) -> Any:
    return None if column.text is None else numbers.bare(column.text)


def _is_numeric(column: Column, bare: Any) -> bool:
    if bare is None or column.values is not None:
        return True
    text = column.text
    if numbers.are_numbers(bare).any() or numbers.matches(text, numbers.DASH).all():
        return True
    amounts = numbers.matches(text, _AMOUNT) & ~numbers.matches(text, _DATE)
    return bool(2 * amounts.sum() >= len(text) - text.null_count)


def _decimal(body: Body, numeric: dict[int, Any], names: list[Hashable]) -> str:
    texts = {k: bare for k, bare in numeric.items() if bare is not None}
    if found := body.decimal or numbers.decimal_mark(texts.values()):
        return found
    for k, bare in texts.items():
        marked = numbers.matches(bare, "," if body.usual_decimal else "[.,]")
        if (marked := marked & numbers.are_numbers(bare)).any():
            raise ValueError(
                f"{_cell(body, k, int(marked.argmax()), names[k])}, and no number shows whether "
                "that mark is for decimals or thousands. Pass decimal='.' or decimal=','."
            )
    return "."


def _cell(body: Body, k: int, row: int, name: Hashable) -> str:
    return f"Line {body.lines[row]} has {body.columns[k].shown(row)!r:.60} in the column {name!r}"


def _numbers(body: Body, k: int, bare: Any, decimal: str, name: Hashable) -> Any:
    column, length = body.columns[k], len(body.lines)
    if bare is None:
        return np.full(length, np.nan) if column.values is None else column.values
    found = numbers.values(bare, decimal)
    if column.values is not None:
        found = np.where(np.isnan(found), column.values, found)
    if not np.isnan(found).any():
        return found
    if (dashes := numbers.matches(column.text, numbers.DASH)).any():
        doubt("Dashes are read as 0, as in Excel's accounting format.")
        found[dashes] = 0.0
    bad = np.isnan(found) & column.filled(length) & ~numbers.matches(column.text, numbers.MISSING)
    if bad.any():
        row = int(bad.argmax())
        why = (
            f"but the decimal mark of the other numbers is {decimal!r}. Write them all alike"
            if numbers.are_numbers(bare)[row]
            else "which is no number. Mend it; or if the column holds no losses, name it with "
            "drop= or index=; or if that line holds names, pass header_line="
        )
        raise ValueError(f"{_cell(body, k, row, name)}, {why}.")
    return found


def _texts(body: Body, k: int) -> Any:
    column = body.columns[k]
    if column.text is None:
        return np.full(len(body.lines), np.nan) if column.values is None else column.values
    if (merged := numbers.matches(column.text, _SWALLOWED_ROW)).any():
        raise ValueError(
            f"Line {body.lines[merged.argmax()]} opens a quote, and does not close it."
        )
    if column.values is None:
        return column.text.to_numpy(zero_copy_only=False)
    return np.array([column.shown(row) for row in range(len(body.lines))], object)


def _labels_rows(
    column: Column, cells: Any, names: list[Hashable], k: int, *, is_first: bool
) -> bool:
    """Whether these are dates, or the scenarios' names or numbers."""
    parts = header.parts(name := names[k])
    if cells.dtype == object:
        distinct = pc.count_distinct(column.text).as_py() == len(cells)
        dates = numbers.matches(column.text, _DATE).all()
        return bool(dates or (is_first and distinct))
    spelt = words(parts[-1]) if parts else ""
    counter = bool(COUNTER_NAME.fullmatch(spelt) and (parts or is_first))
    if not (counter or is_first) or len(cells) < 2 or not np.isfinite(cells).all():
        return False
    steps = np.diff(cells.astype(np.float64))
    if spelt in ("time", "date") and len(cells) >= _FEWEST_TIMES and (steps > 0).all():
        return True
    if not whole(cells):
        return False
    if counter:
        gaps = np.diff(np.sort(cells))
        unique = gaps.all() and spelt.endswith("id")
        return bool(
            unique or (gaps == 1).all() or (steps.min() >= 0 < np.median(cells) and steps.any())
        )
    if cells[0] not in (0, 1) or (steps != 1).any():
        return False
    # The names of the levels stand above the index, and above no other column.
    if len(parts) > 1 and sum(header.parts(each)[:1] == parts[:1] for each in names) == 1:
        return True
    if len(cells) >= _FEWEST_COUNTED:
        doubt(f"The column {name!r} counts the rows, and is no risk. If it is one, pass index=''.")
    return len(cells) >= _FEWEST_COUNTED


def _as_labels(cells: Any, *, merged: bool) -> Any:
    """In an outer level, a merged cell labels all the rows beside it."""
    if merged and cells.dtype == object:
        return pd.Series(cells, dtype="string").ffill().to_numpy(object, na_value=None)
    exact = cells.dtype.kind == "f" and (np.abs(cells) < 2**53).all() and whole(cells)
    return cells.astype(np.int64) if exact else cells


def _check_names(names: list[Hashable], positions: list[int]) -> None:
    for name, k in zip(names, positions, strict=True):
        if not header.parts(name):
            raise ValueError(
                f"Column {k + 1} has cells, but no name. Name it; or if numbers were split at "
                "their commas, quote them or pass sep=; or if there are no names, header_line=0."
            )
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"It has {count} columns named {name!r}. Rename them.")


def _warn_of_currencies(columns: list[Column]) -> None:
    texts = [column.text for column in columns if column.text is not None]
    found = [pc.extract_regex(text, f"(?P<c>{numbers.CURRENCY})") for text in texts]
    signs = {sign for each in found for sign in pc.unique(pc.struct_field(each, 0)).to_pylist()}
    signs.discard(None)
    if len(signs) > 1:
        doubt(f"The losses have different currencies, {sorted(signs)}, but are added as they are.")


def _filled(values: Any, missing: float | None, name: Hashable, lines: Any) -> Any:
    if not (blank := np.isnan(values)).any():
        return values
    if missing is not None:
        return np.where(blank, missing, values)
    if blank.all():
        raise ValueError(
            f"The column {name!r} is empty. Leave it out with drop=, or pass missing=0. If it "
            "has formulas, open the workbook and save it, so that they have values."
        )
    raise ValueError(
        f"Line {lines[blank.argmax()]} has no number in the column {name!r}, which lacks "
        f"{blank.sum():,} in all. If an empty cell means no loss, pass missing=0."
    )
