"""Where a table starts, under any title, and what its columns are called."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from riskbounds._input.files import limits, numbers
from riskbounds._support.warn import doubt

# The header is looked for in so many rows.
TOP_ROWS = 100
_UNIT = re.compile(
    rf"[(\[]?(in )?([kmT]|mn|bn)? ?({numbers.CURRENCY}|units?) ?('?000s?|[km]|mn|bn)?[)\]]?", re.I
)
_OPTION = "Pass header_line= with the number of the line that has the names, or 0 if none has."

Rows = list[list[str]]


def locate(top: Rows, lines: Sequence[int] | None) -> tuple[Rows, int]:
    """The rows of the header, and the position of the first row below it."""
    if lines:
        if max(lines) > len(top):
            raise ValueError(f"header_line={max(lines)} is past the file's first {len(top)} lines.")
        return [top[line - 1] for line in lines], max(lines)
    is_number, is_text = _kinds(top)
    if not is_number.any():
        raise ValueError(f"It has no numbers in its first {TOP_ROWS} lines.")
    # The later rows are the likeliest to be scenarios, so they say which columns hold numbers.
    with_numbers = np.flatnonzero(is_number.any(axis=1))
    later = with_numbers[len(with_numbers) // 2 :]
    numeric = is_number[later].sum(axis=0) >= np.maximum(is_text[later].sum(axis=0), 1)
    counts, texts = is_number[:, numeric].sum(axis=1), is_text[:, numeric].sum(axis=1)
    naming = texts > counts
    solid = ~naming & (counts > np.median(counts[later]) / 2)
    # "Seed, 42" above the names is no scenario; but three rows of numbers in a row are.
    runs = np.flatnonzero(solid[:-2] & solid[1:-1] & solid[2:])
    under_names = 1 + np.flatnonzero(solid[1:] & naming[:-1] & (texts[:-1] == numeric.sum()))
    first = int(min([*runs[:1], *under_names[:1]], default=max(solid.argmax(), with_numbers[0])))
    above = np.flatnonzero(naming[:first])
    if lines is not None:
        return [], int(with_numbers[0])
    if not len(above):
        return _without_words(top, int(with_numbers[0]), numeric)
    header, start = _block(top, int(above[-1]), counts + texts == 0)
    if len(header) == 1 and sum(map(bool, header[0])) == 1 < numeric.sum():
        row = top[first]
        if _are_consecutive([cell for cell in row if cell]):  # under a title
            return [row], first + 1
    # Dashes are zeros in accounts, but a single row of them is a rule, or stands for no units.
    dashed = (any(re.fullmatch(numbers.DASH, cell) for cell in row) for row in top[start:])
    if next(dashed, False) and not re.search(r"\d", "".join(top[start])) and not any(dashed):
        doubt(f"Line {start + 1} has no digits, and is left out. If it is a scenario, write 0.")
        return header, start + 1
    for k in np.flatnonzero(solid[: start - len(header)] & (texts[: start - len(header)] == 0)):
        if not is_text[k].any() or counts[k] > 1:
            doubt(f"Line {k + 1} has numbers, but is above the header, and is left out.")
    return header, start


def _kinds(top: Rows) -> tuple[Any, Any]:
    """Which cells hold numbers, and which hold words that could be names."""
    width = max(map(len, top), default=0)
    limits.check_shape(len(top), width)
    cells = [cell for row in top for cell in (*row, *[""] * (width - len(row)))]
    is_number = numbers.are_written_numbers(cells)
    array = pa.array(cells, pa.string())
    nothing = numbers.matches(array, numbers.MISSING) | numbers.matches(array, "^#[A-Z/0]+[!?]$")
    return is_number.reshape(len(top), width), (~is_number & ~nothing).reshape(len(top), width)


def _are_consecutive(cells: list[str]) -> bool:
    whole = len(cells) > 1 and all(cell.isdecimal() for cell in cells)
    return whole and bool((np.diff([int(cell) for cell in cells]) == 1).all())


def _without_words(top: Rows, first: int, numeric: Any) -> tuple[Rows, int]:
    """The first row with numbers is either a scenario, or names such as 0, 1, 2 or years."""
    row, below = top[first], [cell for each in top[first + 1 :] for cell in each[1:]]
    cells = [cell for cell, wanted in zip(row, numeric, strict=False) if wanted]
    corner = bool(cells) and not re.search(r"\d", cells[0])
    names = cells[corner:]
    if len(set(names)) == len(names) > 1 and all(name.isdecimal() for name in names):
        fractions = any(re.search(r"\d[.,]\d", cell) for cell in below)
        if (corner and cells[0]) or (_are_consecutive(names) and (corner or fractions)):
            return [row], first + 1
        if fractions or _are_consecutive(names):
            raise ValueError(f"Line {first + 1} may hold names or losses. {_OPTION}")
    doubt(f"The file has no header, so line {first + 1} is taken as a scenario. {_OPTION}")
    return [], first


def _block(top: Rows, last: int, labels_only: Any) -> tuple[Rows, int]:
    """The header that ends in this row: the rows up to a title or an empty one."""

    def filled(row: int) -> int:
        return sum(map(bool, top[row])) if 0 <= row < len(top) else 0

    start = last + 1
    # pandas puts the name of the index on a line of its own, below the columns' names.
    if filled(last) == 1 < filled(last - 1):
        last -= 1
    elif filled(start) and filled(last - 1) > 1 and labels_only[start]:
        start += all(re.fullmatch(r"\D*", cell) for cell in top[start])
    first = last
    while filled(first - 1) > 1 and not _is_title(top[first - 1], top[last]):
        first -= 1
    header = top[first : last + 1]
    units = {cell for cell in header[-1][1:] if cell}
    above = [
        name
        for name, unit in zip(names(header[:-1], len(header[-1])), header[-1], strict=False)
        if unit
    ]
    named_above = len(header) > 1 and len(set(above)) == len(above) and all(map(parts, above))
    if named_above and units and all(map(_UNIT.fullmatch, units)):
        if len(units) > 1:
            doubt(f"The columns have different units, {sorted(units)}, but are added as they are.")
        header = header[:-1]
    return header, start


def _is_title(row: list[str], names: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return len(row) != len(names) or filled[0].startswith("#") or filled[0].endswith(":")


def names(header: Rows, width: int) -> list[Hashable]:
    """Each column's name, or its tuple of names. A merged cell names all the columns under it."""
    if not header:
        return list(range(width))
    rows = [[" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in header]
    if len(rows) == 1:
        return list(rows[0])
    for k in range(1, width):
        for level, row in enumerate(rows[:-1]):
            if row[k] or not rows[-1][k]:
                break
            if any(below[k - 1] for below in rows[level + 1 :]):
                row[k] = row[k - 1]
    return list(zip(*rows, strict=True))


def parts(name: Hashable) -> list[str]:
    return [str(part) for part in (name if isinstance(name, tuple) else (name,)) if part != ""]


def find(wanted: Hashable, among: Sequence[Hashable], option: str) -> list[int]:
    """The columns with this name, or with it as a level. "a/b" stands for ("a", "b")."""
    if wanted in among:
        return [k for k, name in enumerate(among) if name == wanted]
    key = str(wanted).casefold()
    spelt = [[part.casefold() for part in parts(name)] for name in among]
    if found := [k for k, each in enumerate(spelt) if key in each or key == "/".join(each)]:
        return found
    listed = ", ".join("/".join(parts(name)) for name in among)
    raise ValueError(f"{option}={wanted!r} names no column. The columns are {listed:.300}.")
