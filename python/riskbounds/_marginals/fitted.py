"""A sample with a generalised Pareto tail, fitted to the peaks over a threshold."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskbounds._input import array_checks, doubts
from riskbounds._marginals.discrete import Discrete
from riskbounds._marginals.families import Pareto
from riskbounds._marginals.law import Law
from riskbounds._marginals.levels import Points
from riskbounds._marginals.public import Marginal
from riskbounds._marginals.spliced import Spliced
from riskbounds._support import checks, plots
from riskbounds._support.report import Report
from riskbounds._support.types import DataWarning, Floats
from riskbounds._support.warn import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_EXCEEDANCES = 30
# Claims are piled at a value if it is this many times as frequent as each of its neighbours.
_PILE_RATIO, _NEIGHBOURS = 4, 3
# Below the largest loss, a pile must also hold this share of the tail: round figures are common.
_INNER_PILE_SHARE = 0.1
# Where the likelihood is first scanned, as log(1 + largest excess * shape / scale).
_SCAN = np.sinh(np.linspace(-4.05, 5.35, 48))


@dataclass(frozen=True, eq=False, repr=False)
class FittedTail(Marginal, Report):
    """A sample up to a threshold, and a generalised Pareto law above it. `fit_tail` makes it.

    Above the threshold, P(X > x) = (1 - level) (1 + shape (x - threshold) / scale)^(-1 / shape).

    Attributes
    ----------
    level : float
        The share of the sample at or below the threshold.
    threshold, scale : float
        In the unit of the losses.
    shape : float
        The extreme value index. Moments below 1 / shape exist.
    exceedances : int
        The number of losses above the threshold.
    name : hashable or None
        The name of the sample, if it was a named Series.

    Examples
    --------
    >>> fit = fit_tail(np.arange(1.0, 1001))
    >>> fit.threshold, fit.exceedances
    (900.0, 100)
    """

    level: float
    threshold: float
    shape: float
    scale: float
    exceedances: int
    _sample: Floats = field(repr=False)
    name: Hashable = field(default=None, repr=False)

    def _law(self) -> Law:
        tail = Pareto(self.shape, self.threshold, self.scale)
        return Spliced(Discrete.of_sample(self._sample), 1 - self.level, tail)

    def _title(self) -> str:
        title = f"Generalised Pareto tail of {len(self._sample):,} losses"
        return title if self.name is None else f"{self.name}: {title}"

    def _notes(self) -> list[str]:
        return ["With a shape of 1 or more, the law has no mean."] if self.shape >= 1 else []

    def plot(self, ax: Axes | None = None) -> Axes:
        """The Q-Q plot of the losses above the threshold against the fitted tail.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; a new figure by default.

        Returns
        -------
        matplotlib.axes.Axes
        """
        observed = self._sample[-self.exceedances :]
        share = np.arange(1, self.exceedances + 1) / (self.exceedances + 1)
        return plots.quantiles(
            ax, self.ppf(self.level + (1 - self.level) * share), observed, self.name
        )


def fit_tail(sample: ArrayLike, *, level: float = 0.9) -> FittedTail:
    """A marginal that follows the sample up to its `level` quantile, and a fitted tail above.

    The tail is a generalised Pareto law with a shape of at least -1, fitted to the excesses over
    that quantile by maximum likelihood. Bounds take the fit as the truth: they do not allow for
    its sampling error.

    Parameters
    ----------
    sample : array_like, shape (n,)
        Losses, in any order. A Series gives its name to the result.
    level : float
        The level of the threshold. Where several losses equal the threshold, the result's `level`
        is the share at or below it.

    Returns
    -------
    FittedTail
        Pass it wherever a marginal is wanted. Its `plot` shows the fit.

    Warns
    -----
    DataWarning
        If fewer than 30 losses exceed the threshold, or claims are piled at a policy limit.

    Examples
    --------
    >>> claims = (np.arange(0.5, 5000) / 5000) ** -0.5  # a Pareto law with shape 0.5
    >>> fit = fit_tail(claims, level=0.9)
    >>> round(fit.shape, 1), round(float(fit.ppf(0.99)))
    (0.5, 10)
    """
    level = checks.level(level)
    name = getattr(sample, "name", None)
    name = None if name == "" else name  # an unnamed polars Series
    label = "sample" if name is None else f"the sample {name!r}"
    losses = np.sort(array_checks.array(label, sample, 1))
    doubts.warn_if_no_sample(label, sample)
    threshold = float(Discrete.of_sample(losses).quantile(Points.at([level]))[0])
    peaks = losses[losses > threshold]
    _check_peaks(peaks, label, level)
    shape, scale = _fit_pareto(peaks - threshold)
    below = 1 - len(peaks) / len(losses)
    return FittedTail(below, threshold, shape, scale, len(peaks), losses, name)


def _check_peaks(peaks: Floats, label: str, level: float) -> None:
    values, counts = np.unique(peaks, return_counts=True)
    if len(values) < 3:
        raise ValueError(
            f"{label} has fewer than 3 distinct losses above its quantile at {level:g}, too few to "
            "fit a tail. Lower level; or, if a policy limit caps it, use the sample as it is."
        )
    if len(peaks) < _FEW_EXCEEDANCES:
        warn(
            f"The tail of {label} rests on only {len(peaks)} exceedances, so its shape is very "
            "uncertain. Lower level, and look at the plot.",
            DataWarning,
        )
    if (pile := _pile(counts)) is not None:
        warn(
            f"{counts[pile]} losses of {label} equal {values[pile]:,.10g}, as at a policy limit. "
            "A Pareto tail does not fit such a pile, and may run past the limit. Use the sample "
            "as it is, or fit the losses before the limit.",
            DataWarning,
        )


def _pile(counts: Any) -> int | None:
    """Which of the ascending distinct values, if any, is far more frequent than those beside it."""
    frequent = np.flatnonzero(counts[1:-1] >= _INNER_PILE_SHARE * counts.sum()) + 1
    for at in (len(counts) - 1, *frequent):
        beside = np.append(counts[max(at - _NEIGHBOURS, 0) : at], counts[at + 1 :][:_NEIGHBOURS])
        if counts[at] >= _PILE_RATIO * beside.max():
            return int(at)
    return None


def _fit_pareto(excesses: Floats) -> tuple[float, float]:
    """The shape and the scale of greatest likelihood.

    For a given ratio = shape / scale, the best shape is the mean of log(1 + ratio * excess), so
    the search is over the ratio alone. Below a shape of -1 the likelihood has no maximum.
    """
    largest = float(excesses.max())
    shares = excesses / largest

    def fit(position: float) -> tuple[float, float, float]:
        """The mean negative log-likelihood, the shape, and the scale over the largest excess."""
        ratio = float(np.expm1(position)) or 1e-100  # the exponential law is the limit at 0
        mean_log = float(np.log1p(ratio * shares).mean())
        shape = max(mean_log, -1.0)
        return float(np.log(shape / ratio)) + mean_log + mean_log / shape, shape, shape / ratio

    least = int(np.argmin([fit(position)[0] for position in _SCAN]))
    bracket = _SCAN[max(least - 1, 0)], _SCAN[min(least + 1, len(_SCAN) - 1)]
    found = scipy.optimize.minimize_scalar(
        lambda position: fit(position)[0], bounds=bracket, options={"xatol": 1e-9}
    )
    _, shape, scale = fit(found.x)
    return shape, scale * largest
