"""Slow quantile formulas on many points, through splines that are checked between their knots."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from riskbounds._marginals.levels import Points
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.deferred import scipy
from riskbounds._support.types import Floats

Formula: TypeAlias = Callable[[Any, Points], Floats]

_MANY_POINTS = 512
_LOGITS = np.linspace(-30, 30, 2001)


@functools.lru_cache(maxsize=256)
def _spline(exact: Formula, parameter: float, forth: np.ufunc) -> Any:
    """`forth` of the quantile against the logit; NaN wherever it is not right to rounding."""
    known = forth(exact(parameter, Points.from_logit(_LOGITS)))
    filled = np.nan_to_num(known[::2], nan=0.0, posinf=0.0, neginf=0.0)
    fit = scipy.interpolate.make_interp_spline(_LOGITS[::2], filled, k=7)
    spline = scipy.interpolate.PPoly.from_spline(fit, extrapolate=False)
    missed = ~(np.abs(spline(_LOGITS) - known) <= ROUNDING / 4)
    # A piece's neighbours fail with it, since one point says little about a whole piece.
    near = _LOGITS[np.convolve(missed, np.ones(9), "same") > 0]
    spline.c[:, np.searchsorted(spline.x, near, "right").clip(max=len(spline.x) - 1) - 1] = np.nan
    return spline


def interpolated(
    exact: Formula, parameter: Any, points: Points, forth: np.ufunc, back: np.ufunc
) -> Floats:
    """exact(parameter, points). `forth` makes the quantile nearly linear, and `back` undoes it."""
    if np.ndim(parameter) or points.below.size < _MANY_POINTS:
        return exact(parameter, points)
    values: Floats = back(_spline(exact, float(parameter), forth)(points.logit))
    if (missing := np.isnan(values)).any():
        values[missing] = exact(parameter, points[missing])
    return values
