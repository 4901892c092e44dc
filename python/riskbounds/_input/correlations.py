"""A correlation between the risks, as users give it: one number, or a matrix."""

from typing import Any

import numpy as np

from riskbounds._input import array_checks, frames
from riskbounds._input.labels import aligned, labels_of
from riskbounds._support import checks
from riskbounds._support.types import Floats, Names

# Round-off can push a zero eigenvalue this far below 0.
_LEAST_EIGENVALUE = -1e-8


def checked(correlation: Any, names: Names) -> Floats:
    """The (d, d) matrix in the order of `names`. A frame is matched to them by its labels."""
    d = len(names)
    matrix = _in_order(correlation, names)
    if matrix.ndim == 0:
        matrix = np.where(np.eye(d, dtype=bool), 1.0, checks.real("correlation", matrix, -1, 1))
    if matrix.shape != (d, d):
        raise ValueError(f"correlation must be {d} by {d}, but has shape {matrix.shape}.")
    wrong = ~np.isclose(matrix, matrix.T) | np.diag(~np.isclose(np.diag(matrix), 1))
    if wrong.any():
        i, j = np.argwhere(wrong)[0]
        raise ValueError(
            "correlation must be symmetric with ones on its diagonal, not a covariance or one "
            f"triangle: it has {matrix[i, j]:g} for {names[i]!r} and {names[j]!r}."
        )
    if (least := np.linalg.eigvalsh(matrix)[0]) < _LEAST_EIGENVALUE:
        raise ValueError(
            "correlation is not positive semi-definite, so no risks can have it: it has the "
            f"eigenvalue {least:.3g}."
        )
    return matrix


def _in_order(correlation: Any, names: Names) -> Floats:
    rows, columns = labels_of(correlation), labels_of(correlation, 1)
    if rows and columns and len(rows) == len(columns):
        numbers = list(range(len(rows)))  # an axis with only these takes the other's labels
        correlation = correlation.set_axis(columns if rows == numbers else rows, axis=0)
        correlation = correlation.set_axis(rows if columns == numbers else columns, axis=1)
        for axis in (0, 1):
            correlation = aligned("correlation", correlation, names, axis)
    matrix = array_checks.array("correlation", correlation, 0, 2)
    if rows is None and frames.is_frame(correlation) and matrix.shape == (len(names),) * 2:
        # polars and Arrow name only the columns, and the rows are in the same order.
        own = [name for name, _ in frames.columns(correlation)]
        if set(own) == set(names):
            order = [own.index(name) for name in names]
            return matrix[np.ix_(order, order)]
        if set(own) & set(names):
            stranger = next(name for name in own if name not in names)
            raise ValueError(f"correlation has a column {stranger!r}, which is not a risk.")
    return matrix
