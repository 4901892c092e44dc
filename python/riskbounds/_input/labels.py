"""Matching pandas objects to each other by their labels."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from riskbounds._input import frames
from riskbounds._input.frames import is_pandas


def labels_of(value: Any, axis: int = 0) -> list[Hashable] | None:
    """The labels along one axis of a pandas or Dask object or a `Column`; otherwise None."""
    index = _index(value, axis)
    return None if index is None else _listed(index)


def _index(value: Any, axis: int) -> Any:
    if isinstance(value, frames.Column):
        return value.row_labels if axis == 0 else None
    if frames.is_xarray(value):
        return value.get_index(value.dims[axis]) if axis < value.ndim else None
    if not hasattr(value, "iloc") and not (frames.is_dask(value) and hasattr(value, "axes")):
        return None
    return frames.computed(value.axes[axis]) if axis < value.ndim else None


def column_labels(table: Any) -> list[Hashable] | None:
    """The names of any table's columns; None for an array, or for polars' default names."""
    if hasattr(table, "iloc") or not frames.is_frame(table):
        return labels_of(table, 1)
    names = frames.column_names(table)
    return None if names == [f"column_{k}" for k in range(len(names))] else names


def leading_index(samples: Iterable[Any]) -> Any:
    """The row labels that set the order: the first that are more than default numbers."""
    given = [index for index in map(frames.row_labels, samples) if index is not None]
    chosen = (index for index in given if not _is_default(index))
    return next(chosen, given[0] if given else None)


def _is_default(index: Any) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def _listed(labels: Iterable[Hashable]) -> list[Hashable]:
    """NaN is not equal to itself, so None stands for it."""
    index: Any = labels
    if is_pandas(index, "Index") and index.dtype.kind in "iuM":
        return list(index.tolist())
    return [None if isinstance(each, float) and math.isnan(each) else each for each in labels]


def aligned(name: str, value: Any, wanted: Sequence[Hashable] | None, axis: int = 0) -> Any:
    """`value` in the order of the `wanted` labels. Without labels on both sides, order decides."""
    if wanted is None:
        return value
    value = frames.computed(value)
    if _has_index(value, wanted, axis):
        return value
    own = labels_of(value, axis)
    if own is None or len(own) != len(wanted) or own == list(wanted):
        return value
    if own == (wanted := _listed(wanted)):
        return value
    position = {label: k for k, label in enumerate(own)}
    permuted = len(position) == len(own) and position.keys() == set(wanted)
    numbered = list(range(len(own))) in (own, list(wanted))
    # Default numbers beside the same numbers in another order could be meant either way.
    if permuted and not numbered:
        return value.take([position[label] for label in wanted], axis=axis)
    if numbered and not permuted:
        return value
    one, other = next(pair for pair in zip(own, wanted, strict=True) if pair[0] != pair[1])
    raise ValueError(
        f"The labels of {name} do not match those of the other arguments: it has {one!r} where "
        f"they have {other!r}. Make them agree, or pass .to_numpy() to match by position."
    )


def _has_index(value: Any, index: Any, axis: int) -> bool:
    """A quick answer for the commonest case, without a Python object for each row."""
    own = _index(value, axis)
    return is_pandas(own, "Index") and bool(own.equals(index))


def selected(name: str, value: Any, wanted: Sequence[Hashable]) -> Any:
    """`aligned`, for a Series that may have more labels than the `wanted` ones."""
    if is_pandas(value, "Series") and len(value) > len(wanted) and value.index.is_unique:
        positions = value.index.get_indexer(list(wanted))
        if positions.min() < 0:
            raise ValueError(f"{name} has no value for {wanted[int(positions.argmin())]!r}.")
        return value.take(positions)
    return aligned(name, value, wanted)


def label_of(name: Hashable) -> str:
    return f"marginal {name!r}"
