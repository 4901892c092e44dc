"""Finds the columns that are nearly sums of others, by their values alone.

Each column is regressed on the smaller ones, by Gram-Schmidt. Where little of it is left and the
coefficients round to 1, 0 and -1, they propose an equation such as x = a + b. "Each column is the
sum of all the others" is proposed too, since that needs no more rows than columns. An equation is
accepted if it holds in every row, but for rounding.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskbounds import _core
from riskbounds._input.doubts.glance import THREE_DIGITS, last_digit
from riskbounds._support.types import Bools, Floats, Ints

# The regression takes the cube of the number of columns. Beyond so many, it takes overlapping runs
# of neighbours, as it does where there are too few rows.
MOST_COLUMNS = 512
_NEIGHBOURS = 64
# Without rows to spare, a regression fits anything.
_SPARE_ROWS = 4
# A total may miss its parts by this share of its own variation, for rounding.
_MISFIT = 0.15
# A residual below this share of its column is round-off, or single precision.
_EXACT = 1e-6
# With fewer losses than these, small whole numbers add up by chance.
_LOSSES_IF_NAMED, _LOSSES_IF_UNNAMED = 2, 8
# How many times better a total fits its parts than it fits a multiple of any one.
_BETTER_FIT = 3


class Sum(NamedTuple):
    """The positions of a column, and of those that add up to it."""

    total: int
    parts: list[int]


def among(columns: Floats, named: Bools) -> list[Sum]:
    """`columns` has a row for each column. Less proof is asked of those `named` like totals."""
    may_be_total = np.count_nonzero(columns, axis=1) >= _least_losses(named)
    found: list[Sum] = []
    is_line = np.ones(len(columns), bool)
    for neighbours in _runs(*columns.shape):
        run = neighbours[is_line[neighbours]]
        for each in _by_regression(columns, run, named) if may_be_total[run].any() else ():
            found.append(each)
            is_line[each.total] = False
    return found + _of_all_others(columns, np.flatnonzero(is_line), named)


def are_unrelated(columns: Sequence[NDArray[Any]], step: int) -> bool:
    """Whether, on every `step`-th row, no column is near any combination of all the others. A
    column's size is at least its variation."""
    few = len(columns) <= MOST_COLUMNS
    return few and _core.least_residual(columns, step, _SPARE_ROWS) > _MISFIT**2


def _least_losses(named: Bools | bool) -> Ints:
    return np.where(named, _LOSSES_IF_NAMED, _LOSSES_IF_UNNAMED)


def _runs(d: int, rows: int) -> list[Ints]:
    """The columns that are regressed on each other."""
    if d <= min(MOST_COLUMNS, rows - _SPARE_ROWS):
        return [np.arange(d)]
    width = min(_NEIGHBOURS, rows - _SPARE_ROWS)
    if width < 2 or (width < _NEIGHBOURS and d > MOST_COLUMNS):
        return []
    step = width // 2
    return [np.arange(first, min(first + width, d)) for first in range(0, d - step, step)]


def _by_regression(columns: Floats, run: Ints, named: Bools) -> Iterator[Sum]:
    block = columns if len(run) == len(columns) else columns[run]
    gram = block @ block.T
    sizes, variation = np.sqrt(gram.diagonal()), _variation(block)
    # Parts come before their totals, mostly; and of two equal columns, the one named so is last.
    order = np.lexsort((named[run], sizes.astype(np.float32)))
    order = order[(sizes[order] > 0) & np.isfinite(sizes[order])]
    run, sizes = run[order], sizes[order]
    gram = gram[np.ix_(order, order)] / np.outer(sizes, sizes)
    allowed = _MISFIT * variation[order] / sizes
    if not named[run].any() and _proposes_nothing(gram, sizes, allowed):
        return

    basis = np.zeros_like(gram)  # each row combines the scaled columns into an orthonormal vector
    equations: dict[int, Floats] = {}  # by total: 1 for it, and -1 for each of its parts
    for k in range(len(run)):
        projections = basis[:k, :k] @ gram[:k, k]
        combination = np.append(-projections @ basis[:k, :k], 1.0)
        residual = np.sqrt(max(1 - projections @ projections, 0.0))
        if residual < allowed[k]:
            equation = np.zeros(len(run))
            equation[: k + 1] = np.rint(combination * sizes[k] / sizes[: k + 1])
            # A total that is smaller than a part, as of hedged risks, has joined the basis.
            for earlier, known in equations.items():
                equation -= equation[earlier] * known
            if (total := _lone_term(equation)) is not None:
                equation *= equation[total]
                proposed = Sum(int(run[total]), np.sort(run[equation < 0]).tolist())
                if _holds(columns, proposed, named):
                    equations[total] = equation
                    yield proposed
                    continue
        if residual > _EXACT:
            basis[k, : k + 1] = combination / residual


