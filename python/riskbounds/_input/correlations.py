"""A correlation between the risks, as users give it: one number, or a matrix.

`checked` reads it, and asks nothing of its eigenvalues: many prescribed matrices are indefinite.
Each use then asks what it needs, with `quadratic_form` or `require_semidefinite`.
"""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskbounds._input import array_checks, frames
from riskbounds._input.labels import labels_of
from riskbounds._support import checks
from riskbounds._support.types import Floats, Names

Cells: TypeAlias = NDArray[Any]
Labels: TypeAlias = list[Hashable] | None

# Entries that should be equal may differ by this much, as after arithmetic in single precision.
_SAME = 1e-5
# The significant digits that a matrix may have been rounded to. Any matrix is allowed the last.
_FEWEST_DIGITS, _MOST_DIGITS = 2, 6
_SINGLE_PRECISION = float(np.finfo(np.float32).eps)
# Correlations that are all multiples of this were chosen, and not rounded.
_CHOSEN_STEP = 0.05
# What polars, Arrow and NumPy call columns that have no names: a prefix, and the first number.
_DEFAULT_NAMES = (("", 0), ("column_", 0), ("column_", 1), ("f", 0))
_IN_PERCENT = "If it is in percent, divide it by 100."


class Uniform(NamedTuple):
    """One correlation for every two of d risks, in place of a matrix."""

    value: float
    d: int


def compact(correlation: Any, names: Names) -> Floats | Uniform:
    """`checked`, but one number stays one."""
    correlation = frames.computed(correlation)
    cells = _cells_and_labels(correlation)[0]
    return _uniform(cells, len(names)) if cells.ndim == 0 else checked(correlation, names)


def full(matrix: Floats | Uniform) -> Floats:
    if isinstance(matrix, Uniform):
        return np.where(np.eye(matrix.d, dtype=bool), 1.0, matrix.value)
    return matrix


def checked(correlation: Any, names: Names, *, blanks: bool = False) -> Floats:
    """The full, symmetric (d, d) matrix in the order of `names`. It may be indefinite.

    A frame is matched to the names by its labels, and may have more lines. A blank takes the
    entry across the diagonal; with `blanks`, that may be blank too.
    """
    correlation = frames.computed(correlation)
    cells, rows, columns = _cells_and_labels(correlation)
    if cells.ndim == 0:
        return full(_uniform(cells, len(names)))
    matrix = _numbers(_in_order(cells, rows, columns, names))
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    matrix[np.diag(np.isnan(np.diag(matrix)))] = 1.0
    _check_entries(np.where(np.isnan(matrix), 0.0, matrix) if blanks else matrix, names)
    matrix = np.clip((matrix + matrix.T) / 2, -1.0, 1.0)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def quadratic_form(matrix: Floats | Uniform, vector: Floats) -> float:
    """v'Rv, which must not be negative by more than the rounding of the matrix explains."""
    if isinstance(matrix, Uniform):
        form = float(matrix.value * vector.sum() ** 2 + (1 - matrix.value) * (vector**2).sum())
    else:
        form = float(np.einsum("i,ij,j", vector, matrix, vector))
    if form < 0 and -form > _rounding_error(matrix) * np.abs(vector).sum() ** 2:
        raise ValueError(
            f"correlation gives the sum of these risks a negative variance or squared capital, "
            f"{form:.3g}: it is not positive semi-definite. Check its negative entries."
        )
    return max(form, 0.0)


def negative_eigenvalue(matrix: Floats | Uniform) -> float | None:
    """The least eigenvalue, if it lies further below 0 than rounding can have moved it."""
    if isinstance(matrix, Uniform):
        d, least = matrix.d, min(1 - matrix.value, 1 + (matrix.d - 1) * matrix.value)
    else:
        d, least = len(matrix), float(np.linalg.eigvalsh(matrix)[0])
    # Errors of at most e off the diagonal move an eigenvalue by at most (d - 1) e.
    return least if least < 0 and -least > (d - 1) * _rounding_error(matrix) else None


