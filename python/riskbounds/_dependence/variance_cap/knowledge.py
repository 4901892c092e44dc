"""A cap on the variance of the sum."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._dependence.free import convex
from riskbounds._dependence.knowledge import Constraint, Knowledge
from riskbounds._dependence.variance_cap import solver as variance_cap
from riskbounds._dependence.variance_cap.solver import Cap
from riskbounds._input import correlations
from riskbounds._input.tables import Risks
from riskbounds._marginals.levels import EVERY_LEVEL_ROW
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.expectations import Variance
from riskbounds._support import checks
from riskbounds._support.allowances import EPSILON, ON_THE_CAP, ON_THE_CAP_SHARE
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats
from riskbounds._verify import infinite
from riskbounds._verify.problem import Answer, Problem

# The relative accuracy that is asked of the risks' variances.
_VARIANCE_RTOL = 1e-5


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

    @quietly
    def _applied(self, risks: Risks, portfolio: Portfolio) -> Constraint:
        low, high = _deviations(portfolio)
        means = portfolio.mean(EVERY_LEVEL_ROW).value[portfolio.sources, 0]
        together = float(high.sum()) ** 2
        leeway = float(min(ON_THE_CAP * np.hypot(means, high).sum(), ON_THE_CAP_SHARE * low.sum()))
        if self._variance is not None:
            cap = Cap(self._variance, self._variance, together, leeway)
            return _Capped(cap, f"a variance of at most {self._variance:,.7g}")
        form, all_ones = self._quadratic_form(portfolio)
        # s'Rs is the square of a norm of s, which the deviations' errors move by at most their own.
        middle, error = (low + high) / 2, (high - low) / 2
        doubt = math.sqrt(form(error, True))
        rounding = 8 * EPSILON * math.log2(2 * portfolio.d) * form(middle, True)
        deviation = math.sqrt(max(form(middle, False), 0.0))
        greatest = (math.sqrt(deviation**2 + rounding) + doubt) ** 2
        least = greatest if all_ones else max(deviation - doubt, 0.0) ** 2
        cap = Cap(least, greatest, 0.0 if all_ones else together, leeway)
        return _Capped(cap, f"correlations that imply a variance of at most {deviation**2:,.6g}")

    def _quadratic_form(self, portfolio: Portfolio) -> tuple[Callable[[Floats, bool], float], bool]:
        """s'Rs, with the correlations or else their sizes; and whether they are all 1."""
        if not isinstance(rho := self._correlation, float):
            matrix = correlations.checked(rho, portfolio.names)
            return (
                lambda s, sizes: float(np.sum(s[:, None] * (abs(matrix) if sizes else matrix) * s)),
                bool((matrix == 1).all()),
            )
        if rho * (portfolio.d - 1) < -1 - 4 * EPSILON:
            raise ValueError(
                f"No {portfolio.d} risks can all have the correlation {rho:g} with each other: the "
                f"least is {-1 / (portfolio.d - 1):.6g}."
            )

        def form(s: Floats, sizes: bool) -> float:  # many risks would make the matrix too large
            each = abs(rho) if sizes else rho
            return float((1 - each) * np.sum(s * s) + each * s.sum() ** 2)

        return form, rho == 1 or portfolio.d == 1


def _deviations(portfolio: Portfolio) -> Floats:
    """The lower and the upper ends of the risks' standard deviations."""
    ends = []
    for k, law in enumerate(portfolio.laws):
        alone = Portfolio([law])
        if not infinite.divergence(Variance(), alone, worst=True):
            lower, _, upper = convex.enclose(Variance(), alone, _VARIANCE_RTOL)
            if math.isfinite(upper.value):
                ends.append((lower.value, upper.value))
                continue
        raise ValueError(
            f"{portfolio.label(k)} has no variance, so the variance of the sum cannot be capped. "
            "Limit its losses, or use rb.Independent."
        )
    return np.asarray(np.sqrt(ends)[portfolio.sources].T)


@dataclass
class _Capped(Constraint):
    cap: Cap
    description: str

    def solve(self, problem: Problem, free: Callable[[], Answer]) -> Answer:
        return variance_cap.solve(problem, self.cap, free)
