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
from riskbounds._input import correlations
from riskbounds._input.labels import label_of
from riskbounds._input.tables import Risks
from riskbounds._marginals.levels import EVERY_LEVEL_ROW
from riskbounds._marginals.parse import portfolio_of
from riskbounds._measures.base import Measure
from riskbounds._measures.expectations import Expectile, Variance
from riskbounds._measures.quantile import VaR
from riskbounds._measures.spectral import ES, Spectral
from riskbounds._results import caveats
from riskbounds._support.quiet import quietly
from riskbounds._support.types import DataWarning, Floats
from riskbounds._support.warn import doubts_voiced, warn

_UNCERTAINTY = (
    "Nothing is simulated, so the standard error is 0. It does not cover the error of the formula, "
    "of the marginals or of the correlations."
)
_INDEFINITE = " The matrix is not positive semi-definite, so no risks have these correlations."
_STANDALONE_RTOL = 1e-6
# At this level a normal risk's VaR and expectile are its mean.
_NORMAL_MEAN_LEVEL = 0.5


@quietly
def figure(measure: Measure, risks: Risks, correlation: Floats | correlations.Uniform) -> Figure:
    if not isinstance(measure, VaR | ES | Spectral | Expectile | Variance):
        raise ValueError(
            "The variance-covariance formula holds for VaR, ES, Spectral, Expectile and Variance, "
            f"not for {measure}. Use the gaussian copula."
        )
    standalone = _finite(_standalone(measure, risks), risks, str(measure))
    remarks = _INDEFINITE if correlations.negative_eigenvalue(correlation) else ""
    portfolio = portfolio_of(risks)
    remarks = " ".join([remarks, *caveats.of_stand_ins(portfolio)])
    if isinstance(measure, Variance):
        variance = correlations.quadratic_form(correlation, np.sqrt(standalone))
        note = "The standard deviations are aggregated with the correlations."
        return Figure(variance, 0.0, _UNCERTAINTY, note + remarks)

    means = portfolio.mean(EVERY_LEVEL_ROW).value[portfolio.sources, 0]
    capital = standalone - _finite(means, risks, "mean")
    # The sign is that of k. Taken from the capitals, it would make the figure jump as they change.
    sign = -1 if isinstance(measure, VaR | Expectile) and measure.level < _NORMAL_MEAN_LEVEL else 1
    aggregated = sign * math.sqrt(correlations.quadratic_form(correlation, capital))
    note = (
        f"The sum of the means, {means.sum():,.7g}, plus the capital, {aggregated:,.7g}: the root "
        f"of c'Rc, where c is each risk's own {measure} less its mean and R the correlations. "
        "That is right for jointly normal risks, and may lie outside the bounds for others."
    )
    contrary = sign * capital < -_STANDALONE_RTOL * (np.abs(means) + np.abs(capital).max())
    if contrary.any():
        k = int(np.where(contrary, sign * capital, 0.0).argmin())
        doubtful = (
            f"The capital of {label_of(portfolio.names[k])} is "
            f"{'negative' if sign > 0 else 'positive'}, {capital[k]:,.4g}, unlike a normal risk's. "
            "It is used as it is, but its square loses the sign. Compare with a copula."
        )
        warn(doubtful, DataWarning)
        note += f" {doubtful}"
    return Figure(float(means.sum()) + aggregated, 0.0, _UNCERTAINTY, note + remarks)


def _standalone(measure: Measure, risks: Risks) -> Floats:
    # A marginal that is listed many times is solved once.
    name_by_marginal = {id(marginal): name for name, marginal in risks.items()}
    with doubts_voiced():
        figures = {
            key: worst(measure, risks.ordered([name]), rtol=_STANDALONE_RTOL).value
            for key, name in name_by_marginal.items()
        }
    return np.array([figures[id(marginal)] for marginal in risks.values()])


def _finite(values: Floats, risks: Risks, what: str) -> Floats:
    for name, value in zip(risks, values, strict=True):
        if not math.isfinite(value):
            raise ValueError(
                f"The variance-covariance formula needs a finite {what} of every risk, and "
                f"{label_of(name)} has none. Use a copula, or rb.bounds."
            )
    return values
