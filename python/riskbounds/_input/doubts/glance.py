"""A few rows of a table, from which the suspicions are drawn."""

import re
from collections.abc import Container, Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from riskbounds._support.types import Floats

ROWS = 32


@dataclass(frozen=True)
class Glance:
    """Whole `columns` by name, and `rows[k]`: column k in some evenly spaced rows."""

    names: list[Hashable]
    columns: list[NDArray[Any]]
    rows: Floats
    length: int

    @classmethod
    def at(cls, table: Any) -> Self:
        columns = [np.asarray(column) for column in table.values()]
        return cls(list(table), columns, spaced_rows(columns, ROWS), len(columns[0]))

    def without(self, names: Container[Hashable]) -> Self:
        kept = [k for k, name in enumerate(self.names) if name not in names]
        columns = [self.columns[k] for k in kept]
        return type(self)([self.names[k] for k in kept], columns, self.rows[kept], self.length)


def spaced_rows(columns: list[NDArray[Any]], count: int) -> Floats:
    """At least `count` rows and fewer than twice as many, or all that there are."""
    step = max(len(columns[0]) // count, 1)
    return np.array([column[::step] for column in columns], np.float64)


def words(name: Hashable) -> str:
    """A name in lower case, with spaces between its words: "EventID" gives "event id"."""
    return _words(name) if isinstance(name, str) else "?"


@lru_cache(maxsize=4096)
def _words(name: str) -> str:
    return re.sub(r"[\s_:.#()-]+|(?<=[a-z])(?=[A-Z])", " ", name).strip().lower()


def whole(values: NDArray[Any]) -> bool:
    return bool(values.dtype.kind in "iu" or (values == np.rint(values)).all())
