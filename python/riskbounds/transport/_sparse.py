"""The plans that users receive."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from riskbounds._support.types import Floats, Ints
from riskbounds.transport._plans import Plan


@dataclass(frozen=True, eq=False)
class SparsePlan:
    """A plan with three axes, where SciPy is older than 1.15 and has no such ``coo_array``.

    Its attributes and methods are those of ``scipy.sparse.coo_array`` with the same names, so code
    that keeps to them runs on every version.

    Attributes
    ----------
    data : ndarray, shape (nnz,)
        The positive probabilities. No cell is listed twice.
    coords : tuple of ndarray, each of shape (nnz,)
        Their indices along each axis.
    shape : tuple of int
        The length of each axis.

    Examples
    --------
    >>> cells = np.array([0, 1]), np.array([0, 1]), np.array([1, 1])
    >>> plan = SparsePlan(np.array([0.25, 0.75]), cells, (2, 2, 2))
    >>> plan.sum(axis=(1, 2)).tolist(), plan.toarray()[1].tolist()
    ([0.25, 0.75], [[0.0, 0.0], [0.0, 0.75]])
    """

    data: Floats
    coords: tuple[Ints, ...]
    shape: tuple[int, ...]

    @property
    def nnz(self) -> int:
        """The number of cells with a positive probability."""
        return len(self.data)

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    def toarray(self) -> Floats:
        """The plan as a dense array of the shape `shape`."""
        return np.asarray(self.sum(axis=()))

    def sum(self, axis: int | tuple[int, ...] | None = None) -> Any:
        """The total over these axes, or over all, as a dense array of the remaining ones."""
        axes = np.arange(self.ndim)
        kept = [] if axis is None else np.delete(axes, np.array(axis, dtype=int)).tolist()
        if not kept:
            return self.data.sum()
        totals = np.zeros([self.shape[k] for k in kept])
        np.add.at(totals, tuple(self.coords[k] for k in kept), self.data)
        return totals


def sparse_array(plan: Plan | Floats, shape: tuple[int, ...]) -> Any:
    """A ``coo_array`` that lists each cell once, or a `SparsePlan` where SciPy has none."""
    if not isinstance(plan, Plan):
        return scipy.sparse.coo_array(plan)
    cells, entry = np.unique(np.ravel_multi_index(plan.cells, shape), return_inverse=True)
    data = np.bincount(entry, plan.masses).astype(np.float64)
    coords = tuple(index.astype(np.int64) for index in np.unravel_index(cells, shape))
    if len(shape) > 2 and np.lib.NumpyVersion(scipy.__version__) < "1.15.0":
        return SparsePlan(data, coords, shape)
    array = scipy.sparse.coo_array((data, coords), shape=shape)
    array.has_canonical_format = True
    return array
