"""The columns of any kind of table, as NumPy arrays that share its memory where they can."""

import sys
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Column(np.ndarray[Any, np.dtype[Any]]):
    """A view of a pandas column that remembers its row labels, so that an error can show them.

    Its slices and copies have no labels, and arithmetic on it gives plain arrays.
    """

    row_labels: Any = None

    def __array_wrap__(self, result: Any, context: Any = None, scalar: bool = False) -> Any:
        plain = np.asarray(result)
        return plain[()] if scalar or plain.ndim == 0 else plain


def labelled(values: NDArray[Any], labels: Any) -> NDArray[Any]:
    """A view of `values` with these row labels, if there are any."""
    if labels is None:
        return values
    column = values.view(Column)
    column.row_labels = labels
    return column


def is_pandas(value: Any, kind: str) -> bool:
    """Whether `value` is of this class of pandas, without importing pandas."""
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def row_labels(value: Any) -> Any:
    """The pandas index of a frame, a Series or a `Column`; None for anything else."""
    if isinstance(value, Column):
        return value.row_labels
    return value.index if is_pandas(value, "Series") or is_pandas(value, "DataFrame") else None


def is_frame(value: Any) -> bool:
    """Whether `value` is a table with named columns: a data frame or a structured array."""
    if isinstance(value, np.ndarray):
        return value.dtype.names is not None
    # Asked of the class, since a lazy frame works to answer, and a Series looks among its labels.
    return hasattr(type(value), "columns") or "columns" in getattr(value, "__dict__", ())


def columns(frame: Any) -> list[tuple[Hashable, NDArray[Any]]]:
    """The name and the unchecked cells of each column. A lazy frame is collected."""
    if isinstance(frame, np.ndarray):
        return [(name, frame[name]) for name in frame.dtype.names or ()]
    if is_pandas(frame, "DataFrame"):  # Narwhals would take four times as long to list them
        return [(name, column.to_numpy()) for name, column in frame.items()]

    import narwhals.stable.v2 as narwhals  # slow to import

    try:
        table = narwhals.from_native(frame, pass_through=True)
    except narwhals.exceptions.DuplicateError:  # the caller says which name it is
        table = frame
    if isinstance(table, narwhals.LazyFrame):
        table = table.collect()
    if not isinstance(table, narwhals.DataFrame):
        if hasattr(frame, "column_names"):  # Arrow's record batches
            return list(zip(frame.column_names, map(np.asarray, frame.columns), strict=True))
        return [(name, np.asarray(frame[name])) for name in frame.columns]
    return [(column.name, _cells(column, narwhals)) for column in table.iter_columns()]


def _cells(column: Any, narwhals: Any) -> NDArray[Any]:
    if isinstance(column.dtype, narwhals.Decimal | narwhals.Int128):  # NumPy has neither
        column = column.cast(narwhals.Float64)
    return np.asarray(column.to_native())


def items(sequence: Any) -> list[tuple[Hashable, Any]]:
    """A Series names its items by its index, unless labels repeat there, as after pd.concat."""
    named = is_pandas(sequence, "Series") and sequence.index.is_unique
    return list(sequence.items() if named else enumerate(sequence))
