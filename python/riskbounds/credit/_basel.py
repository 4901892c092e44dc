"""Regulatory capital and concentration, to set beside the bounds."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskbounds._input import array_checks, frames
from riskbounds._input.labels import aligned, labels_of
from riskbounds._measures.checks import checked_level
from riskbounds._support import checks
from riskbounds.credit import _doubts
from riskbounds.credit._axes import leading_labels
from riskbounds.credit._counterparties import exposures_of, shares
from riskbounds.credit._one_factor import stressed


def basel_capital(
    exposures: ArrayLike,
    pd: ArrayLike,
    lgd: ArrayLike,
    *,
    maturity: ArrayLike = 2.5,
    asset_correlation: ArrayLike | None = None,
    level: float = 0.999,
    net_of_expected_loss: bool = True,
) -> Any:
    """Basel's internal-ratings capital for each exposure; 12.5 times it is the risk-weighted asset.

    No regulatory floor or cap is applied; an input beyond one gets a `DataWarning`. Series are
    matched by label, to the first of them.

    Parameters
    ----------
    exposures : float or array_like, shape (k,)
        Exposures at default, in money.
    pd, lgd : float or array_like, shape (k,)
        The probability of default within a year, and the loss given default, from 0 to 1.
    maturity : float or array_like, shape (k,), default 2.5
        The effective maturity, in years.
    asset_correlation : float or array_like, shape (k,), optional
        From 0 to below 1. By default Basel's for corporates.
    level : float, default 0.999
        The confidence level.
    net_of_expected_loss : bool, default True
        Whether to subtract the expected loss, as Basel does.

    Returns
    -------
    float or ndarray, shape (k,)
        The capital, in the unit of `exposures`.

    Notes
    -----
    With N the normal distribution function and G its inverse (Basel II, paragraph 272)::

        capital = exposure * lgd * (N((G(pd) + sqrt(R) G(level)) / sqrt(1 - R)) - pd) * A
        A = (1 + (maturity - 2.5) b) / (1 - 1.5 b),    b = (0.11852 - 0.05478 log(pd))^2
        R = 0.24 - 0.12 (1 - exp(-50 pd)) / (1 - exp(-50))

    Examples
    --------
    >>> round(12.5 * float(basel_capital(100, 0.01, 0.45)), 2)
    92.32
    """
    exposures, pd, lgd, maturity = map(frames.computed, (exposures, pd, lgd, maturity))
    asset_correlation = frames.computed(asset_correlation)
    given = {"exposures": exposures, "pd": pd, "lgd": lgd, "maturity": maturity}
    if asset_correlation is not None:
        given["asset_correlation"] = asset_correlation
    shape = max(array_checks.array(name, value, 0, 1).shape for name, value in given.items())
    labels = leading_labels(*map(labels_of, given.values()))
    amounts = exposures_of(aligned("exposures", exposures, labels), 0, 1)
    chances, severity = shares("pd", pd, shape, labels), shares("lgd", lgd, shape, labels)
    years = array_checks.array("maturity", aligned("maturity", maturity, labels), 0, 1)
    if {amounts.shape, years.shape} - {(), shape} or years.min() <= 0:
        raise ValueError(
            "exposures and maturity must match pd in length, and maturity be positive."
        )
    if asset_correlation is None:
        asset_correlation = 0.24 - 0.12 * np.expm1(-50 * chances) / np.expm1(-50)
    correlation = shares("asset_correlation", asset_correlation, shape, labels, below_one=True)
    bad_year = stressed(chances, correlation, -scipy.special.ndtri(checked_level(level)))
    slope = (0.11852 - 0.05478 * np.log(np.where(chances > 0, chances, 1.0))) ** 2
    if (slope >= 2 / 3).any():
        raise ValueError("Basel's maturity adjustment breaks down for a pd below 3e-6. Floor it.")
    _doubts.basel(chances, years)
    adjustment = (1 + (years - 2.5) * slope) / (1 - 1.5 * slope)
    loss = bad_year - chances * checks.flag("net_of_expected_loss", net_of_expected_loss)
    return (amounts * severity * loss * adjustment)[()]


def effective_counterparties(exposures: ArrayLike) -> float:
    """How many equal exposures would be as concentrated: one over the Herfindahl index.

    Parameters
    ----------
    exposures : array_like, shape (k,) or (m, k)
        Each counterparty's exposure; or scenarios by counterparties, to use their means.

    Returns
    -------
    float
        ``sum(e)**2 / sum(e**2)`` for the exposures e, which lies between 1 and k.

    Examples
    --------
    >>> effective_counterparties([5, 5, 0])
    2.0
    """
    sizes = np.atleast_2d(exposures_of(exposures, 1, 2)).mean(axis=0)
    if not sizes.any():
        raise ValueError("exposures are all zero.")
    return float(1 / np.sum(np.square(sizes / sizes.sum())))
