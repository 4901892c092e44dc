"""The worst ES of a portfolio's losses in the one-factor Gaussian model of default."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._input import array_checks, frames
from riskbounds._input.labels import aligned, column_labels, labels_of
from riskbounds._measures.checks import checked_level
from riskbounds._support import checks
from riskbounds._support.types import ConvergenceWarning
from riskbounds._support.warn import warn
from riskbounds.credit._axes import leading_labels
from riskbounds.credit._counterparties import exposures_of, shares
from riskbounds.credit._shortfall_results import CreditES
from riskbounds.credit._terms import PortfolioTerms
from riskbounds.transport._results import plan_bound
from riskbounds.transport._solvers import worst_shortfall
from riskbounds.transport._source import Source

_STATES = 5000
# With fewer states than this beyond the level, the discrete factor's ES is noticeably low.
_FEW_STATES = 20
# 1 - level is rounded, so a count of states beyond the level may fall short by this share.
_COUNT_ROUNDING = 1e-9


def worst_es(
    exposures: ArrayLike,
    pd: ArrayLike,
    asset_correlation: ArrayLike,
    level: float,
    *,
    lgd: ArrayLike = 1.0,
    weights: ArrayLike | None = None,
    states: int | None = None,
) -> CreditES:
    """The greatest ES of systematic losses, whatever ties the credit factor to the exposures.

    Series are matched by label to the rows and the columns of `exposures`, or else to the first
    of them.

    Parameters
    ----------
    exposures : array_like, shape (m, k)
        Exposures at default, in money, none negative: scenarios by counterparties.
    pd : float or array_like, shape (k,)
        Each counterparty's probability of default over the horizon, from 0 to 1.
    asset_correlation : float or array_like, shape (k,)
        The share of its assets' variance that the credit factor explains, from 0 to below 1.
    level : float
        The confidence level, such as 0.99.
    lgd : float or array_like, shape (k,), default 1
        Its loss given default, from 0 to 1.
    weights : array_like, shape (m,), optional
        The scenarios' probabilities; equal by default.
    states : int, optional
        The credit factor takes this many equally likely values, by default 5,000. The interval is
        for that model, whose ES is too low unless many states lie beyond the level.

    Returns
    -------
    CreditES
        The worst ES, in the unit of `exposures`, with its plan.

    Notes
    -----
    With N the normal distribution function, G its inverse and R the asset correlation, the
    systematic loss in scenario i, when the credit factor is z, is::

        sum_k exposures[i, k] lgd_k N((G(pd_k) - sqrt(R_k) z) / sqrt(1 - R_k))

    Its worst ES is that of `riskbounds.transport.worst_es` (Memartoluie, 2017, 4.1.6).

    Examples
    --------
    With no asset correlation, the tail is the greater scenario's expected loss.

    >>> round(worst_es([[1, 2], [3, 5]], 0.05, 0.0, 0.9).value, 6)
    0.4
    """
    exposures, pd, asset_correlation, lgd, weights = map(
        frames.computed, (exposures, pd, asset_correlation, lgd, weights)
    )
    matrix, tail = exposures_of(exposures, 2), 1 - checked_level(level)
    m, k = matrix.shape
    if np.shape(pd) == (m,) != (k,):
        raise ValueError(
            f"exposures has shape {matrix.shape}, which looks transposed: it needs a row for each "
            "scenario, and a column for each entry of pd."
        )
    names = leading_labels(column_labels(exposures), *map(labels_of, (pd, asset_correlation, lgd)))
    # The exposures keep their order, so this only refuses columns whose numbers are ambiguous.
    aligned("exposures", exposures, names, axis=1)
    weights = aligned("weights", weights, labels_of(exposures))
    terms = PortfolioTerms(
        array_checks.weights("weights", weights, m, normalise=False),
        shares("pd", pd, (k,), names),
        shares("asset_correlation", asset_correlation, (k,), names, below_one=True),
        shares("lgd", lgd, (k,), names),
        float(level),
        _STATES if states is None else checks.integer("states", states, 1),
    )
    model = terms.model(matrix)
    beyond = model.states * tail * (1 + _COUNT_ROUNDING)
    if beyond < 1:
        raise ValueError(
            f"At this level, states must be at least {1 / tail:.0f}, and better far more."
        )
    if states is None and beyond < _FEW_STATES:
        warn(
            f"Only {beyond:.3g} of the credit factor's states lie beyond this level, "
            "so the ES is below that of a normal factor, by up to several per cent. "
            f"Raise states to {_FEW_STATES / tail:.0f} or more.",
            ConvergenceWarning,
        )
    problem = model.problem(terms.level)
    optimum = worst_shortfall(problem.loss, model.weights, model.masses, problem.tail)
    return CreditES._of(plan_bound(optimum, Source(terms, model.exposures)), terms.level, model)
