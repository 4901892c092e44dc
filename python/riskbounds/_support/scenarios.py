"""An array of scenarios that remembers the names of its columns."""

import inspect
from typing import Any

import numpy as np

from riskbounds._support import workbook
from riskbounds._support.exports import FrameLibrary, frame
from riskbounds._support.types import Floats, Names
from riskbounds._support.workbook import Destination, Sheet

# These keep the shape, and can move losses from one risk's column to another's.
_REORDERING = (np.partition, np.roll, np.sort)
_ROW_AXES = (0, -2)


class Scenarios(np.ndarray[Any, np.dtype[np.float64]]):
    """A 2-D array with a column for each risk, which `scenarios["fire"]` also finds by name.

    Only strings are looked up by name; a number picks a row. Slices and the results of
    arithmetic are plain arrays, as is a table that NumPy has reordered across its columns.

    Attributes
    ----------
    names : tuple
        The name of each column.

    Examples
    --------
    >>> Scenarios(np.array([[1.0, 5.0], [2.0, 0.0]]), ("fire", "storm"))["storm"]
    array([5., 0.])
    """

    names: Names

    def __new__(cls, losses: Floats, names: Names) -> "Scenarios":
        scenarios = losses.view(cls)
        scenarios.names = names
        return scenarios

    def __array_finalize__(self, parent: Any) -> None:
        same = getattr(parent, "shape", None) == self.shape
        self.names = getattr(parent, "names", ()) if same else ()

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        result = super().__array_function__(function, types, args, kwargs)
        if function not in _REORDERING:
            return result
        axis = inspect.signature(function).bind(*args, **kwargs).arguments.get("axis")
        return _reordered(result, axis)

    def take(self, indices: Any, axis: Any = None, *args: Any, **kwargs: Any) -> Any:
        return _reordered(super().take(indices, axis, *args, **kwargs), axis)

    def __array_wrap__(self, result: Any, context: Any = None, scalar: bool = False) -> Any:
        plain = np.asarray(result)
        return plain[()] if scalar or plain.ndim == 0 else plain

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            if index not in self.names:
                raise KeyError(f"{index!r} is not among the risks {list(self.names)!r:.200}.")
            index = slice(None), self.names.index(index)
        return np.asarray(self)[index]

    def __reduce__(self) -> Any:
        return Scenarios, (np.asarray(self), self.names)

    @property
    def T(self) -> Any:
        return np.asarray(self).T

    def to_frame(self, library: FrameLibrary = None) -> Any:
        """The scenarios as a data frame, with a row for each and a column for each risk.

        Parameters
        ----------
        library : {"pandas", "polars"}, optional
            By default pandas if it is installed, or else polars.
        """
        return frame(dict(zip(self.names, self.T, strict=True)), library)

    def to_excel(self, path: Destination) -> None:
        """Write the scenarios as an Excel workbook (.xlsx). Needs the extra `report`.

        Parameters
        ----------
        path : str, path or binary file object
            A file that is there is replaced, and only once the new one is whole.
        """
        columns = dict(zip(self.names, self.T, strict=True))
        workbook.write(path, {"Scenarios": Sheet(columns)})


def _reordered(result: Any, axis: Any) -> Any:
    """The names still hold only if whole rows, or values within a column, have moved."""
    moved_rows = all(each in _ROW_AXES for each in np.ravel(axis))
    return np.asarray(result) if isinstance(result, Scenarios) and not moved_rows else result
