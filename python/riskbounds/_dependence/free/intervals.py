"""The search for the intervals of the convolution bound. `cpp/search/` does the work."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from riskbounds import _core
from riskbounds._dependence.free import falling, sketch
from riskbounds._marginals import jumps
from riskbounds._search import tuning
from riskbounds._search.roots import crossing
from riskbounds._verify import sharpness
from riskbounds._verify.convolution import Intervals
from riskbounds._verify.sharpness import Attained
from riskbounds._verify.window import Window


def by_theorem(window: Window, rtol: float) -> Attained | None:
    """The least bound, where a theorem says that it is attained."""
    return sharpness.attained(window, rtol, falling.minimum)


def whole_window(window: Window) -> tuple[Intervals, float] | None:
    """The whole window and the sum of the risks' means on it, if they look able to even out to it.

    They cannot if one of them, near its top, exceeds that sum with all the others at their bottom.
    """
    portfolio = window.portfolio
    if portfolio.d < tuning.MANY_RISKS or window.reach.any():
        return None
    top, bottom = window.bound(window.mass * np.array([1e-4, 1.0]), +1).T
    means = window.mean(np.zeros(1), window.mass)[0][:, 0]
    spare = min(portfolio.total(means - bottom), portfolio.total(top - means))
    if not (top - bottom).max() < spare:
        return None
    return Intervals(np.zeros(portfolio.d), window.mass), float(portfolio.total(means))


@dataclass(frozen=True)
class IntervalSearch:
    """Searches one sketch of a window, at the window's mass or at any smaller one."""

    window: Window
    rtol: float
    workers: int = 1
    only_standard: bool = False
    thorough: bool = False

    @cached_property
    def _sketch(self) -> _core.Sketches:
        return sketch.sketch(
            self.window, self.rtol / (tuning.THOROUGH_SKETCH if self.thorough else 1)
        )

    def at(self, mass: float) -> tuple[Intervals, float]:
        """Good intervals, and about the signed bound that they give."""
        # From the bottom, a width of 0 would read the atom before each jump.
        least_width = 0.0 if self.window.sign > 0 else 8 * float(jumps.slack(mass))
        depths, width, value = _core.find_intervals(
            self._sketch,
            mass,
            least_width,
            self.only_standard,
            self.thorough,
            sketch.finest_stride(self.rtol),
            self.workers,
        )
        return Intervals(depths, width), value

    def window_at(self, logit: float) -> Window:
        mass, rest = scipy.special.expit([logit, -logit]).tolist()
        return replace(self.window, mass=mass, rest=rest)

    @property
    def least_logit(self) -> float:
        reach = float(self.window.portfolio.total(self.window.reach))
        return max(math.log(4 * reach) if reach else -math.inf, -tuning.TAIL_LOGIT)

    def logit_below(self, goal: float, guess: float, step: float, xtol: float) -> float:
        """About the logit of the least mass at which the bound is below `goal`; inf for none."""
        size = abs(goal) or 1e-300

        def excess(logit: float) -> float:
            value = self.at(float(scipy.special.expit(logit)))[1]
            return math.asinh((value - goal) / size) or 1e-300

        return crossing(excess, guess, step, (self.least_logit, tuning.TAIL_LOGIT), xtol)
