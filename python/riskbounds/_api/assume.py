"""The measure under one assumed dependence, to set between the bounds."""

from __future__ import annotations

import math
import numbers
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._api.assumptions import observed, simulated, variance_covariance
from riskbounds._api.assumptions.copula import MANY_RISKS
from riskbounds._input import array_checks, correlations
from riskbounds._input.labels import label_of
from riskbounds._input.tables import Risks, by_name, joint_columns
from riskbounds._input.weights import with_weights
from riskbounds._marginals.parse import portfolio_of
from riskbounds._measures.base import Measure
from riskbounds._measures.checks import checked_measure
from riskbounds._results import caveats
from riskbounds._results.assumed import Assumed
from riskbounds._support import checks, resources
from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats, Seed

# The parameters that each dependence needs; it takes no others.
_PARAMETERS = {
    "independent": (),
    "gaussian": ("correlation",),
    "t": ("correlation", "df"),
    "observed": (),
    "variance-covariance": ("correlation",),
}


def assume(
    measure: Measure,
    marginals: Any,
    copula: Literal["independent", "gaussian", "t", "observed", "variance-covariance"],
    *,
    correlation: ArrayLike | None = None,
    df: float | None = None,
    size: int = 2**18,
    rng: Seed = 0,
    weights: Any = None,
) -> Assumed:
    """The measure of the sum under one assumed dependence, to compare with the bounds.

    Parameters
    ----------
    measure : Measure
        Such as ``VaR(0.995)``. Losses are positive.
    marginals : sequence, mapping or table
        The d risks, as for `worst`.
    copula : {"independent", "gaussian", "t", "observed", "variance-covariance"}
        The first three are simulated from 16 scrambled Sobol' sequences, whose scatter gives the
        standard error. "observed" takes the rows of a table as the joint scenarios, and its
        standard error from 200 bootstrap resamples of them. "variance-covariance" is the formula
        in the notes.
    correlation : float or array_like of shape (d, d), optional
        For "gaussian", "t" and "variance-covariance": one number for every pair, or a matrix or one
        triangle of it. A data frame is matched to the risks by name, and may have more lines. A
        copula needs it to be positive semi-definite, up to its rounding; the formula does not.
    df : float, optional
        The degrees of freedom of the t copula.
    size : int
        The number of simulated scenarios, rounded up to a power of two.
    rng : int, Generator or None
        The seed of the simulation or the bootstrap.
    weights : array of shape (n,), or the name of a column, optional
        For a table: each row's probability or likelihood ratio, as for `worst`.

    Returns
    -------
    Assumed
        The value, its standard error, what that covers, and the parameters.

    Notes
    -----
    In a large simulation, the normal and t distribution functions are interpolated, except in their
    tails. That moves a level by less than 1e-7 of its distance from 0 or 1. Among 128 or more
    loans, which are laws with two values, only the defaults are drawn, unless the correlation is a
    matrix or negative. That is exact, and Sobol' points then serve only for the common factor.

    "variance-covariance" aggregates capital as the standard formula of Solvency II does. With
    ``m[i]`` the mean of risk i and ``c[i]`` its standalone figure less that mean, the value is ::

        sum(m) + sqrt(sum over i and j of correlation[i, j] * c[i] * c[j])

    and the root alone is the capital. It is right for jointly normal risks, for `VaR`, `ES`,
    `Spectral` and `Expectile`. For `Variance` the standard deviations are aggregated. At a level
    below 0.5, where a normal risk's capital is negative, the root is subtracted. A risk whose
    capital has the other sign, such as a loss too rare for its VaR, gives a `DataWarning`.

    Examples
    --------
    >>> from scipy import stats
    >>> from riskbounds import ES
    >>> risks = [stats.norm()] * 2
    >>> round(assume(ES(0.9), risks, "gaussian", correlation=0.5).value, 2)
    3.04
    >>> round(assume(ES(0.9), risks, "variance-covariance", correlation=0.5).value, 4)
    3.0397
    """
    measure = checked_measure(measure)
    needed = _PARAMETERS[checks.choice("copula", copula, *_PARAMETERS)]
    for name, given in (("correlation", correlation), ("df", df)):
        if (given is not None) != (name in needed):
            verb = "needs" if name in needed else "takes no"
            raise ValueError(f"The {copula} copula {verb} {name}.")
    checks.warn_if_low_level(measure)
    marginals = with_weights(marginals, weights)
    risks = joint_columns(marginals, "marginals") if copula == "observed" else by_name(marginals)
    read = correlations.compact if len(risks) >= MANY_RISKS else correlations.checked
    matrix = None if correlation is None else read(correlation, tuple(risks))
    freedom = None if df is None else checks.positive("df", df)
    generator = resources.generator(rng)

    scenarios = None
    if copula == "observed":
        totals, own = _row_sums(risks), _for_rows(measure, risks)
        figure, scenarios = observed.figure(own, totals, risks.weights, generator), len(totals)
    elif copula == "variance-covariance":
        assert matrix is not None
        figure = variance_covariance.figure(measure, risks, matrix)
    else:
        scenarios = 2 ** math.ceil(math.log2(checks.integer("size", size, 2 * simulated.SCRAMBLES)))
        figure = simulated.figure(measure, risks, matrix, freedom, scenarios, generator)
    return Assumed(
        measure,
        copula,
        **figure._asdict(),
        names=tuple(risks),
        correlation=None if matrix is None else _recorded(matrix),
        df=freedom,
        size=scenarios,
        seed=int(rng) if scenarios and isinstance(rng, numbers.Integral) else None,
    )


@quietly
def _row_sums(table: Risks) -> Floats:
    totals = np.zeros(len(next(iter(table.values()))))
    for name, column in table.items():
        totals += array_checks.finite(label_of(name), column)
    return array_checks.finite("The sum of the risks", totals)


def _for_rows(measure: Measure, table: Risks) -> Measure:
    """A sum within rounding of a threshold is on it, just as for the bounds."""
    if not measure._is_probability:
        return measure
    portfolio = portfolio_of(table)
    caveats.warn_if_threshold_is_blurred(measure, portfolio)
    return simulated.for_sum_of(measure, portfolio)


def _recorded(matrix: Floats | correlations.Uniform) -> float | tuple[tuple[float, ...], ...]:
    if isinstance(matrix, correlations.Uniform):
        return matrix.value
    pairs = matrix[np.triu_indices(len(matrix), 1)]
    if len(np.unique(pairs)) == 1:
        return float(pairs[0])
    return tuple(map(tuple, matrix.tolist()))
