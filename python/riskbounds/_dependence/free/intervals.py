"""The search for the depths b_i and the width w of the convolution bound:

    minimise   the sum over i of (the mean of g_i over [b_i, b_i + w])
    such that  b_1 + ... + b_d + w <= m.

Where a theorem says that the least bound is attained, it also says where. Otherwise `cpp/search/`
shares the mass out among the risks for each width that it tries, on a sketch of the quantiles.
"""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np

from riskbounds import _core
from riskbounds._dependence.free import falling, sketch
from riskbounds._marginals import jumps
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.roots import crossing
from riskbounds._support.cached import cached_property
from riskbounds._support.options import Options
from riskbounds._support.types import Floats
from riskbounds._verify import checker
from riskbounds._verify.convolution import Convolution
from riskbounds._verify.problem import Problem
from riskbounds._verify.sharpness import Corner, Pair, Sharp
from riskbounds._verify.window import Window

# The depths, their width, and about the bound that they give.
_Found: TypeAlias = tuple[Floats, float, float]

# The best width's share of the mass hardly moves while the mass's logit moves this far.
_NEARBY = 0.1
# The search for a mass tries no more widths than this.
_MOST_WIDTHS = 6
# A thorough search has the sketch for an rtol this many times finer.
_THOROUGH = 30
# A depth or a width below this share of the window is next to nothing.
_SLIVER = 1e-4
# Shares of the window, and the width of the step that each stands for. The first is doubled, since
# a quantile may go on rising within the sliver.
_SHARES = np.array([_SLIVER, 1e-3, 4e-3, 0.015, 0.04, 0.1, 0.2, 0.35, 0.55, 0.75, 1.0])
_STEP_WIDTHS = np.diff(np.append(-_SHARES[1], _SHARES[1:]))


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
    values = window.bound(window.mass * _SHARES, +1)
    top, bottom = values[:, 0], values[:, -1]
    # Steps above the quantiles mostly tell, and cost less than the means.
    steps = ((values[:, :-1] - values[:, -1:]) * _STEP_WIDTHS).sum(axis=1)
    if (top - bottom).max() > portfolio.total(steps):
        return None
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
    _searched: dict[float, _Found] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def of(cls, bracket: Bracket, thorough: bool = False) -> "IntervalSearch":
        problem = bracket.problem
        return cls(problem.window, problem.rtol, bracket.options, thorough=thorough)

    @cached_property
    def _sketch(self) -> _core.Sketches:
        rtol = self.rtol / (_THOROUGH if self.thorough else 1)
        return sketch.sketch(self.window, rtol, self.options.memory_limit)

    def _least_width(self, mass: float) -> float:
        """For a right quantile, a width of 0 would read the atom before each jump."""
        return 0.0 if self.window.strict else 8 * float(jumps.slack(mass))

    def _search(self, mass: float) -> _Found:
        if mass not in self._searched:
            self._searched[mass] = _core.find_intervals(
                self._sketch,
                mass - self.window.reserve,
                self._least_width(mass),
                self.only_standard,
                self.thorough,
                sketch.finest_stride(self.rtol),
                self.options.workers,
            )
        return self._searched[mass]

    def _as_at(self, searched: float, mass: float) -> _Found:
        """With the width's share of the mass as it is best at another mass."""
        found = self._search(searched)
        if mass == searched:
            return found
        width = max(min(found[1] / searched, 1.0) * (mass - self.window.reserve), 0.0)
        return _core.find_depths(
            self._sketch,
            mass - self.window.reserve,
            max(width, self._least_width(mass)),
            sketch.finest_stride(self.rtol),
        )

    def at(self, mass: float, quickly: bool = False) -> tuple[Convolution, float]:
        """Good intervals, and about the bound that they give. `quickly` takes the width from a
        mass nearby, if one has been searched."""
        nearest = min(self._searched, key=lambda each: abs(each - mass), default=mass)
        near = quickly and abs(nearest - mass) <= _NEARBY * min(mass, 1 - mass)
        depths, width, value = self._as_at(nearest if near else mass, mass)
        return Convolution(depths, width), value

    def window_at(self, logit: float) -> Window:
        return Window(self.window.portfolio, _mass_at(logit), _mass_at(-logit), self.window.strict)

    @property
    def least_logit(self) -> float:
        reach = self.window.portfolio.top_reach
        return max(math.log(4 * reach) if reach else -math.inf, -tuning.TAIL_LOGIT)

    def logit_below(self, goal: float, guess: float, step: float, xtol: float) -> float:
        """About the logit of the least mass at which the bound is below `goal`; inf for none."""
        size, limits = abs(goal) or 1e-300, (self.least_logit, tuning.TAIL_LOGIT)

        def excess(searched: float | None, logit: float) -> float:
            mass = _mass_at(logit)
            value = self._as_at(mass if searched is None else searched, mass)[2]
            distance = math.asinh((value - goal) / size)
            return distance if abs(distance) > 0 else 1e-300  # what is not a number is not below

        if self.thorough:
            return crossing(partial(excess, None), guess, step, limits, xtol)
        # By turns: the best width for a mass, and the least mass for that width.
        logit = min(max(guess, limits[0]), limits[1])
        for _ in range(_MOST_WIDTHS):
            root = crossing(partial(excess, _mass_at(logit)), logit, step, limits, xtol)
            if (moved := abs(min(root, limits[1]) - logit)) <= 2 * xtol:
                break
            logit, step = min(root, limits[1]), min(step, max(moved / 20, xtol))
        return root


def _mass_at(logit: float) -> float:
    return 1 / (1 + math.exp(-logit))
