"""Words for a cell that holds no number: where it is, what it holds, and what to do."""

import re
from typing import Any

import numpy as np

_DATE = r"\d{4}-\d\d(-\d\d.*)?|\d{1,4}([/.-])\d{1,2}\2\d{2,4}([ T].*)?|\d\d?-[A-Za-z]{3}-\d{2,4}"
# How a number that was read as text can look, and how to read it. The first match decides.
_REMEDIES = {
    r".*;.*": "If the file has semicolons between its columns, read it with sep=';'.",
    r".*\S\t+\S.*": "If the file has tabs between its columns, read it with sep='\\t'.",
    r"-?[1-9]\d{0,2},\d{3}": "Read the file with decimal=',' or thousands=',', whichever it means.",
    r"-?\d+,\d+([eE][-+]?\d+)?": "If that is a decimal comma, read the file with decimal=','.",
    r"-?\d{1,3}(,\d{3})+(\.\d+)?": "Read the file with thousands=','.",
    r"-?\d{1,3}(\.\d{3})+,\d+": "Read the file with thousands='.' and decimal=','.",
    r"[-+.\d]+(,[-+.\d]+)+": "If the file has commas between its columns, read it with sep=','.",
}
_CONVERT = "Leave it out, or convert it to numbers."
_SKIP = "If the file has a title, units or a second header above its losses, use skiprows=."
OR_READ_TABLE = "Or let rb.read_table read the file."
_HEADER_ROWS = 4


def place(position: int, shape: tuple[int, ...], row_labels: Any = None) -> str:
    """Where the cell at this flat position is, by its row's label if it has one."""
    row, *others = (int(k) for k in np.unravel_index(position, shape or (1,)))
    if others:
        return f"at position {(row, *others)}"
    if row_labels is None:
        return f"at position {row}"
    label = row_labels[row : row + 1].tolist()[0]
    return f"in row {label!r}" if isinstance(label, str) else f"in row {label}"


def reads_as_number(cell: object) -> bool:
    try:
        float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return True


def heads(position: int, column: Any) -> bool:
    """Whether a bad cell stands at the top of a column that goes on with numbers."""
    below = column[_HEADER_ROWS : 4 * _HEADER_ROWS] if column.ndim == 1 else ()
    return position < _HEADER_ROWS and len(below) > 0 and all(map(reads_as_number, below))


def not_a_number(name: str, cell: Any, where: str, at_head: bool = False) -> TypeError:
    """The error for an array with this cell in it."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    shown = repr(str(cell)) if isinstance(cell, str) else str(cell)
    kind = _kind(cell)
    message = f"{name} holds {kind}, not numbers: {shown:.60} {where}. {_CONVERT}"
    if kind == "dates":
        message += " Dates that label the rows belong in the index."
    elif kind == "text":
        remedies = (text for form, text in _REMEDIES.items() if re.fullmatch(form, cell.strip()))
        if remedy := next(remedies, _SKIP if at_head else ""):
            message += f" {remedy} {OR_READ_TABLE}"
    return TypeError(message)


def _kind(cell: Any) -> str:
    if isinstance(cell, str):
        return "dates" if re.fullmatch(_DATE, cell.strip()) else "text"
    if isinstance(cell, np.timedelta64) or hasattr(cell, "total_seconds"):
        return "durations"
    if isinstance(cell, np.datetime64) or hasattr(cell, "strftime"):
        return "dates"
    if isinstance(cell, complex | np.complexfloating):
        return "complex numbers"
    return f"{type(cell).__name__} objects"
