"""The full linear programs of Memartoluie's thesis, by HiGHS, with no shortcut."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize, sparse

from benchmarks.portfolios import Floats

_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def _marginal_rows(shape: tuple[int, ...]) -> Any:
    cells = np.arange(np.prod(shape))
    places = np.unravel_index(cells, shape)
    return sparse.vstack([sparse.csr_array((np.ones(len(cells)), (at, cells))) for at in places])


def extreme_mean(loss: Floats, marginals: Sequence[Floats], sign: int) -> float:
    """The greatest (+1) or least (-1) mean of an array over all joint laws of its axes."""
    rows, masses = _marginal_rows(loss.shape), np.concatenate(marginals)
    result = optimize.linprog(-sign * loss.ravel(), A_eq=rows, b_eq=masses, options=_OPTIONS)
    return float(-sign * result.fun)


def worst_es(loss: Floats, p: Floats, q: Floats, level: float) -> float:
    """The variables are the joint law, and its part that is in the tail."""
    identity = sparse.eye_array(loss.size)
    result = optimize.linprog(
        np.append(np.zeros(loss.size), -loss.ravel() / (1 - level)),
        A_ub=sparse.hstack([-identity, identity]),
        b_ub=np.zeros(loss.size),
        A_eq=sparse.block_diag([_marginal_rows(loss.shape), np.ones((1, loss.size))]),
        b_eq=np.concatenate([p, q, [1 - level]]),
        options=_OPTIONS,
    )
    return float(-result.fun)


def period_losses(exposures: Floats, times: Floats, recovery: float, rate: float) -> Floats:
    """Scenarios by periods of default, and a last column for no default."""
    discounted = (1 - recovery) * exposures * np.exp(-rate * times)
    return np.pad((discounted[:, :-1] + discounted[:, 1:]) / 2, ((0, 0), (0, 1)))


def bilateral_losses(lost: Floats, owed: Floats, first_share: float) -> Floats:
    """Scenarios by the counterparty's period by the bank's; in a shared period, the counterparty
    goes first with `first_share`."""
    theirs, ours = np.indices((lost.shape[1],) * 2)
    first = np.where(theirs == ours, first_share, theirs < ours)
    return np.asarray(first * lost[:, :, None] - (1 - first) * owed[:, None, :])
