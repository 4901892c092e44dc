"""The search for the depths b_i and the width w of the convolution bound:

    minimise   the sum over i of (the mean of g_i over [b_i, b_i + w])
    such that  b_1 + ... + b_d + w <= m.

Where a theorem says that the least bound is attained, it also says where. Otherwise `cpp/search/`
shares the mass out among the risks for each width that it tries, on a sketch of the quantiles.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskbounds import _core
from riskbounds._dependence.free import falling, sketch
from riskbounds._marginals import jumps
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.roots import crossing
from riskbounds._support import logistic
from riskbounds._support.options import Options
from riskbounds._verify import checker
from riskbounds._verify.convolution import Convolution
from riskbounds._verify.problem import Problem
from riskbounds._verify.sharpness import Corner, Pair, Sharp
from riskbounds._verify.window import Window

# A thorough search has the sketch for an rtol this many times finer.
_THOROUGH = 30
# A depth or a width below this share of the window is next to nothing.
_SLIVER = 1e-4


def by_theorem(problem: Problem) -> tuple[Sharp, Convolution] | None:
    """Both ends, if a theorem says that the least bound is attained."""
    window, portfolio = problem.window, problem.portfolio
    sharp: Sharp | None = Pair() if portfolio.d == 2 and portfolio.atomic_laws else None
    bounds = []
    if portfolio.d == 1 or window.concave:
        sharp = Corner()
    elif window.convex and (found := falling.minimum(window)):
        sharp, bounds = found[0], [found[1]]
    if sharp is None:
        return None
    (least,) = bounds = bounds or [Convolution(*sharp.least(problem)[1:])]
    if 0 < least.width < _SLIVER * window.mass:  # where the width tends to 0, 0 does better
        bounds.append(Convolution(least.depths * (window.mass / least.depths.sum()), 0.0))
    return sharp, min(bounds, key=lambda each: checker.outer_end(each, problem).value)


def whole_window(window: Window) -> tuple[Convolution, float] | None:
    """The whole window and the sum of the risks' means on it, if they look able to even out to it.

    They cannot if one of them, near its top, exceeds that sum with all the others at their bottom.
    """
    portfolio = window.portfolio
    if portfolio.d < tuning.MANY_RISKS or window.reach.any():
        return None
    top, bottom = window.bound(window.mass * np.array([_SLIVER, 1.0]), +1).T
    means = window.mean(np.zeros(1), window.mass).value[:, 0]
    spare = min(portfolio.total(means - bottom), portfolio.total(top - means))
    if not (top - bottom).max() < spare:
        return None
    return Convolution(np.zeros(portfolio.d), window.mass), float(portfolio.total(means))


@dataclass(frozen=True)
class IntervalSearch:
    """Searches one sketch of a window, at the window's mass or at any smaller one."""

    window: Window
    rtol: float
    options: Options
    only_standard: bool = False
    thorough: bool = False

    @classmethod
    def of(cls, bracket: Bracket, thorough: bool = False) -> "IntervalSearch":
        problem = bracket.problem
        return cls(problem.window, problem.rtol, bracket.options, thorough=thorough)

    @cached_property
    def _sketch(self) -> _core.Sketches:
        rtol = self.rtol / (_THOROUGH if self.thorough else 1)
        return sketch.sketch(self.window, rtol, self.options.memory_limit)

    def at(self, mass: float) -> tuple[Convolution, float]:
        """Good intervals, and about the bound that they give."""
        # For a right quantile, a width of 0 would read the atom before each jump.
        least_width = 0.0 if self.window.strict else 8 * float(jumps.slack(mass))
        depths, width, value = _core.find_intervals(
            self._sketch,
            mass - self.window.reserve,
            least_width,
            self.only_standard,
            self.thorough,
            sketch.finest_stride(self.rtol),
            self.options.workers,
        )
        return Convolution(depths, width), value

    def window_at(self, logit: float) -> Window:
        mass, rest = logistic.expit([logit, -logit]).tolist()
        return replace(self.window, mass=mass, rest=rest)

    @property
    def least_logit(self) -> float:
        reach = float(self.window.portfolio.total(self.window.reach))
        return max(math.log(4 * reach) if reach else -math.inf, -tuning.TAIL_LOGIT)

    def logit_below(self, goal: float, guess: float, step: float, xtol: float) -> float:
        """About the logit of the least mass at which the bound is below `goal`; inf for none."""
        size = abs(goal) or 1e-300

        def excess(logit: float) -> float:
            value = self.at(float(logistic.expit(logit)))[1]
            return math.asinh((value - goal) / size) or 1e-300

        return crossing(excess, guess, step, (self.least_logit, tuning.TAIL_LOGIT), xtol)
