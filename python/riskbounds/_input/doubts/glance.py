"""A few rows of a table, from which the suspicions are drawn."""

import re
from collections.abc import Container, Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from riskbounds import _core
from riskbounds._support.types import Floats

ROWS, END_ROWS = 32, 16
# The words of a name that is no text.
UNNAMED = "?"
# The relative error of a figure that is rounded to three significant digits.
THREE_DIGITS = 5e-3
_TOTAL_NAME = re.compile(r"(grand |sub ?)?totals?( loss(es)?)?|sum|all")


@dataclass(frozen=True)
class Glance:
    """Whole `columns` by name, and `rows[k]`: column k in some evenly spaced rows; and `ends[k]`:
    in its first and its last END_ROWS rows, if it has so many."""

    names: list[Hashable]
    columns: list[NDArray[Any]]
    rows: Floats
    ends: Floats
    length: int

    @classmethod
    def at(cls, table: Any) -> Self:
        columns = [np.asarray(column) for column in table.values()]
        n = len(columns[0])
        spaced, first = range(0, n, max(n // ROWS, 1)), range(min(n, END_ROWS))
        picked = np.array([*spaced, *first, *range(n - len(first), n)])
        seen = _core.group_sums(columns, [[k] for k in range(len(columns))], picked)
        return cls(list(table), columns, seen[:, : len(spaced)], seen[:, len(spaced) :], n)

    def without(self, names: Container[Hashable]) -> Self:
        if not any(name in names for name in self.names):
            return self
        kept = [k for k, name in enumerate(self.names) if name not in names]
        left, columns = [self.names[k] for k in kept], [self.columns[k] for k in kept]
        return type(self)(left, columns, self.rows[kept], self.ends[kept], self.length)


def spaced_rows(columns: list[NDArray[Any]], count: int) -> Floats:
    """At least `count` rows and fewer than twice as many, or all that there are."""
    step = max(len(columns[0]) // count, 1)
    return np.array([column[::step] for column in columns], np.float64)


def words(name: Hashable) -> str:
    """A name in lower case, with spaces between its words: "EventID" gives "event id"."""
    if isinstance(name, tuple) and set(name[1:]) <= {""}:  # pandas pads a name to its levels
        name = name[0] if name else None
    return _words(name) if isinstance(name, str) else UNNAMED


def named_total(name: Hashable) -> bool:
    """Whether a name, or any of its levels, says "Total", "All" or the like."""
    if isinstance(name, tuple):
        return any(map(named_total, name))
    return isinstance(name, str) and bool(_TOTAL_NAME.fullmatch(_words(name)))


@lru_cache(maxsize=4096)
def _words(name: str) -> str:
    return re.sub(r"[\s_:.#()-]+|(?<=[a-z])(?=[A-Z])", " ", name).strip().lower()


def whole(values: NDArray[Any]) -> bool:
    return bool(values.dtype.kind in "iu" or (values == np.rint(values)).all())


def last_digit(column: NDArray[Any]) -> float:
    """The power of ten to which the losses seem to be rounded; 0 if they are not."""
    losses = column[column != 0][:ROWS].astype(np.float64)
    units = 10.0 ** np.arange(9, -7, -1)
    multiples = losses / units[:, None]
    fits = (np.abs(multiples - np.rint(multiples)) < 1e-4) & (np.abs(multiples) > 0.5)
    return float(units[fits.all(axis=1)].max(initial=0)) if len(losses) else 0.0


def direction(values: NDArray[Any]) -> int:
    """+1 if the values never fall, -1 if they never rise, and 0 if they do both or neither."""
    for part in (values[:ROWS], values):
        rises, falls = (part[1:] > part[:-1]).any(), (part[1:] < part[:-1]).any()
        if rises and falls:
            return 0
    return int(rises) - int(falls)
