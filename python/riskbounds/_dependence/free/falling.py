"""The least convolution bound, where every density falls towards the window's outer end.

The bound is then convex, and least where its slopes are all equal (see `sharpness.tangent`):

    drop_1 = ... = drop_d = rise,      drop_i = g_i(b_i) - g_i(b_i + w).

For a given width w, Newton's method finds the depths b_i that have equal drops and fill the rest of
the window. A root search then finds the width at which the rise equals them. Both work in
logarithms, in which a power tail's drop is nearly a straight line.
"""

import math

import numpy as np

from riskbounds._search.roots import crossing
from riskbounds._support import logistic
from riskbounds._support.types import Floats
from riskbounds._verify import sharpness
from riskbounds._verify.convolution import Convolution
from riskbounds._verify.sharpness import Tangent
from riskbounds._verify.window import Window

# The range of the logit of the width's share. Below it, differences of quantiles are noise.
_WIDTH_LOGITS = (-14.0, 45.0)
_FIRST_STEP, _WIDTH_TOLERANCE = 1.5, 1e-10
# A smaller imbalance is noise.
_BALANCED = 3e-11
# The least logarithm of a depth's share. A light tail would take none at all.
_SHALLOWEST = -80.0
# The step in a depth's logarithm for the slope of its drop, and the flattest slope believed.
_DIFFERENCE, _FLATTEST = 1e-3, -1e-6
# Newton's method stops at a step as small as the last imbalance squared, within these limits:
# while the width is far off, the depths need not be exact.
_NEWTON_STEPS, _FINEST_STEP, _ROUGHEST_STEP = 40, 1e-7, 0.05
_TINY, _HUGE = 1e-300, 1e308


def minimum(window: Window) -> tuple[Tangent, Convolution] | None:
    """The best tangent that is met on the way, and the point that is nearest the minimum."""
    portfolio = window.portfolio
    log_shares = np.full(len(portfolio.laws), -math.log(portfolio.d))
    best: Tangent | None = None
    last: Convolution | None = None
    highest, tolerance, balanced = -math.inf, _ROUGHEST_STEP, False

    def imbalance(logit: float) -> float:
        """log(rise / drop), which is positive where a greater width lowers the bound."""
        nonlocal log_shares, best, last, highest, tolerance, balanced
        width, budget = (window.mass * logistic.expit([logit, -logit])).tolist()
        log_shares = _equal_drops(window, width, budget, log_shares, tolerance)
        depths = budget * np.exp(log_shares)
        lower, drops, rise = sharpness.tangent(window, depths, width)
        if math.isfinite(lower) and not balanced:
            last = Convolution(depths[portfolio.sources], width)
        if lower > highest:
            best, highest = Tangent(depths[portfolio.sources], width), lower
        ratio = math.log(max(rise, _TINY)) - math.log(max(drops.max(), _TINY))
        if not math.isfinite(ratio):
            return 0.0
        tolerance = min(max(ratio**2, _FINEST_STEP), tolerance)
        balanced = balanced or abs(ratio) <= _BALANCED
        return ratio if abs(ratio) > _BALANCED else 0.0

    crossing(imbalance, 0.0, _FIRST_STEP, _WIDTH_LOGITS, _WIDTH_TOLERANCE)
    return (best, last) if best and last else None


def _equal_drops(
    window: Window, width: float, budget: float, log_shares: Floats, tolerance: float
) -> Floats:
    """The logarithms of each law's share of the budget, at which the drops are equal."""
    for _ in range(_NEWTON_STEPS):
        depths = budget * np.exp(log_shares[:, None] - np.array([0, _DIFFERENCE]))
        shallow, deep = np.hsplit(window.quantile(np.hstack([depths, depths + width])), 2)
        log_drops, nearby = np.log(np.clip(shallow - deep, _TINY, _HUGE)).T
        slopes = np.minimum((log_drops - nearby) / _DIFFERENCE, _FLATTEST)
        moved = _filling(window.portfolio.counts, log_shares, log_drops, slopes)
        # A move counts by what it does to the share or to the drop, whichever is less.
        change = np.abs((moved - log_shares) * np.maximum(slopes, -1.0)).max()
        log_shares = moved
        if not change > tolerance:
            break
    return log_shares


def _filling(counts: Floats, log_shares: Floats, log_drops: Floats, slopes: Floats) -> Floats:
    """The shares that add up to 1 with one common drop, if each drop follows its straight line."""
    # At this drop one law alone takes everything. The total is convex, so Newton's steps rise.
    common = np.max(log_drops - slopes * (np.log(counts) + log_shares))
    for _ in range(_NEWTON_STEPS):
        moved = log_shares + (common - log_drops) / slopes
        shares = counts * np.exp(moved)
        total = shares.sum()
        if total < 1 + 1e-9:
            break
        common -= math.log(total) * total / (shares / slopes).sum()
    return np.asarray(np.maximum(moved - np.log(total), _SHALLOWEST))
