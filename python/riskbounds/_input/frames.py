"""The columns of any kind of table, as NumPy arrays that share its memory where they can."""

import sys
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

# To copy so many cells is quicker than to ask pandas for each column.
_SMALL_FRAME = 2**16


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


def is_masked_array(value: Any) -> bool:
    """Without importing numpy.ma."""
    return isinstance(value, getattr(sys.modules.get("numpy.ma"), "MaskedArray", ()))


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


def is_dask(value: Any) -> bool:
    return type(value).__module__.startswith("dask") and hasattr(type(value), "compute")


def is_xarray(value: Any) -> bool:
    """Whether `value` is a vector or a matrix of xarray's, whose coordinates label its cells."""
    kind = getattr(sys.modules.get("xarray"), "DataArray", ())
    return isinstance(value, kind) and value.ndim in (1, 2)


def computed(value: Any) -> Any:
    """A Dask collection or an xarray as the pandas or NumPy object that it stands for."""
    if is_xarray(value):
        return value.to_pandas()
    return value.compute() if is_dask(value) else value


def column_names(frame: Any) -> list[Hashable]:
    """The names of a table's columns, for which a lazy frame is not collected."""
    if isinstance(frame, np.ndarray):
        return list(frame.dtype.names or ())
    if hasattr(type(frame), "collect_schema"):  # polars
        return list(frame.collect_schema())
    return list(frame.column_names if hasattr(type(frame), "column_names") else frame.columns)


def column_levels(frame: Any) -> tuple[Hashable, ...]:
    """The names of the levels of a pandas frame's columns, if those are a MultiIndex."""
    nested = is_pandas(frame, "DataFrame") and is_pandas(frame.columns, "MultiIndex")
    return tuple(frame.columns.names) if nested else ()


def columns(frame: Any) -> list[tuple[Hashable, NDArray[Any]]]:
    """The name and the unchecked cells of each column. A lazy frame is collected."""
    frame = computed(frame)
    if isinstance(frame, np.ndarray):
        return [(name, frame[name]) for name in frame.dtype.names or ()]
    if is_pandas(frame, "DataFrame"):  # Narwhals would take four times as long to list them
        if frame.size <= _SMALL_FRAME and set(frame.dtypes) == {np.dtype(float)}:
            return list(zip(frame.columns, frame.to_numpy().T, strict=True))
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
    return [(column.name, to_numpy(column.to_native())) for column in table.iter_columns()]


def to_numpy(value: Any) -> NDArray[Any]:
    """`np.asarray`, but polars' decimals and 128-bit integers, which NumPy lacks, become floats."""
    in_polars = isinstance(value, getattr(sys.modules.get("polars"), "Series", ()))
    if in_polars and str(value.dtype).startswith(("Decimal", "Int128", "UInt128")):
        value = value.cast(float)
    return np.asarray(value)


def items(sequence: Any) -> list[tuple[Hashable, Any]]:
    """A Series names its items by its index, unless labels repeat there, as after pd.concat."""
    named = is_pandas(sequence, "Series") and sequence.index.is_unique
    return list(sequence.items() if named else enumerate(sequence))