def _proposes_nothing(gram: Floats, sizes: Floats, allowed: Floats) -> bool:
    """The quick way out for most tables: Cholesky's factor holds all the regressions at once."""
    distances = np.sqrt(np.maximum(1 - gram**2, 0.0))  # of each column from multiples of each
    kept = ~np.tril(distances <= _EXACT, -1).any(axis=1)
    if not kept.all():
        return _proposes_nothing(gram[np.ix_(kept, kept)], sizes[kept], allowed[kept])
    try:
        factor = np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        return False
    residuals = factor.diagonal()
    if not (residuals < allowed).any():
        return True
    ratios = sizes[:, None] / sizes
    equations = np.rint(np.linalg.inv(factor) * residuals[:, None] * ratios) / ratios
    misfits = np.sqrt(np.abs(np.sum(equations @ gram * equations, axis=1)))
    nearest = np.where(np.tril(equations, -1) != 0, distances, 1.0).min(axis=1)
    fits = (misfits < allowed) & (_BETTER_FIT * misfits < nearest)
    return bool(residuals.min() > _EXACT and not fits.any())


def _lone_term(equation: Floats) -> int | None:
    """The column that is alone on its side, if every coefficient is 1, 0 or -1."""
    left, right = np.flatnonzero(equation > 0), np.flatnonzero(equation < 0)
    if np.abs(equation).max() != 1 or not (len(left) and len(right)):
        return None
    return next((int(side[0]) for side in (left, right) if len(side) == 1), None)


def _of_all_others(columns: Floats, lines: Ints, named: Bools) -> list[Sum]:
    if len(lines) < 2:
        return []
    block = columns if len(lines) == len(columns) else columns[lines]
    residuals = block - block.sum(axis=0) / 2
    near = 2 * np.sqrt(np.einsum("ij,ij->i", residuals, residuals)) < _MISFIT * _variation(block)
    proposed = (Sum(int(k), lines[lines != k].tolist()) for k in lines[near])
    return next(([each] for each in proposed if _holds(columns, each, named)), [])


def _variation(block: Floats) -> Floats:
    """The norm of each column about its mean."""
    squares = np.einsum("...j,...j->...", block, block) - block.sum(axis=-1) ** 2 / block.shape[-1]
    return np.asarray(np.sqrt(np.maximum(squares, 0.0)))


def _holds(columns: Floats, proposed: Sum, named: Bools) -> bool:
    is_named = named[proposed.total] and not named[proposed.parts].all()
    if len(proposed.parts) < 2 and not is_named:  # two risks may well be alike
        return False
    total, parts = columns[proposed.total], columns[proposed.parts]
    if np.count_nonzero(total) < _least_losses(is_named):
        return False
    residual = total - parts.sum(axis=0)
    misfit = np.linalg.norm(residual)
    if not misfit < _MISFIT * _variation(total):
        return False
    # Multiples of one risk add up too, as in x, 2x and 3x.
    distinct = _BETTER_FIT * (misfit + _EXACT * np.linalg.norm(total))
    if not is_named and any(_distance_from_multiple(total, part) <= distinct for part in parts):
        return False
    rounding = sum(map(last_digit, (total, *parts))) / 2 + THREE_DIGITS * np.abs(parts).sum(axis=0)
    return bool((np.abs(residual) <= rounding).all())


def _distance_from_multiple(total: Floats, part: Floats) -> float:
    factor = (total @ part) / (part @ part) if part.any() else 0.0
    return float(np.linalg.norm(total - factor * part))
