"""Signs that a file was read with the wrong options, although its cells came out as numbers."""

import re
from typing import Any

import numpy as np

from riskbounds._input.cells import OR_READ_TABLE
from riskbounds._input.doubts.glance import Glance, whole

# A fraction as a name; pandas appends ".1" to a name that repeats, as in "0.1" after "0".
_FRACTION = re.compile(r"-?\d*[.,]\d+([eE][-+]?\d+)?(\.\d+)?")
_NUMBER = re.compile(rf"-?\d+|{_FRACTION.pattern}")
_FEW_ROWS = 1000


def of_file(table: Glance, index: Any) -> str | None:
    """What went wrong in reading the table, if something seems to have."""
    names = table.names
    if len(names) == 1 and isinstance(names[0], str):
        for separator in ";\t|":
            if separator in names[0]:
                return (
                    f"The table has one column, named {names[0]!r:.60}, so its file seems to have "
                    f"been read with the wrong separator. Read it with sep={separator!r}, and "
                    f"with decimal=',' if it has decimal commas. {OR_READ_TABLE}"
                )
    if _split_at_decimal_commas(table, index):
        return (
            "The table has whole numbers in its columns, and as many in an index without names, "
            "so decimal commas seem to have been taken for separators. Read the file, with "
            f"semicolons between any columns, with sep=';' and decimal=','. {OR_READ_TABLE}"
        )
    texts = [name.strip() for name in names if isinstance(name, str)]
    numeric = len(texts) == len(names) and all(map(_NUMBER.fullmatch, texts))
    if numeric and any(map(_FRACTION.fullmatch, texts)) and _names_are_like_cells(table, texts):
        return (
            f"The columns are named {', '.join(texts):.40}, so the first row of losses seems to "
            f"have been taken for a header. Read the file with header=None. {OR_READ_TABLE}"
        )
    return None


def _split_at_decimal_commas(table: Glance, index: Any) -> bool:
    """Given more fields than names, pandas makes an index of the first fields."""
    levels = () if index is None else getattr(index, "levels", [index])
    if not (
        len(levels) == len(table.names)
        and all(level.name is None and getattr(level.dtype, "kind", "") == "i" for level in levels)
        and whole(table.rows)
        and not index[:_FEW_ROWS].is_monotonic_increasing
    ):
        return False
    if len(levels) > 1:
        return True
    # Shuffled or sorted rows have such an index too, but their values do not look like cents.
    cents, steps = table.rows[0], np.diff(table.rows[0])
    scattered = np.ptp(cents) > 60 and 30 < cents.mean() < 70 and steps.min() < 0 < steps.max()
    shuffled = index.is_unique and index.max() < table.length
    return bool(scattered and not shuffled and 0 <= cents.min() <= cents.max() < 100)


def _names_are_like_cells(table: Glance, texts: list[str]) -> bool:
    """Terms such as "0.5", "1" and "5" are fair names: they ascend, and have few digits."""
    numbers = [float(".".join(text.replace(",", ".").split(".")[:2])) for text in texts]
    short = all(round(number, 2) == number for number in numbers)
    rounded_alike = bool((table.rows.round(2) == table.rows).all())
    return not short or rounded_alike or numbers != sorted(numbers)
