"""Checks of arrays of numbers. An error shows the first bad cell."""

import math
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskbounds._input import cells, frames
from riskbounds._support.types import Floats

# The types in which a column may stay, so that a large table need not be copied.
_KEPT_TYPES = frozenset(map(np.dtype, (np.float64, np.float32, np.int64, np.int32)))
_FEW_WEIGHTS = 1000


def array(name: str, value: Any, *ndims: int, copy: bool = False) -> Floats:
    """A non-empty array of finite floats; without `copy` it may be the caller's own."""
    value = frames.computed(value)
    return finite(name, floats(name, value, *ndims, copy=copy), value)


def floats(name: str, value: Any, *ndims: int, copy: bool = False) -> Floats:
    """A non-empty array of floats, which may be NaN or infinite."""
    value = frames.computed(value)
    raw = _numbers(name, value, ndims, frames.row_labels(value))
    return raw.astype(np.float64, copy=copy or not raw.flags.aligned)


def column(name: str, value: Any, row_labels: Any = None) -> NDArray[Any]:
    """A non-empty 1-D array of float64, float32, int64 or int32, which may be NaN or infinite.

    If `value` has one of these types, the result is a view of it, and no cell is read.
    """
    plain = type(value) is np.ndarray and value.dtype in _KEPT_TYPES and value.ndim == 1
    raw = value if plain and value.size else _numbers(name, value, (1,), row_labels)
    if raw.dtype not in _KEPT_TYPES or not raw.flags.aligned:
        raw = raw.astype(np.float64)
    return frames.labelled(raw, row_labels)


def finite(name: str, values: Floats, source: Any = None) -> Floats:
    """Refuse NaN and infinity. `source` is what `values` were read from, for its labels."""
    with np.errstate(all="ignore"):
        if np.isfinite(values.sum()):
            return values
    source = values if source is None else source
    missing = np.isnan(values)
    if missing.all() and missing.size > 1:
        raise ValueError(
            f"{name} has only missing (NaN) values. Drop or fill it. Separators at the ends of a "
            "file's lines make such a column; read the file with usecols= and index_col=False."
        )
    if missing.any():
        raise ValueError(
            f"{name} has {missing.sum():,} missing (NaN) value(s), the first "
            f"{_first(missing, source)}. Drop or fill them first."
        )
    if (infinite := np.isinf(values)).any():
        raise ValueError(
            f"{name} has infinite values, the first {_first(infinite, source)}. Replace them with "
            "finite ones."
        )
    return values


def _first(bad: NDArray[np.bool_], source: Any) -> str:
    position, labels = int(np.argmax(bad)), frames.row_labels(source)
    if not frames.is_frame(source):
        return cells.place(position, bad.shape, labels)
    row, k = divmod(position, bad.shape[1])
    return f"{cells.place(row, bad.shape[:1], labels)} of column {frames.column_names(source)[k]!r}"


def _numbers(name: str, value: Any, ndims: tuple[int, ...], row_labels: Any) -> NDArray[Any]:
    raw = _from_frame(name, value) if frames.is_frame(value) else _from_cells(name, value)
    if raw.dtype.kind not in "fiub" and raw.size > 0:
        raw = _from_objects(name, raw, row_labels)
    if raw.ndim not in ndims:
        wanted = " or ".join(f"{ndim}-D" for ndim in ndims)
        raise ValueError(f"{name} must be {wanted}, but has shape {raw.shape}.")
    if raw.size == 0:
        raise ValueError(f"{name} is empty. Give at least one value.")
    return raw


def _from_cells(name: str, value: Any) -> NDArray[Any]:
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values. Drop them (.compressed()) or fill them.")
    try:
        return frames.to_numpy(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers.") from error


def _from_frame(name: str, frame: Any) -> NDArray[Any]:
    if frames.is_pandas(frame, "DataFrame") and set(frame.dtypes) <= _KEPT_TYPES:
        return np.asarray(frame)  # a view, if pandas holds it in one piece
    labels = frames.row_labels(frame)
    columns = [
        column(f"The column {key!r} of {name}", each, labels) for key, each in frames.columns(frame)
    ]
    return np.array(columns, np.float64).T


def _from_objects(name: str, raw: NDArray[Any], row_labels: Any) -> Floats:
    """Floats from Python's numbers, such as decimals. Text is refused even if it spells one."""
    if raw.ndim == 0:
        raise TypeError(f"{name} must hold numbers, not {raw.item()!r:.60}.")
    converted, first_text = np.empty(raw.size), None
    for position, cell in enumerate(raw.flat):
        if cell is None or type(cell).__name__ == "NAType":
            converted[position] = math.nan
        elif _is_real(cell):
            converted[position] = float(cell)
        elif isinstance(cell, str | bytes) and cells.reads_as_number(cell):
            # One bad cell makes a reader keep its whole column as text, so look on for that one.
            first_text = position if first_text is None else first_text
        else:
            where = cells.place(position, raw.shape, row_labels)
            raise cells.not_a_number(name, cell, where, cells.heads(position, raw))
    if first_text is not None:
        where = cells.place(first_text, raw.shape, row_labels)
        raise cells.not_a_number(name, raw.flat[first_text], where)
    return converted.reshape(raw.shape)


def _is_real(cell: object) -> bool:
    unreal = complex | np.complexfloating | np.timedelta64
    return isinstance(cell, Number | np.bool_) and not isinstance(cell, unreal)


def masses(name: str, value: Any) -> Floats:
    """A copy of a vector of weights. A few different ones in single precision are read as the
    decimals that they print as: their rounding would move the jumps off the levels meant."""
    value = frames.computed(value)
    raw = _numbers(name, value, (1,), frames.row_labels(value))
    if raw.dtype == np.float32 and len(np.unique(raw[: 2 * _FEW_WEIGHTS])) <= _FEW_WEIGHTS:
        distinct, places = np.unique(raw, return_inverse=True)
        if len(distinct) <= _FEW_WEIGHTS:
            raw = np.array([float(np.format_float_scientific(each)) for each in distinct])[places]
    return finite(name, raw.astype(np.float64), value)


def weights(name: str, value: Any, size: int, *, normalise: bool) -> Floats:
    """Probabilities for `size` outcomes; None gives equal ones."""
    if value is None:
        return np.full(size, 1 / size)
    given = array(name, value, 1)
    if len(given) != size:
        raise ValueError(f"{name} has {len(given)} entries, but {size} are needed.")
    if given.min() < 0 or given.max() == 0:
        raise ValueError(f"{name} must not be negative, and not all zero.")
    if not normalise and abs(given.sum() - 1) > 1e-6:  # loose enough for float32
        raise ValueError(f"{name} must sum to 1, not {given.sum():.9g}.")
    scaled: Floats = given / given.max()
    return scaled / math.fsum(scaled)