def require_semidefinite(matrix: Floats | Uniform) -> None:
    if (least := negative_eigenvalue(matrix)) is not None:
        raise ValueError(
            "correlation is not positive semi-definite, so no copula has it: it has the "
            f"eigenvalue {least:.3g}, which its rounding does not explain."
        )


def _rounding_error(matrix: Floats | Uniform) -> float:
    """Half a unit in the last digit that the entries seem to have been written with."""
    entries = np.array([matrix.value]) if isinstance(matrix, Uniform) else matrix
    sizes = np.abs(entries[(entries != 0) & (np.abs(entries) < 1)])

    def are_multiples(steps: Floats | float) -> bool:
        return np.allclose(np.round(sizes / steps) * steps, sizes, _SINGLE_PRECISION, 0)

    if not are_multiples(_CHOSEN_STEP):
        for digits in range(_FEWEST_DIGITS, _MOST_DIGITS):
            units = 10 ** (np.floor(np.log10(sizes)) + 1 - digits)
            if are_multiples(units):
                return float(units.max()) / 2
    return 10.0**-_MOST_DIGITS / 2


def _uniform(cell: Cells, d: int) -> Uniform:
    number = float(array_checks.array("correlation", cell, 0))
    if abs(number) > 1:
        hint = checks.percent_hint(number)
        raise ValueError(f"correlation must be between -1 and 1, not {number:g}.{hint}")
    return Uniform(number, d)


def _cells_and_labels(correlation: Any) -> tuple[Cells, Labels, Labels]:
    """The unchecked cells, and the labels of the rows and the columns where there are any."""
    if not frames.is_frame(correlation):
        cells = _padded(correlation)
        if cells.ndim not in (0, 2):
            raise ValueError(f"correlation must be a number or 2-D, but has shape {cells.shape}.")
        return cells, None, None
    named = frames.columns(correlation)
    if not named:
        raise ValueError("correlation is empty. Give a number or a matrix.")
    rows, first = labels_of(correlation), named[0][1]
    if len(named) == len(first) + 1 and (rows is None or _are_default(rows)):
        rows, named = first.tolist(), named[1:]  # a file's row labels, read as a column
    numeric = all(column.dtype.kind in "fiub" for _, column in named)
    cells = np.array([column for _, column in named], np.float64 if numeric else object).T
    return cells, rows, [name for name, _ in named]


def _padded(correlation: Any) -> Cells:
    """Rows of 1, 2, ... entries are a lower triangle, and of ..., 2, 1 an upper one."""
    if isinstance(correlation, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(correlation), np.nan, correlation.data)
    if not isinstance(correlation, list | tuple):
        return np.asarray(correlation)
    lengths = [len(row) if np.ndim(row) == 1 else 0 for row in correlation]
    d, rising = len(lengths), list(range(1, len(lengths) + 1))
    if lengths == rising:
        correlation = [[*row, *[None] * (d - len(row))] for row in correlation]
    elif lengths == rising[::-1]:
        correlation = [[*[None] * (d - len(row)), *row] for row in correlation]
    elif len(set(lengths)) > 1:
        raise ValueError("correlation must be a square or a triangle, with ones on its diagonal.")
    return np.array(correlation, object)


def _in_order(cells: Cells, rows: Labels, columns: Labels, names: Names) -> Cells:
    d, axes = len(names), [labels for labels in (rows, columns) if labels is not None]
    named = [labels for labels in axes if not _are_default(labels)]
    if named and names != tuple(range(d)):
        if len(named) == 1 and len(cells) != cells.shape[1]:
            raise ValueError(f"correlation must be square, but has shape {cells.shape}.")
        # An axis without labels is in the order of the other.
        return cells[np.ix_(_positions(named[0], names), _positions(named[-1], names))]
    if cells.shape != (d, d):
        raise ValueError(
            f"correlation must be {d} by {d}, but has shape {cells.shape}. To pick lines from a "
            "larger matrix, label it and name the risks."
        )
    for labels in axes:
        if _are_reordered(labels, names):
            raise ValueError(
                "The labels of correlation do not match the risks: they are the same numbers in "
                "another order, which is ambiguous. Make them agree, or pass .to_numpy() to match "
                "by position."
            )
    if _are_reordered(rows or [], columns or []):
        raise ValueError(
            "correlation has its rows in another order than its columns. Put them in one order, "
            "or name the risks."
        )
    return cells


