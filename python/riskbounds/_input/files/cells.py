"""What every kind of file is read into, before its text becomes numbers."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskbounds._input.files import limits


@dataclass
class Column:
    """`values` has what the file holds as numbers, with NaN elsewhere, and `text` has the rest.

    Either is None if there is no such cell. The text is an Arrow array, trimmed, with nulls for
    empty cells.
    """

    values: Any = None
    text: Any = None

    @classmethod
    def of_arrow(cls, cells: Any) -> "Column":
        if not pa.types.is_string(cells.type):
            return cls(values=cells.to_numpy(zero_copy_only=False))
        text = pc.utf8_trim_whitespace(cells)
        text = pc.if_else(pc.equal(text, ""), None, text)
        return cls(text=text if text.null_count < len(text) else None)

    @classmethod
    def of_objects(cls, cells: Sequence[Any]) -> "Column":
        texts = [each if isinstance(each, str) else None for each in cells]
        column = cls.of_arrow(pa.array(texts, pa.string()))
        values = np.array([None if isinstance(each, str) else each for each in cells], np.float64)
        column.values = None if np.isnan(values).all() else values
        return column

    def has_value(self, length: int) -> Any:
        return np.zeros(length, bool) if self.values is None else self.values == self.values

    def filled(self, length: int) -> Any:
        found = self.has_value(length)
        return found if self.text is None else found | np.asarray(pc.is_valid(self.text))

    def rows(self, kept: Any) -> "Column":
        return Column(
            None if self.values is None else self.values[kept],
            None if self.text is None else self.text.take(kept),
        )

    def shown(self, row: int) -> str:
        text = None if self.text is None else self.text[row].as_py()
        if text is None and self.values is not None and self.values[row] == self.values[row]:
            return f"{self.values[row]:.15g}"
        return text or ""


@dataclass
class Body:
    """The cells below the header. `lines` has the number of each row in the file."""

    columns: list[Column]
    lines: Any
    header: list[list[str]] = field(default_factory=list)
    # The decimal mark, if reading has settled it, and the one to assume where no number does.
    decimal: str | None = None
    usual_decimal: str | None = None
    # A Parquet file's own names and labels.
    names: list[Hashable] | None = None
    levels: Sequence[Hashable] = ()
    index: Any = None

    @classmethod
    def of_rows(cls, rows: list[Any], first_line: int, header: list[list[str]]) -> "Body":
        limits.check_shape(len(rows), max(map(len, rows), default=0))
        columns = [Column.of_objects(cells) for cells in zip_longest(*rows)]
        return cls(columns, first_line + np.arange(len(rows)), header)

    def keep(self, rows: Any) -> None:
        self.columns, self.lines = [each.rows(rows) for each in self.columns], self.lines[rows]
