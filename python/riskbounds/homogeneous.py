"""Bounds for d identical risks, from formulas. None asks for an interval or a tolerance.

Each rests on a density that falls: beyond the level for the worst VaR, below it for the best, and
everywhere for the convex measures. Where that is known to fail they refuse; `riskbounds.worst`
and `riskbounds.best` need no such hypothesis.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskbounds._dependence.free import convex, dual
from riskbounds._input import array_checks
from riskbounds._input.labels import aligned, labels_of
from riskbounds._marginals.foreign.adapters import law_of
from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._measures.expectations import Entropic
from riskbounds._measures.spectral import ES
from riskbounds._support import checks
from riskbounds._support.quiet import quietly
from riskbounds._support.report import Report
from riskbounds._support.types import MarginalLike
from riskbounds._verify.least_sum import LeastSum
from riskbounds._verify.wang import WangEquation

__all__ = ["Solution", "best_entropic", "best_es", "best_var", "dual_bound", "wang_h", "worst_var"]


@dataclass(frozen=True, repr=False)
class Solution(Report):
    """A value from a theorem. It has no interval; `riskbounds.bounds` gives one.

    Attributes
    ----------
    value : float
        In the unit of the losses.
    root : float or None
        Wang's c, which is 0 if it is too small to resolve; for the dual bound, the best t.
        None where there is no equation to solve.
    proven : bool
        Whether the theorem's hypothesis is known to hold. If not, it only seems to on a grid.
    note : str
        Why the value is infinite; often empty.

    Examples
    --------
    >>> from scipy import stats
    >>> worst_var(stats.expon(), 3, 0.99).proven
    True
    """

    value: float
    root: float | None
    proven: bool
    note: str = ""

    def _title(self) -> str:
        return "Identical risks"

    def _table(self) -> dict[Any, Any]:
        return {key: [getattr(self, key)] for key in ("value", "root", "proven")}

    def _notes(self) -> list[str]:
        doubt = [] if self.proven else ["The density is not known to fall; it only seems to."]
        return [*doubt, *super()._notes()]


def _hypothesis(law: Law, d: int, start: float, end: float, case: str) -> bool:
    """Whether the density is known to fall between two levels. A grid can only disprove it."""
    if d == 1 or law.shape.falls_from <= start + 1e-15:
        return True
    if not law.shape.complete:
        shares = scipy.special.expit(np.linspace(-9, 9, 145))
        points = Points(start + (end - start) * shares, 1 - end + (end - start) * (1 - shares))
        low, high = law.floor(points), law.ceiling(points)
        lean = np.diff(shares)[:-1] / (shares[2:] - shares[:-2])
        rise = high[2:] - high[:-2]
        if (low[1:-1] <= high[:-2] + (lean + 1e-5) * rise + 1e-12 * np.abs(low[1:-1])).all():
            return False
    raise ValueError(
        f"This formula needs a density that decreases between the levels {start:g} and {end:g}, "
        f"and the marginal has none. Use rb.{case}, which needs no such hypothesis."
    )


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError("The quantiles at this level overflow. Rescale the losses.")
    return float(value)


@quietly
def worst_var(
    marginal: MarginalLike, d: int, level: float, *, method: Literal["wang", "dual"] = "wang"
) -> Solution:
    """The worst VaR of the sum of d identical risks, whose density falls beyond the level.

    Wang's method gives d times the mean of the quantile function between level + (d - 1) c and
    1 - c, where c is the least root of `wang_h`. The dual method gives the s at which `dual_bound`
    is 1 - level. See Hofert et al. (2015), sections 2.2 and 2.3.

    Parameters
    ----------
    marginal : distribution or quantile function
        The law of each risk. Losses are positive.
    d : int
        The number of risks.
    level : float
        A confidence level between 0 and 1, such as 0.99.
    method : {"wang", "dual"}
        Both give the same value.

    Returns
    -------
    Solution
        Its `value` is in the unit of the losses.

    Examples
    --------
    >>> from scipy import stats
    >>> round(worst_var(stats.lomax(2), 8, 0.99).value, 6)
    141.666295
    """
    d, level = checks.integer("d", d, 1), checks.level(level)
    checks.choice("method", method, "wang", "dual")
    law = law_of(marginal)
    proven = _hypothesis(law, d, level, 1.0, "worst")
    if method == "dual":
        value, root = dual.worst_var(law, d, level)
    else:
        equation = WangEquation(law, d, level)
        root = equation.root()
        value = d * equation.mean(np.array([root]))[0]
    return Solution(_finite(value), root, proven)


@quietly
def best_var(marginal: MarginalLike, d: int, level: float) -> Solution:
    """The best VaR of the sum of d identical risks, whose density falls up to the level.

    With the quantile function q, it is the greater of (d - 1) q(0) + q(level) and d times the mean
    of q below the level. Those are two corners of the convolution bound, which is sharp here
    (Blanchet, Lam, Liu and Wang, "Convolution bounds on quantile aggregation").

    Parameters
    ----------
    marginal : distribution or quantile function
        The law of each risk. Losses are positive.
    d : int
        The number of risks.
    level : float
        A confidence level between 0 and 1, such as 0.99.

    Returns
    -------
    Solution
        Its `value` is in the unit of the losses.

    Examples
    --------
    >>> from scipy import stats
    >>> round(best_var(stats.lomax(2), 56, 0.99).value, 5)
    45.81818
    """
    d, level, law = checks.integer("d", d, 1), checks.level(level), law_of(marginal)
    proven = _hypothesis(law, d, 0.0, level, "best")
    alone = law.quantile(Points.at([level]))[0] + ((d - 1) * law.support[0] if d > 1 else 0.0)
    mixed = d * law.mean(Span([0.0], [level], [1 - level])).value[0]
    return Solution(_finite(max(alone, mixed)), None, proven)


@quietly
def _best_convex(measure: ConvexMeasure, marginal: MarginalLike, d: int) -> Solution:
    d, law = checks.integer("d", d, 1), law_of(marginal)
    proven = _hypothesis(law, d, 0.0, 1.0, "best")
    if missing := measure._diverges(law.tails[1], +1):
        known = law.tails[1].known
        note = f"The value {'is' if known else 'seems'} infinite: the marginal has {missing}."
        return Solution(math.inf, None, proven and known, note)
    least = LeastSum(law, d) if d > 1 else law
    value = convex.comonotonic_measure(measure, Portfolio([least]), 5e-4).value
    if math.isinf(value):
        raise ValueError(
            "The value depends on levels too far out for a double, and may be infinite."
        )
    return Solution(value, getattr(least, "root", None), proven and law.tails[1].known)


def best_es(marginal: MarginalLike, d: int, level: float) -> Solution:
    """The best ES of the sum of d identical risks with a falling density, at any level.

    It is the ES of the least sum in convex order (Thomas (2017), Theorem 2.13). With the quantile
    function q and the root c of Wang's equation at the level 0, that sum is
    q(1 - u / d) + (d - 1) q((d - 1) u / d) at the level 1 - u for u up to d c, and constant below.

    Parameters
    ----------
    marginal : distribution or quantile function
        The law of each risk. Losses are positive.
    d : int
        The number of risks.
    level : float
        A confidence level between 0 and 1, such as 0.99.

    Returns
    -------
    Solution
        Its `value` is in the unit of the losses.

    Examples
    --------
    >>> from scipy import stats
    >>> round(best_es(stats.lomax(2), 56, 0.99).value, 3)
    148.802
    """
    return _best_convex(ES(level), marginal, d)


def best_entropic(marginal: MarginalLike, d: int, aversion: float = 1.0) -> Solution:
    """The best entropic risk of the sum of d identical risks with a falling density.

    It is log E[exp(aversion * T)] / aversion, for the least sum T that `best_es` describes.

    Parameters
    ----------
    marginal : distribution or quantile function
        The law of each risk. Losses are positive.
    d : int
        The number of risks.
    aversion : float
        Positive, and per unit of loss.

    Returns
    -------
    Solution
        Its `value` is in the unit of the losses.

    Examples
    --------
    >>> from scipy import stats
    >>> round(best_entropic(stats.uniform(), 4).value, 6)  # they can add up to a constant
    2.0
    """
    return _best_convex(Entropic(aversion), marginal, d)


@quietly
def wang_h(marginal: MarginalLike, d: int, level: float, c: ArrayLike) -> Any:
    """Wang's function h(c), whose least root on (0, (1 - level) / d] gives the worst VaR.

    With a = level + (d - 1) c and b = 1 - c, it is the mean of the quantile function q on [a, b],
    less ((d - 1) q(a) + q(b)) / d. See Hofert et al. (2015), section 2.3.

    Parameters
    ----------
    marginal : distribution or quantile function
        The law of each risk. Losses are positive.
    d : int
        The number of risks.
    level : float
        A confidence level between 0 and 1, such as 0.99.
    c : float or array of shape (k,)
        Probabilities in (0, (1 - level) / d].

    Returns
    -------
    float or array of shape (k,)
        In the unit of the losses.

    Examples
    --------
    >>> from scipy import stats
    >>> (wang_h(stats.lomax(2), 8, 0.99, [1e-5, 1e-3]) > 0).tolist()
    [False, True]
    """
    d, level = checks.integer("d", d, 1), checks.level(level)
    points = array_checks.array("c", c, 0, 1)
    if points.min() <= 0 or points.max() > (1 - level) / d * (1 + 1e-12):
        raise ValueError(f"c must be positive, and at most (1 - level) / d = {(1 - level) / d:g}.")
    return WangEquation(law_of(marginal), d, level).h(points.ravel()).reshape(points.shape)[()]


@quietly
def dual_bound(marginal: MarginalLike, d: int, s: ArrayLike, t: ArrayLike | None = None) -> Any:
    """D(s, t), or without `t` its least value D(s), which bounds P(sum >= s) for any dependence.

    D(s, t) is d times the mean of the survival function on [t, s - (d - 1) t]. See Hofert et al.
    (2015), section 2.2.

    Parameters
    ----------
    marginal : distribution or quantile function
        The law of each risk. Losses are positive.
    d : int
        The number of risks.
    s : float or array of up to two axes
        Totals, in the unit of the losses.
    t : float or array, optional
        At most s / d. It is broadcast against `s`.

    Returns
    -------
    float or array
        Bounds on a probability, which may exceed 1.

    Examples
    --------
    >>> from scipy import stats
    >>> round(float(dual_bound(stats.lomax(2), 8, 141.666295)), 6)
    0.01
    """
    d, law = checks.integer("d", d, 1), law_of(marginal)
    totals = array_checks.array("s", s, 0, 1, 2)
    if t is None:
        return np.reshape([dual.least(law, d, total)[0] for total in totals.flat], totals.shape)[()]
    for axis in (0, 1):
        t = aligned("t", t, labels_of(s, axis), axis)
    totals, starts = np.broadcast_arrays(totals, array_checks.array("t", t, 0, 1, 2))
    if (d * starts > totals + 1e-12 * np.abs(totals)).any():
        raise ValueError("t must be at most s / d.")
    return dual.bound(law, d, totals.ravel(), starts.ravel()).reshape(totals.shape)[()]
