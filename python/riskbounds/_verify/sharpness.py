"""Where the convolution bound is attained, so that no arrangement is needed for the inner end.

Theorem (Blanchet, Lam, Liu and Wang, "Convolution bounds on quantile aggregation", Theorem 2). The
least convolution bound is the worst VaR itself if there are at most two risks, or if within the
window every density falls towards the outer end, or every density rises towards it. The symbols are
those of `convolution`. The theorem is of right quantiles, so `pair` treats atoms directly.

So any proven lower bound on that least value is an inner end. Each function here gives one, with
the intervals that come closest to it. A density's shape is taken from its family, never from a look
at a grid. Everything is in the window's sign.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.atomic import Atomic
from riskbounds._support.types import Floats
from riskbounds._verify import convolution
from riskbounds._verify.convolution import Intervals
from riskbounds._verify.window import Window


class Attained(NamedTuple):
    """Some dependence gives a VaR of at least `value`."""

    value: float
    intervals: Intervals


def attained(
    window: Window, rtol: float, seek_tangent: Callable[[Window], Attained | None]
) -> Attained | None:
    """None, unless a hypothesis holds. `seek_tangent` must return one of `tangent`'s bounds."""
    if window.portfolio.d == 1:
        return single(window, rtol)
    if window.concave:
        return rising(window, rtol)
    if window.convex:
        return seek_tangent(window)
    return pair(window) if window.portfolio.d == 2 else None


def _least_of(window: Window, candidates: list[Intervals], rtol: float) -> Attained:
    found = []
    for intervals in candidates:
        values, errors = convolution.terms(window, intervals, rtol)
        lower = float(values.sum() - errors.sum())
        found.append(Attained(math.inf if math.isnan(lower) else lower, intervals))
    return min(found, key=lambda each: each.value)


def single(window: Window, rtol: float) -> Attained:
    """One risk has only its own VaR."""
    return _least_of(window, [Intervals(np.array([window.mass]), 0.0)], rtol)


def rising(window: Window, rtol: float) -> Attained:
    """With rising densities each g_i is concave, and so is the bound in the depths and the width.
    It is therefore least at a corner: all the mass is width, or all is one risk's depth."""
    d, sources = window.portfolio.d, window.portfolio.sources
    outermost, deepest = window.quantile(np.array([0.0, window.mass]))[sources].T
    one_depth = np.where(np.arange(d) == np.argmax(outermost - deepest), window.mass, 0.0)
    return _least_of(window, [Intervals(np.zeros(d), window.mass), Intervals(one_depth, 0.0)], rtol)


def pair(window: Window) -> Attained | None:
    """Two risks are worst when opposed within the window, at the depths t and mass - t. If one is
    made of atoms, their sum is least where one of its atoms starts."""
    portfolio, sign = window.portfolio, window.sign
    for risk in (0, 1):
        if isinstance(law := portfolio.laws[portfolio.sources[risk]], Atomic):
            break
    else:
        return None
    own, ends = law.atoms(sign, window.points(window.mass))
    starts = np.append(0.0, ends[:-1])
    others = window.mass - starts
    others[others <= jumps.slack(min(window.mass, window.rest))] = 0.0
    other = window.bound(others, -1)[portfolio.sources[1 - risk]]
    at = int(np.argmin(own + other))
    value = own[at] + other[at] - portfolio.rounding * (abs(own[at]) + abs(other[at]))
    # From the bottom, the left quantile where an atom starts is still the atom before it.
    step = 4 * float(jumps.slack(min(starts[at], 1 - starts[at]))) * (sign < 0)
    depths = np.array([starts[at] + step, max(others[at] - step, 0.0)])
    return Attained(float(value), Intervals(depths[::-1] if risk else depths, 0.0))


class Tangent(NamedTuple):
    """No convolution bound is below `lower`. `drops` and `rise` are as `tangent` defines them."""

    lower: float
    drops: Floats
    rise: float


def tangent(window: Window, depths: Floats, width: float) -> Tangent:
    """With falling densities each g_i is convex, and so is the bound B in the depths and the width.
    It lies above its tangent plane at any point. `depths` has an entry for each distinct law.

        -w dB/db_i = drop_i = g_i(b_i) - g_i(b_i + w)
        -w dB/dw   = rise   = sum of (the mean of g_i over [b_i, b_i + w]) - g_i(b_i + w)

    The plane is least when the whole mass m goes to the steepest of these, s. So

        least B  >=  B - (m s - sum of b_i drop_i - w rise) / w.

    B carries its terms' errors. An error in the slopes has no allowance of its own: it counts times
    the distance to the minimum, so it is of the second order wherever the descent is small.
    """
    total = window.portfolio.total
    shallow, deep = window.quantile(np.column_stack([depths, depths + width])).T
    means, errors = (table[:, 0] for table in window.mean(depths[:, None], width))
    drops, rise = np.maximum(shallow - deep, 0.0), max(float(total(means - deep)), 0.0)
    steepest = max(rise, float(drops.max()))
    unused = max(window.mass - float(total(depths)) - width, 0.0)
    # The same formula, as a sum of terms that are not negative.
    descent = (float(total(depths * (steepest - drops))) + unused * steepest) / width
    descent += steepest - rise
    lower = float(total(means - errors - window.portfolio.rounding * np.abs(means))) - descent
    return Tangent(lower if math.isfinite(lower) else -math.inf, drops, rise)
