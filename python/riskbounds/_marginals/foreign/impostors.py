"""Distribution functions, survival functions and densities that are passed as quantile functions.

Between 0 and 1 they can look like one: for losses in millions, each is constant there. But they go
on past 1 in a way of their own, where a quantile function fails, stays put or runs off.
So do quantile functions that take percentages or return periods.
"""

from typing import Any

import numpy as np

from riskbounds._marginals.foreign.function import FIRST_LEVELS, Function
from riskbounds._support.types import DataWarning, Floats
from riskbounds._support.warn import warn

_CDF, _SF, _PDF = "a distribution function (CDF)", "a survival function", "a density"
_NAMES = {
    **dict.fromkeys(("cdf", "logcdf", "ndtr", "ECDF", "EmpiricalDistributionFunction"), _CDF),
    **dict.fromkeys(("sf", "logsf", "ccdf", "logccdf"), _SF),
    **dict.fromkeys(("pdf", "logpdf", "pmf", "logpmf", "gaussian_kde"), _PDF),
}
# Losses from 1 up, close enough together to meet a density's peak and to integrate it roughly.
_LOSSES = np.append(2.0 ** np.arange(0, 64, 1 / 16), [1e30, 1e100])
_EARLY_LEVELS = 0.95 * 2.0 ** np.linspace(-40, 0, 641)
_ROUNDING, _NEXT_TO_ONE = 1e-6, 1e-3
# A function that is known only up to some loss has come this far, if it is a distribution function.
_MOST_OF_THE_WAY = 0.6
# A rough integral in this range, over the positive losses, is that of a density.
_TOTAL_MASS = (0.3, 3.0)
# A straight line at least this steep, cut off at 1, is more likely a uniform share than a CDF.
_SHARE_SLOPE = 0.1
# A quantile function that makes this share of its rise in the top 1% of levels has its tail there.
_TAIL_SHARE = 0.05


def refuse_by_name(function: Any, label: str) -> None:
    name = getattr(function, "__name__", "")
    if name in ("rvs", "sample"):
        raise TypeError(f"{label} draws random numbers. Pass the distribution itself.")
    owner = getattr(function, "__self__", None) if name == "evaluate" else function
    if kind := _NAMES.get(name) or _NAMES.get(type(owner).__name__):
        raise _refusal(label, kind)


def refuse_by_values(law: Function) -> None:
    inside = law.call(FIRST_LEVELS)
    if inside.min() < 0 or inside.mean() > _TOTAL_MASS[1] or np.isnan(law.attempt(1.01)):
        return
    past = _past_one(law)
    if len(past) > 1 and past.min() >= -_ROUNDING and (kind := _kind(law, inside, past)):
        raise _refusal(law.label, kind)
    # A distribution function that is 1 by then is also the quantile function of some share.
    if len(past) > 1 and (np.abs(past - 1) <= _ROUNDING).all() and _creeps_up_to_one(law):
        warn(
            f"{law.label} creeps up to 1 and stays there, like the distribution function (CDF) of "
            "small losses. If it is one, pass the quantile function (ppf) instead.",
            DataWarning,
        )


def warn_if_not_of_levels(law: Function, function: Any) -> None:
    knots = getattr(function, "x", None)  # of SciPy's interpolators
    of_table = isinstance(knots, np.ndarray) and knots.dtype.kind in "fiu" and (knots > 2).any()
    if of_table or _ends_far_past_one(law):
        warn(
            f"{law.label} goes on far past 1, like a function of percentages or return periods, "
            "but is read only at levels from 0 to 1. Convert its argument, or use rb.Quantiles.",
            DataWarning,
        )


def _ends_far_past_one(law: Function) -> bool:
    """Whether most of its rise comes after 1, and then stops, as a formula's would not."""
    first, high, last = map(law.attempt, (1e-4, 0.99, 1.0))
    if not last - high <= _TAIL_SHARE * (last - first) < np.inf or np.isnan(law.attempt(2.0)):
        return False
    past = _past_one(law)
    if len(past) < 3 or np.diff(past).min() < 0 or past[-1] - last <= 2 * (last - first):
        return False
    stops_at_100 = np.isfinite(law.attempt(100.0)) and np.isnan(law.attempt(100.001))
    return bool(stops_at_100 or past[-3] == past[-1])


def _creeps_up_to_one(law: Function) -> bool:
    """Whether it rises gradually, and is next to 1 or there well before the level 1."""
    try:
        short = 1 - law.call(_EARLY_LEVELS)
    except Exception:  # it will be asked again, where the level matters
        return False
    flattens = ((short > _ROUNDING**2) & (short < _NEXT_TO_ONE)).sum() > 1
    soon_there = short[_EARLY_LEVELS >= 0.25].max() <= 0 and ((short > 0) & (short < 1)).any()
    return bool(flattens or soon_there)


def _past_one(law: Function) -> Floats:
    """The values at the losses from 1 up, for as long as the function has any."""
    try:
        values = law.call(_LOSSES)
    except Exception:
        values = np.full(len(_LOSSES), np.nan)
        for k, loss in enumerate(_LOSSES.tolist()):
            values[k] = law.attempt(loss)
            if np.isnan(values[k]):
                break
    return values[: int(np.cumprod(np.isfinite(values)).sum())]


def _kind(law: Function, inside: Floats, past: Floats) -> str | None:
    rises = np.diff(past)
    if max(inside.max(), past.max()) <= 1 + _ROUNDING:
        if rises.min() >= -_ROUNDING and past[-1] > _MOST_OF_THE_WAY:
            straight = np.allclose(inside, past[0] * FIRST_LEVELS) and past[0] >= _SHARE_SLOPE
            # For losses of either sign, the rise lies around 0.
            from_below = law.attempt(-1e100) == 0 < law.attempt(0.0) < past[-1] - _ROUNDING
            from_below = from_below and 0 < law.attempt(-1e-9) < 1 and inside[-2] > 1 - _ROUNDING
            if (past[0] < past[-1] - _ROUNDING and not straight) or from_below:
                return _CDF
        falls = rises.max() <= _ROUNDING and past[-1] < 1 - _MOST_OF_THE_WAY
        if falls and past[1] > 0 and inside[-1] <= inside[0]:
            return _SF
    if past[1:].max() > 0 and past[-1] <= past.max() / 2:
        total = inside.mean() + float(np.diff(_LOSSES[: len(past)]) @ past[1:])
        if inside.max() == 0 or _TOTAL_MASS[0] < total < _TOTAL_MASS[1]:
            return _PDF
    return None


def _refusal(label: str, kind: str) -> ValueError:
    return ValueError(
        f"{label} looks like {kind}. Pass the quantile function (ppf), the distribution itself, "
        "or the sample that it was made from."
    )
