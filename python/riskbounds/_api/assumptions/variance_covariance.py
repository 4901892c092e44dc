"""The variance-covariance aggregation, as in the standard formula of Solvency II.

With m[i] the mean of risk i, c[i] its standalone figure less m[i], and R the correlations,

    figure = sum(m) + sqrt(c' R c).

A measure that moves with a shift and scales with the losses gives a normal risk the capital
c[i] = k * sd[i], with one k for all. The root is then k times the standard deviation of the sum,
so the figure is right for jointly normal risks. For others it has no guarantee.
"""

import math

import numpy as np

from riskbounds._api.assumptions.figure import Figure
from riskbounds._api.bounds import worst
from riskbounds._input.labels import label_of
from riskbounds._input.tables import Risks
from riskbounds._marginals.levels import EVERY_LEVEL_ROW
from riskbounds._marginals.parse import portfolio_of
from riskbounds._measures.base import Measure
from riskbounds._measures.expectations import Expectile, Variance
from riskbounds._measures.quantile import VaR
from riskbounds._measures.spectral import ES, Spectral
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats
from riskbounds._support.warn import doubts_voiced

_UNCERTAINTY = (
    "Nothing is simulated, so the standard error is 0. It does not cover the error of the formula, "
    "of the marginals or of the correlations."
)
_STANDALONE_RTOL = 1e-6


@quietly
def figure(measure: Measure, risks: Risks, correlation: Floats) -> Figure:
    if not isinstance(measure, VaR | ES | Spectral | Expectile | Variance):
        raise ValueError(
            "The variance-covariance formula holds for VaR, ES, Spectral, Expectile and Variance, "
            f"not for {measure}. Use the gaussian copula."
        )
    standalone = _finite(_standalone(measure, risks), risks, str(measure))
    if isinstance(measure, Variance):
        deviations = np.sqrt(standalone)
        note = "The standard deviations are aggregated with the correlations."
        return Figure(_quadratic(deviations, correlation), 0.0, _UNCERTAINTY, note)

    portfolio = portfolio_of(risks)
    means = portfolio.mean(EVERY_LEVEL_ROW).value[portfolio.sources, 0]
    capital = standalone - _finite(means, risks, "mean")
    # At a level below the mean's, k is negative.
    aggregated = math.copysign(math.sqrt(_quadratic(capital, correlation)), capital.sum())
    note = (
        f"The sum of the means, {means.sum():,.7g}, plus the capital, {aggregated:,.7g}: the root "
        f"of c'Rc, where c is each risk's own {measure} less its mean and R the correlations. "
        "That is right for jointly normal risks, and may lie outside the bounds for others."
    )
    if capital.min() < 0 < capital.max():
        name = label_of(portfolio.names[int(capital.argmin())])
        note += f" The capital of {name} is negative, and is used as it is."
    return Figure(float(means.sum()) + aggregated, 0.0, _UNCERTAINTY, note)


def _standalone(measure: Measure, risks: Risks) -> Floats:
    with doubts_voiced():
        bounds = [worst(measure, {name: risks[name]}, rtol=_STANDALONE_RTOL) for name in risks]
    return np.array([bound.value for bound in bounds])


def _finite(values: Floats, risks: Risks, what: str) -> Floats:
    for name, value in zip(risks, values, strict=True):
        if not math.isfinite(value):
            raise ValueError(
                f"The variance-covariance formula needs a finite {what} of every risk, and "
                f"{label_of(name)} has none. Use a copula, or rb.bounds."
            )
    return values


def _quadratic(vector: Floats, matrix: Floats) -> float:
    return max(float(np.einsum("i,ij,j", vector, matrix, vector)), 0.0)
