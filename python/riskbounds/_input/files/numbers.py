"""Numbers as people write them. The patterns serve both `re` and Arrow's RE2."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskbounds._support.types import Floats

_SPACE = "[\\s\u00a0\u202f\u2009\u200b]"
_MINUS = "[-\u2212\u2013\u2014]"
CURRENCY = "[$€£¥₹]|EUR|USD|GBP|CHF|JPY|DKK|SEK|NOK|CAD|AUD|kr\\.?"
DASH = f"^(?:{CURRENCY})?{_SPACE}*{_MINUS}+{_SPACE}*(?:{CURRENCY})?$"
MISSING = r"(?i)^(|#?n/?a|n\.a\.|nan|null|none|<na>|\.)$"
# In this order, these leave a sign, digits with their points and commas, an exponent and a "%".
_REWRITES = (
    ('^="(.*)"$', r"\1"),
    ("^'", ""),
    (f"{_SPACE}*(?:{CURRENCY}){_SPACE}*", ""),
    (f"(\\d)(?:{_SPACE}|['\u2019])(\\d\\d\\d)", r"\1_\2"),
    (f"(\\d)(?:{_SPACE}|['\u2019])(\\d\\d\\d)", r"\1_\2"),  # matches do not overlap
    (f"{_SPACE}*{_MINUS}{_SPACE}*", "-"),
    (f"^{_SPACE}*\\({_SPACE}*(.*?){_SPACE}*\\)$", r"-\1"),
    ("^(.*\\d)-$", r"-\1"),
    (f"{_SPACE}+%$", "%"),
)


def _form(decimal: str, thousands: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}_]\d{{2,3}})*[{thousands}_]\d{{3}})"
    return rf"^[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?%?$"


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_ANY_FORM = "|".join(_FORMS.values())
_PLAIN = r"^[-+]?[\d.,]+([eE][-+]?\d+)?$"
_WIDE_DIGIT = "[\uff10-\uff19]"
# The cells that are searched first for the decimal mark.
_FIRST_CELLS = 200


def matches(cells: Any, pattern: str) -> Any:
    found = pc.fill_null(pc.match_substring_regex(cells, pattern), False)
    return found.to_numpy(zero_copy_only=False)


def bare(cells: Any) -> Any:
    """Trimmed text without currencies, with "_" for spaces in digits, and "-" for brackets."""
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    dressed = pc.fill_null(pc.invert(pc.match_substring_regex(cells, _PLAIN)), False)
    if not len(found := cells.filter(dressed)):
        return cells
    found = pc.utf8_normalize(found, "NFKC") if matches(found, _WIDE_DIGIT).any() else found
    for pattern, replacement in _REWRITES:
        found = pc.replace_substring_regex(found, pattern, replacement)
    return pc.replace_with_mask(cells, dressed, found)


def are_numbers(cells: Any) -> Any:
    """Which of these bare cells are numbers, with either decimal mark."""
    return matches(cells, _ANY_FORM)


def are_written_numbers(texts: list[str]) -> Any:
    cells = pa.array(texts, pa.string())
    return are_numbers(bare(cells)) | matches(cells, DASH)


def decimal_mark(columns: Iterable[Any]) -> str | None:
    """The mark of the first bare cell that can be read in only one way, if there is one."""
    columns = list(columns)
    for length in (_FIRST_CELLS, None):
        for cells in columns:
            point, comma = (matches(cells[:length], form) for form in _FORMS.values())
            if (decided := point != comma).any():
                return "." if point[decided.argmax()] else ","
    return None


def values(cells: Any, decimal: str) -> Floats:
    """The numbers in bare cells, and NaN where there is none with this decimal mark."""
    cells = pc.if_else(pc.match_substring_regex(cells, _FORMS[decimal]), cells, None)
    for old, new in (("," if decimal == "." else ".", ""), ("_", ""), (",", ".")):
        cells = pc.replace_substring(cells, old, new)
    percent = matches(cells, "%")
    found = pc.cast(pc.utf8_rtrim(cells, "%"), pa.float64()).to_numpy(zero_copy_only=False)
    return np.asarray(np.where(percent, found / 100, found))


def are_plain(cells: Any, decimal: str | None) -> Any:
    """Which cells Arrow's own parser reads. Without a mark, only whole numbers count."""
    fraction = rf"[{decimal}]?\d*([eE][-+]?\d+)?" if decimal else ""
    return matches(cells, rf"^(-?\d+{fraction})?$")
