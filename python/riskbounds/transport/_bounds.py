"""The public functions of `transport`."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._input import array_checks, frames
from riskbounds._input.labels import aligned, column_labels, labels_of
from riskbounds._measures.checks import checked_level
from riskbounds._support.types import Floats
from riskbounds.transport import _solvers
from riskbounds.transport._results import ExpectationBounds, PlanBound, plan_bound


def _checked(loss: ArrayLike, p: ArrayLike, q: ArrayLike) -> tuple[Floats, Floats, Floats]:
    loss, p, q = map(frames.computed, (loss, p, q))
    matrix = array_checks.array("loss", loss, 2)
    lengths = len(array_checks.array("p", p, 1)), len(array_checks.array("q", q, 1))
    if matrix.shape != lengths == matrix.shape[::-1]:
        raise ValueError(
            f"loss has shape {matrix.shape}, which looks transposed: it needs a row for each entry "
            "of p, and a column for each of q."
        )
    m, n = matrix.shape
    p, q = aligned("p", p, labels_of(loss)), aligned("q", q, column_labels(loss))
    return (
        matrix,
        array_checks.weights("p", p, m, normalise=False),
        array_checks.weights("q", q, n, normalise=False),
    )


def expectation_bounds(
    loss: ArrayLike, p: ArrayLike, q: ArrayLike, *, workers: int = -1
) -> ExpectationBounds:
    """The least and the greatest expected loss over all joint laws of two sets of scenarios.

    Parameters
    ----------
    loss : array_like, shape (m, n)
        ``loss[i, j]`` is the loss when scenario i of the first set meets scenario j of the second.
    p, q : array_like, shapes (m,) and (n,)
        The scenarios' probabilities; each sums to 1. Series are matched by label to the index and
        the columns of a data frame `loss`.
    workers : int, default -1
        With more than one thread, the two cases are solved side by side; -1 is every core.

    Returns
    -------
    ExpectationBounds
        ``.best``, ``.independent`` and ``.worst``, in the unit of `loss`. Plans have its shape.

    Notes
    -----
    These are the two extremes of Kantorovich's transport problem::

        sum_ij x_ij loss_ij,  subject to  x_ij >= 0,  sum_j x_ij = p_i,  sum_i x_ij = q_j.

    Examples
    --------
    >>> result = expectation_bounds([[0, 1], [1, 4]], [0.5, 0.5], [0.5, 0.5])
    >>> result.best.value, result.independent, result.worst.value
    (1.0, 1.5, 2.0)
    """
    matrix, rows, columns = _checked(loss, p, q)
    solve = partial(_solvers.extreme_mean, matrix, rows, columns)
    best, worst = _solvers.best_and_worst(solve, matrix.size, workers)
    independent = float(np.sum(rows * np.einsum("ij,j->i", matrix, columns)))
    return ExpectationBounds(plan_bound(best), independent, plan_bound(worst))


def worst_es(loss: ArrayLike, p: ArrayLike, q: ArrayLike, level: float) -> PlanBound:
    """The greatest Expected Shortfall over all joint laws of two sets of scenarios.

    Parameters
    ----------
    loss : array_like, shape (m, n)
        ``loss[i, j]`` is the loss when scenario i of the first set meets scenario j of the second.
    p, q : array_like, shapes (m,) and (n,)
        The scenarios' probabilities; each sums to 1. Series are matched by label to the index and
        the columns of a data frame `loss`.
    level : float
        The confidence level, such as 0.99.

    Returns
    -------
    PlanBound
        The worst ES, in the unit of `loss`, with a plan of its shape that has the full marginals.

    Notes
    -----
    The part y of the plan that lies in the tail solves (Memartoluie, 2017, 4.1.6)::

        maximise    sum_ij y_ij loss_ij / (1 - level)
        subject to  y_ij >= 0,  sum_j y_ij <= p_i,  sum_i y_ij <= q_j,  sum_ij y_ij = 1 - level.

    Examples
    --------
    >>> worst_es([[0, 1], [1, 4]], [0.5, 0.5], [0.5, 0.5], 0.5).value
    4.0
    """
    tail = 1 - checked_level(level)
    return plan_bound(_solvers.worst_shortfall(*_checked(loss, p, q), tail))
