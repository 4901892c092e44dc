"""The classical inequalities, each alone. They hold whatever the dependence, but for the most part
are not attained; `riskbounds.bounds` gives intervals that close in on the extremes."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from riskbounds._dependence.free import tail_probability, var
from riskbounds._input import array_checks
from riskbounds._input.labels import aligned
from riskbounds._input.weights import with_weights
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.parse import portfolio_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import Measure
from riskbounds._measures.quantile import TailProbability, VaR
from riskbounds._search.bracket import Bracket
from riskbounds._support import checks
from riskbounds._support.options import Options
from riskbounds._support.progress import Watch
from riskbounds._support.quiet import quietly
from riskbounds._support.report import Interval
from riskbounds._support.types import Case
from riskbounds._verify.problem import Problem

__all__ = ["Interval", "convolution", "crude", "es", "frechet", "standard"]

_RTOL, _STANDARD_RTOL = 1e-5, 1e-8


@quietly
def crude(marginals: Any, level: float, *, weights: Any = None) -> Interval:
    """VaR lies between d min q(level / d) and d max q(1 - (1 - level) / d).

    The extremes are over the risks' quantile functions q. A sum can only exceed d times a loss if
    some risk exceeds that loss. See Hofert et al. (2015), section 2.1.

    Parameters
    ----------
    marginals : table, mapping or sequence
        The d risks, all in one unit, as for `riskbounds.bounds`.
    level : float
        A confidence level between 0 and 1, such as 0.99.
    weights : array of shape (n,), or the name of a column, optional
        For a table: each row's probability or likelihood ratio, as for `riskbounds.bounds`.

    Returns
    -------
    Interval
        It holds the VaR of the sum, in the unit of the losses.

    Examples
    --------
    >>> from scipy import stats
    >>> found = crude([stats.uniform()] * 4, 0.9)
    >>> round(found.lower, 4), round(found.upper, 4)
    (0.9, 3.9)
    """
    level, portfolio = checks.level(level), portfolio_of(with_weights(marginals, weights))
    low, high = level / portfolio.d, (1 - level) / portfolio.d
    table = portfolio.d * portfolio.quantile(Points([low, 1 - high], [1 - low, high]))
    return Interval(float(table[:, 0].min()), float(table[:, 1].max()))


@quietly
def es(marginals: Any, level: float, *, weights: Any = None) -> Interval:
    """VaR lies between the sum of the risks' means below the level and the sum of their ES.

    A VaR is at most the ES at its level, and the ES of a sum is at most the sum of the ES (Thomas
    (2017), Proposition 2.5). The lower end is the same for the negated risks.

    Parameters
    ----------
    marginals : table, mapping or sequence
        The d risks, all in one unit, as for `riskbounds.bounds`.
    level : float
        A confidence level between 0 and 1, such as 0.99.
    weights : array of shape (n,), or the name of a column, optional
        For a table: each row's probability or likelihood ratio, as for `riskbounds.bounds`.

    Returns
    -------
    Interval
        It holds the VaR of the sum, in the unit of the losses.

    Examples
    --------
    >>> from scipy import stats
    >>> found = es([stats.uniform()] * 4, 0.9)
    >>> round(found.lower, 4), round(found.upper, 4)
    (1.8, 3.8)
    """
    level, portfolio = checks.level(level), portfolio_of(with_weights(marginals, weights))
    means = portfolio.mean(Span([0.0, level], [level, 1 - level], [1 - level, 0.0])).value
    return Interval(*portfolio.total(means).tolist())


@quietly
def convolution(marginals: Any, level: float, *, weights: Any = None) -> Interval:
    """VaR lies between the convolution bounds, which `riskbounds.bounds` has as outer ends.

    For w > 0 and b_i >= 0 that add up to 1 - level, VaR is at most the sum of the means of each
    quantile function over [1 - b_i - w, 1 - b_i] (Blanchet, Lam, Liu and Wang, "Convolution bounds
    on quantile aggregation"). The upper end is the least such sum that is found, and the lower end
    is the same for the negated risks.

    Parameters
    ----------
    marginals : table, mapping or sequence
        The d risks, all in one unit, as for `riskbounds.bounds`.
    level : float
        A confidence level between 0 and 1, such as 0.99.
    weights : array of shape (n,), or the name of a column, optional
        For a table: each row's probability or likelihood ratio, as for `riskbounds.bounds`.

    Returns
    -------
    Interval
        It holds the VaR of the sum, in the unit of the losses.

    Examples
    --------
    >>> from scipy import stats
    >>> found = convolution([stats.lomax(2)] * 8, 0.99)
    >>> round(found.lower, 4), round(found.upper, 4)
    (9.0, 141.6663)
    """
    level, portfolio = checks.level(level), portfolio_of(with_weights(marginals, weights))
    best, worst = (_bracket(VaR(level), case, portfolio, _RTOL) for case in ("best", "worst"))
    for bracket in (best, worst):
        var.prove(bracket)
    return Interval(0.0 - best.upper, worst.upper)


def _bracket(measure: Measure, case: Case, portfolio: Portfolio, rtol: float) -> Bracket:
    return Bracket(Problem.of(measure, case, portfolio, rtol), Options.checked(rtol=rtol), Watch())


@quietly
def standard(marginals: Any, total: float, *, weights: Any = None) -> Interval:
    """P(sum <= total) lies between the standard bounds, which two risks attain.

    For any losses x_i that add up to the total, it is at least 1 less the sum of P(X_i > x_i), and
    at most the sum of P(X_i <= x_i). The ends are the closest of those that are found.

    Parameters
    ----------
    marginals : table, mapping or sequence
        The d risks, all in one unit, as for `riskbounds.bounds`.
    total : float
        In the unit of the losses.
    weights : array of shape (n,), or the name of a column, optional
        For a table: each row's probability or likelihood ratio, as for `riskbounds.bounds`.

    Returns
    -------
    Interval
        Of probabilities.

    Examples
    --------
    >>> from scipy import stats
    >>> found = standard([stats.uniform()] * 2, 1.5)
    >>> round(found.lower, 4), round(found.upper, 4)
    (0.5, 1.0)
    """
    total, portfolio = checks.real("total", total), portfolio_of(with_weights(marginals, weights))
    (_, least), (greatest, _) = (
        tail_probability.standard(_bracket(TailProbability(total), case, portfolio, _STANDARD_RTOL))
        for case in ("worst", "best")
    )
    return Interval(least, greatest)


@quietly
def frechet(marginals: Any, losses: ArrayLike, *, weights: Any = None) -> Interval:
    """The Frechet bounds on the probability that every risk is at most its entry of `losses`.

    With p_i = P(X_i <= x_i), it lies between max(p_1 + ... + p_d - (d - 1), 0) and the least p_i.

    Parameters
    ----------
    marginals : table, mapping or sequence
        The d risks, all in one unit, as for `riskbounds.bounds`.
    losses : array of shape (d,)
        The x_i, in the unit of the losses. A Series is matched to the risks by name.
    weights : array of shape (n,), or the name of a column, optional
        For a table: each row's probability or likelihood ratio, as for `riskbounds.bounds`.

    Returns
    -------
    Interval
        Of probabilities.

    Examples
    --------
    >>> from scipy import stats
    >>> found = frechet([stats.uniform()] * 2, [0.9, 0.8])
    >>> round(found.lower, 4), round(found.upper, 4)
    (0.7, 0.8)
    """
    portfolio = portfolio_of(with_weights(marginals, weights))
    point = array_checks.array("losses", aligned("losses", losses, portfolio.names), 1)
    if len(point) != portfolio.d:
        raise ValueError(f"losses has {len(point)} entries, but there are {portfolio.d} risks.")
    levels = [portfolio.laws[k].level_of(point[j : j + 1]) for j, k in enumerate(portfolio.sources)]
    upper = min(float(level.below[0]) for level in levels)
    return Interval(min(max(1 - sum(float(level.above[0]) for level in levels), 0.0), upper), upper)