def _key(label: Hashable) -> Hashable:
    """What is left of a label without its case, its spaces and its type: 10.0 is "10"."""
    if isinstance(label, tuple):
        return tuple(map(_key, label))
    return re.sub(r"^(-?\d+)\.0$", r"\1", " ".join(str(label).casefold().split()))


def _are_default(labels: Sequence[Hashable]) -> bool:
    keys = list(map(_key, labels))
    return any(
        keys == [f"{prefix}{first + k}" for k in range(len(keys))]
        for prefix, first in _DEFAULT_NAMES
    )


def _are_reordered(one: Sequence[Hashable], other: Sequence[Hashable]) -> bool:
    keys, others = list(map(_key, one)), list(map(_key, other))
    return keys != others and set(keys) == set(others)


def _positions(labels: list[Hashable], names: Names) -> list[int]:
    """Where each risk is among the labels. A label that is written exactly alike comes first."""
    alike = defaultdict(list)
    for position, label in enumerate(labels):
        alike[_key(label)].append(position)
    taken: dict[int, Hashable] = {}
    for name in names:
        similar = alike.get(_key(name), [])
        found = [k for k in similar if str(labels[k]) == str(name)] or similar
        found = [k for k in found if type(labels[k]) is type(name)] or found
        if not found:
            raise ValueError(
                f"The labels of correlation do not match the risks: it has no {name!r} among "
                f"{labels!r:.200}. Make them agree, or pass .to_numpy() to match by position."
            )
        if len(found) > 1:
            raise ValueError(f"correlation has {len(found)} lines for {name!r}. Keep one.")
        if found[0] in taken:
            raise ValueError(
                f"correlation has one line, {labels[found[0]]!r}, for the two risks "
                f"{taken[found[0]]!r} and {name!r}. Give each its own."
            )
        taken[found[0]] = name
    return list(taken)


def _numbers(cells: Cells) -> Floats:
    """Floats, with NaN for a blank."""
    if cells.dtype.kind in "OU":
        cells = cells.astype(object)
        for position, cell in enumerate(cells.flat):
            if isinstance(cell, str) and "%" in cell:
                raise TypeError(
                    f"correlation holds text in percent, such as {cell!r:.20}. Remove the signs, "
                    "and divide the numbers by 100."
                )
            if isinstance(cell, str) and not cell.strip():
                cells.flat[position] = None
    return array_checks.floats("correlation", cells, 2)


def _check_entries(matrix: Floats, names: Names) -> None:
    def refuse(wrong: NDArray[np.bool_], fault: str, remedy: str = "") -> None:
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            entry = "a blank" if np.isnan(matrix[i, j]) else f"{matrix[i, j]:g}"
            where = f"it has {entry} for {names[i]!r} and {names[j]!r}"
            raise ValueError(f"correlation must {fault}: {where}. {remedy}".rstrip())

    diagonal = np.diag(matrix)
    refuse(np.isnan(matrix), "have each pair in at least one triangle", "Write 0 for none.")
    refuse(
        np.diag(np.abs(diagonal - 1) > _SAME),
        "have ones on its diagonal",
        _IN_PERCENT if np.allclose(diagonal, 100) else "Is it a covariance matrix?",
    )
    refuse(np.abs(matrix) > 1 + _SAME, "lie between -1 and 1", _IN_PERCENT)
    refuse(
        np.abs(matrix - matrix.T) > _SAME,
        "be symmetric, or blank (NaN) in one triangle",
    )
