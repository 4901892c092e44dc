"""The greatest mass on which a signed sum can reach a goal.

Tail probabilities ask this directly, and so does a VaR given regimes, of each state.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from riskbounds._dependence.free import intervals, var
from riskbounds._dependence.free.grids import Refinement
from riskbounds._dependence.free.intervals import IntervalSearch
from riskbounds._dependence.free.var_arranger import VarArranger
from riskbounds._marginals import jumps
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.roots import crossing
from riskbounds._support.options import Options
from riskbounds._support.progress import Watch
from riskbounds._verify import convolution
from riskbounds._verify.certificate import End, evident
from riskbounds._verify.convolution import Intervals
from riskbounds._verify.tolerance import Tolerance
from riskbounds._verify.window import Window

# A theorem's probability is found to this step of the logit.
_EXACT_LOGIT = 1e-10
# If the root itself is not attained, logits this far short of it are tried.
_STEPS_BACK = (4 * _EXACT_LOGIT, 1e3 * _EXACT_LOGIT, 1e5 * _EXACT_LOGIT)
# Shares of rtol: for the sketch and the integrals, and for the search over the logit.
_SKETCH_SHARE, _LOGIT_SHARE = 1 / 4, 1 / 50
# Beyond this size, the margin for a threshold's rounding would span whole numbers.
_GREATEST_RAISED = 1e12
# Where nothing better is known, the search for the logit starts here, and with this step.
_FIRST_LOGIT, _FIRST_STEP = -3.0, 2.0
# Root searches need values that are neither 0 nor infinite.
_TINY, _FAR = 1e-300, 1e3


def raised_threshold(portfolio: Portfolio, threshold: float) -> float:
    """The sum exceeds the threshold exactly if it exceeds this."""
    if not portfolio.atomic:
        return threshold
    if portfolio.integral:
        modest = abs(threshold) < _GREATEST_RAISED
        return float(math.floor(jumps.raised_threshold(threshold) if modest else threshold))
    return jumps.raised_threshold(threshold, portfolio.d, portfolio.cancelled)


def goal_of(portfolio: Portfolio, threshold: float, sign: int) -> float:
    """What the signed sum must reach."""
    raised = raised_threshold(portfolio, threshold)
    if sign < 0:
        return -raised
    return raised + 1 if portfolio.integral else math.nextafter(raised, math.inf)


@dataclass(frozen=True)
class Reach:
    """The greatest mass on which a portfolio's signed sum can reach a goal, from both sides."""

    portfolio: Portfolio
    sign: int
    options: Options
    only_standard: bool = False
    thorough: bool = False

    @cached_property
    def search(self) -> IntervalSearch:
        whole = Window(self.portfolio, self.sign, 1.0, 0.0)
        return IntervalSearch(
            whole,
            self.options.rtol * _SKETCH_SHARE,
            self.options.workers,
            self.only_standard,
            self.thorough,
        )

    @property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest signed sum."""
        least, greatest = sorted(
            (self.sign * self.portfolio.total(self.portfolio.supports)).tolist()
        )
        return least, greatest

    def estimate(
        self, goal: float, guess: float = _FIRST_LOGIT, step: float = _FIRST_STEP
    ) -> float:
        """The logit of the mass, by the sketch."""
        aim = goal - tuning.BELOW_WHOLE if self.portfolio.integral else goal
        return self.search.logit_below(
            aim, self.sign * guess, step, self.options.rtol * _LOGIT_SHARE
        )

    def outer(self, goal: float, logit: float) -> tuple[Window, End, Intervals] | None:
        """A window, at the logit or a little beyond, whose bound is proven to be below the goal."""
        step = self.options.rtol * _LOGIT_SHARE
        while logit <= tuning.TAIL_LOGIT:
            window = self.search.window_at(logit)
            proposal = self.search.at(window.mass)[0]
            end = convolution.bound(window, proposal, self.options.integration * _SKETCH_SHARE)
            if self.sign * end.value < goal:
                return window, end, proposal
            excess = self.sign * end.value - self.search.at(window.mass)[1]
            # Aim lower by as much as the sketch was off.
            further = (
                self.estimate(goal - excess, self.sign * logit, 4 * step)
                if math.isfinite(excess)
                else logit
            )
            logit, step = max(further, logit + step), 4 * step
        return None

    def by_theorem(
        self, goal: float, logit: float
    ) -> tuple[float, tuple[Window, End] | None] | None:
        """Where the bound is sharp: the logit of a mass attained, and a window as in `outer`."""
        rtol, size = self.options.integration * _SKETCH_SHARE, abs(goal) or _TINY
        attained, outer = -math.inf, None

        def excess(logit: float) -> float:
            nonlocal attained, outer
            window = self.search.window_at(logit)
            if (sharp := intervals.by_theorem(window, rtol)) is None:
                raise LookupError
            end = var.sharp_end(window, sharp, rtol)
            if sharp.value >= goal:
                attained = max(attained, logit)
            distance = max(abs(math.asinh((self.sign * end.value - goal) / size)), _TINY)
            if not self.sign * end.value < goal:
                return min(distance, _FAR)
            if outer is None or logit < math.log(outer[0].mass / outer[0].rest):
                outer = window, end
            return -distance

        limits = self.search.least_logit, tuning.TAIL_LOGIT
        try:
            root = min(
                crossing(excess, logit, 10 * self.options.rtol, limits, _EXACT_LOGIT), limits[1]
            )
            for step in _STEPS_BACK:
                if attained < root - step and root > limits[0]:
                    excess(root - step)
        except LookupError:
            return None
        return attained, outer

    def arranged(
        self, window: Window, goal: float, watch: Watch, most_cells: float = math.inf
    ) -> Bracket:
        """Arrange a window until its least signed sum reaches the goal, or stops rising."""
        proposal, bound = self.search.at(window.mass)
        spare = max(bound - goal, 0.0) * (1 - 1e-9)
        aim = evident(self.sign * (goal + spare), "")
        bracket = Bracket(self.sign, aim, Tolerance(1.0, lambda *_: spare), watch.silent)
        bracket.goal = goal
        arranger = VarArranger(window, self.options)
        refinement = Refinement(arranger, bracket, arranger.rows_for(proposal, spare))
        refinement.grow(most_cells)
        return bracket
