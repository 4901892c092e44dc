"""Where the convolution bound is attained, so that no arrangement is needed for the inner end.

Theorem (Blanchet, Lam, Liu and Wang, "Convolution bounds on quantile aggregation", Theorem 2). The
least convolution bound is the worst VaR itself if there are at most two risks, or if within the
window every density falls towards the outer end, or every density rises towards it. The symbols are
those of `convolution`. The theorem is of right quantiles, so `Pair` treats atoms directly.

So any proven lower bound on that least value is an inner end. A density's shape is taken from its
family, never from a look at a grid.
"""

import math
from typing import NamedTuple

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.atomic import Atomic
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats
from riskbounds._verify import convolution
from riskbounds._verify.problem import Figure, Inner, Problem
from riskbounds._verify.record import remembered, require
from riskbounds._verify.window import Window


class Sharp(Inner):
    def least(self, problem: Problem) -> tuple[float, Floats, float]:
        """At most the least bound, and the depths and the width that come closest to it."""
        raise NotImplementedError

    def lower(self, problem: Problem) -> Figure:
        value = self.least(problem)[0]
        whole = problem.portfolio.integral and math.isfinite(value)
        return Figure.plain(math.ceil(value) if whole else value)


class Corner(Sharp, kind="corner"):
    """With rising densities each g_i is concave, and so is the bound in the depths and the width.
    It is therefore least at a corner: all the mass is width, or all is one risk's depth. One risk
    alone has only its own quantile, which is the second corner."""

    @remembered
    def least(self, problem: Problem) -> tuple[float, Floats, float]:
        window, d = problem.window, problem.portfolio.d
        require(d == 1 or window.concave, "the densities are not known to rise")
        top, bottom = window.quantile(np.array([0.0, window.mass]))[window.portfolio.sources].T
        corners = [(np.where(np.arange(d) == np.argmax(top - bottom), window.mass, 0.0), 0.0)]
        found = []
        for depths, width in [(np.zeros(d), window.mass)] * (d > 1) + corners:
            values, errors = convolution.terms(window, depths, width, problem.accuracy)
            # A corner with an infinite term is not the least.
            value = math.inf if values.max() == math.inf else values.sum() - errors.sum()
            found.append((float(np.fmax(value, -np.inf)), depths, width))
        least = min(found, key=lambda each: each[0])
        require(least[0] < math.inf, "the quantiles overflow")
        return least


class Pair(Sharp, kind="pair"):
    """Two risks are worst when opposed within the window, at the depths t and mass - t. If one is
    made of atoms, their sum is least where one of its atoms starts."""

    @remembered
    def least(self, problem: Problem) -> tuple[float, Floats, float]:
        window, laws = problem.window, problem.portfolio.risks
        atomic = [(risk, law) for risk, law in enumerate(laws) if isinstance(law, Atomic)]
        require(len(laws) == 2 and atomic, "it needs two risks, of which one is made of atoms")
        risk, law = atomic[0]
        own, ends = law.atoms(window.points(window.mass))
        starts = np.append(0.0, ends[:-1])
        others = np.where(window.mass - starts > window.slack, window.mass - starts, 0.0)
        if window.strict:
            other = laws[1 - risk].floor(window.points(others))
        else:  # an atom that starts at the window's edge lies outside it
            other = np.where(others > 0, laws[1 - risk].right_floor(window.points(others)), np.inf)
        at = int(np.argmin(own + other))
        value = own[at] + other[at] - window.portfolio.rounding * (abs(own[at]) + abs(other[at]))
        # The right quantile where an atom starts is still the atom before it.
        step = 0.0 if window.strict else 4 * float(jumps.slack(min(starts[at], 1 - starts[at])))
        depths = np.array([starts[at] + step, max(others[at] - step, 0.0)])
        return float(value), depths[::-1] if risk else depths, 0.0


class Slopes(NamedTuple):
    """No convolution bound is below `lower`. `drops` and `rise` are as `tangent` defines them."""

    lower: float
    drops: Floats
    rise: float


def tangent(window: Window, depths: Floats, width: float) -> Slopes:
    """With falling densities each g_i is convex, and so is the bound B in the depths and the width.
    It lies above its tangent plane at any point. `depths` has an entry for each distinct law.

        -w dB/db_i = drop_i = g_i(b_i) - g_i(b_i + w)
        -w dB/dw   = rise   = sum of (the mean of g_i over [b_i, b_i + w]) - g_i(b_i + w)

    The plane is least when the whole mass m goes to the steepest of these, s. So

        least B  >=  B - (m s - sum of b_i drop_i - w rise) / w.

    Error: B carries that of its terms. Each slope lies between two values, from the errors of its
    quantiles and means; s is the greatest upper one, and the slopes taken away are the lower ones.
    """
    portfolio, total = window.portfolio, window.portfolio.total
    ends = np.column_stack([depths, depths + width])
    low, high = window.bound(ends, -1), window.bound(ends, +1)
    middle = (low + high) / 2
    top, bottom = ((high - low) / 2 + ROUNDING * np.abs(middle)).T
    means, errors = (table[:, 0] for table in window.mean(depths[:, None], width))
    drops, drop_errors = np.maximum(middle[:, 0] - middle[:, 1], 0.0), top + bottom
    rise, rise_error = max(float(total(means - middle[:, 1])), 0.0), float(total(errors + bottom))
    steepest = max(rise + rise_error, float(np.max(drops + drop_errors)))
    unused = max(window.mass - float(total(depths)) - width, 0.0)
    # The same formula, as a sum of terms that are not negative.
    descent = (float(total(depths * (steepest - drops + drop_errors))) + unused * steepest) / width
    descent += steepest - rise + rise_error
    lower = float(total(means - errors - portfolio.rounding * np.abs(means))) - descent
    return Slopes(lower if math.isfinite(lower) else -math.inf, drops, rise)


class Tangent(Sharp, kind="tangent"):
    """The point at which `tangent` is taken. Identical risks must have equal depths."""

    depths: Floats
    width: float

    @remembered
    def least(self, problem: Problem) -> tuple[float, Floats, float]:
        window, depths, sources = problem.window, self.depths, problem.portfolio.sources
        require(window.convex, "the densities are not known to fall")
        require(depths.shape == (len(sources),), "its depths do not fit the risks")
        of_laws = np.empty(len(problem.portfolio.laws))
        of_laws[sources] = depths
        require((of_laws[sources] == depths).all(), "identical risks have different depths")
        within = depths.sum() + self.width <= window.mass * (1 + ROUNDING)
        require(within and depths.min() >= 0 and self.width > 0, "its intervals leave the window")
        return tangent(window, of_laws, self.width).lower, depths, self.width
