"""A cap on the variance of the sum."""

from __future__ import annotations

import copy

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._dependence.knowledge import Knowledge
from riskbounds._dependence.variance_cap import evidence, solver  # noqa: F401
from riskbounds._dependence.variance_cap.trusted.cap import CapStatement
from riskbounds._input import correlations
from riskbounds._input.tables import Risks
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support import checks
from riskbounds._verify.problem import Statement


class VarianceCap(Knowledge):
    """The variance of the sum is at most a given one, or at most what correlations imply.

    It bounds `VaR`, `ES` and `TailProbability`. Every risk needs a variance.

    Parameters
    ----------
    variance : float, optional
        The cap, in the square of the losses' unit.
    correlation : float, or array or data frame of shape (d, d), optional
        In place of `variance`: Pearson's correlation of every pair of risks, or a matrix R of them.
        A frame is matched to the risks by its labels. The cap is s'Rs, where s holds the risks'
        standard deviations; of a sample, with the divisor n. Only that total is imposed, and not
        each pair's correlation.

    Notes
    -----
    With the mean m and the cap v, both VaR and ES at the level a are at most
    m + sqrt(v a / (1 - a)), and VaR is at least m - sqrt(v (1 - a) / a) (Cantelli's
    inequality). That helps with many risks, and seldom with few.

    A standard deviation that exceeds the cap's by less than 1e-9 of the risks' own, added up, may
    count as on it.

    Examples
    --------
    >>> import riskbounds as rb
    >>> from scipy import stats
    >>> loans = [stats.bernoulli(0.05)] * 1000
    >>> rb.worst(rb.VaR(0.99), loans).value
    1000.0
    >>> rb.worst(rb.VaR(0.99), loans, given=rb.VarianceCap(correlation=0.01)).value
    277.0
    """

    def __init__(
        self, variance: float | None = None, *, correlation: ArrayLike | None = None
    ) -> None:
        if (variance is None) == (correlation is None):
            raise TypeError("VarianceCap needs either a variance or correlation=, and not both.")
        self._variance = None if variance is None else checks.real("variance", variance, 0)
        self._correlation = copy.deepcopy(correlation)
        if np.isscalar(correlation):
            self._correlation = checks.real("correlation", correlation, -1, 1)

    def __repr__(self) -> str:
        if self._variance is not None:
            return f"VarianceCap({self._variance!r})"
        shown = self._correlation if isinstance(self._correlation, float) else "<matrix>"
        return f"VarianceCap(correlation={shown})"

    @property
    def _tail_mass(self) -> float:
        return 1.0

    def _statement(self, risks: Risks, portfolio: Portfolio) -> Statement:
        if self._correlation is None or isinstance(self._correlation, float):
            return CapStatement(self._variance, self._correlation)
        return CapStatement(matrix=correlations.checked(self._correlation, portfolio.names).copy())
