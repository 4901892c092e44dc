"""The grids, lifts and masses that are tried under a cap on the variance."""

import math
from dataclasses import replace

import numpy as np
import scipy

from riskbounds._dependence.free import solver as _solvers
from riskbounds._dependence.variance_cap.arranger import Lifter
from riskbounds._dependence.variance_cap.candidates import Offers
from riskbounds._dependence.variance_cap.evidence import Pieces
from riskbounds._dependence.variance_cap.trusted.moments import Reader, Rows
from riskbounds._evidence.joint_law import RowLaw
from riskbounds._marginals import spacing
from riskbounds._marginals.levels import Span
from riskbounds._measures.spectral import ES
from riskbounds._support import resources
from riskbounds._support.allowances import REMOTEST_LOGIT
from riskbounds._verify.layers import FACTOR
from riskbounds._verify.problem import Answer, Problem
from riskbounds._verify.window import Window

# Grids have these rows before they are cut finer, and at least one on each side of the level.
_LEAST_ROWS, _FIRST_ROWS, _GROWTH = 16, 256, 4
_MOST_ROWS, _MOST_CELLS, _BYTES_PER_CELL = 2**15, 2**23, 100
# A finer grid must have closed this share of the gap, for another to be tried.
_LEAST_GAIN = 0.25
# The lifts that are tried on one grid, and the masses for a tail probability.
_LIFTS, _MASSES = 8, 6
# A greater lift that adds less than this share to the variance has nothing more to give.
_SATURATED = 1e-3
# A variance further below the cap than this share is always worth improving on.
_NEAREST = 0.02
# The search goes on until the gap is this many times rtol of the outer end's distance to the mean.
_DISTANCE_RTOLS = 10
_ENDLESS_CELL_STEP = 0.25


class CappedSearch:
    """Proposes joint laws to `offers`, on finer and finer grids."""

    def __init__(self, offers: Offers) -> None:
        problem = offers.problem
        portfolio, options = problem.portfolio, problem.options
        self.offers, self._bracket = offers, offers.bracket
        parts = spacing.levels(_ENDLESS_CELL_STEP, REMOTEST_LOGIT, REMOTEST_LOGIT)
        self._reader = Reader(portfolio, problem.sign, parts, options.integration)
        self.lifter = Lifter(self._reader, options, flat=not isinstance(problem.measure, ES))
        per_row = _BYTES_PER_CELL * FACTOR * (portfolio.d + 1)
        resources.within_memory(
            _LEAST_ROWS * per_row,
            options.memory_limit,
            f"The coarsest grid for {portfolio.d:,} risks",
        )
        useful = max(min(_MOST_ROWS, _MOST_CELLS // (FACTOR * portfolio.d)), _LEAST_ROWS)
        self.most_rows = int(min(useful, options.memory_limit / per_row))
        self._short_of_memory = self.most_rows < useful
        self.first_rows = min(_FIRST_ROWS, self.most_rows)
        # The last lift, as a multiple of the one with which two values just meet the cap.
        self._stretch = 1.0

    def calm_down(self, answer: Answer, problem: Problem | None = None) -> None:
        """Offer the law of an answer without a cap, with its other levels evened out."""
        problem = problem or self.offers.problem
        if answer.joint is None:  # a theorem gave the value
            options = replace(problem.options, theorems=False)
            answer = _solvers.solve(replace(problem, options=options, watch=problem.watch.silent))
        law, d = answer.joint, problem.portfolio.d
        if not isinstance(law, RowLaw) or len(law.row_masses()) * d > _MOST_CELLS:
            return
        inside = Pieces([law], self._reader.of_law(law))
        below, width, above = map(float, law.span.masses)
        if not below and not above:
            least_es = isinstance(problem.measure, ES) and problem.sign < 0
            self.offers(inside, answer.attained if least_es else math.inf)
            return
        outside = Span(0.0, below, width) if below else Span(width, above, 0.0)
        own, rows = inside.rows.mean_square(self.offers.centre), self.first_rows
        while own <= self.offers.cap and rows <= FACTOR * self.most_rows:
            rest = self.lifter.even(rows, outside)
            both = Pieces([law, *rest.laws], Rows.joined([inside.rows, rest.rows]))
            if self.offers(both) <= self.offers.cap or rows > self.first_rows:
                return
            rows *= FACTOR

    @property
    def _distance(self) -> float:
        """From the mean to the outer end, which is what the cap decides."""
        return self.offers.problem.sign * self._bracket.outer.value - self.offers.centre

    @property
    def _wanted(self) -> float:
        """The gap to reach. A value near 0 is allowed one that may dwarf its distance."""
        bracket = self._bracket
        if not self.offers.window or not self._distance > 0:
            return bracket.allowed
        return min(bracket.allowed, _DISTANCE_RTOLS * bracket.tolerance.rtol * self._distance)

    @property
    def _finished(self) -> bool:
        bracket = self._bracket
        return bracket.finished and (bracket.gap <= self._wanted or bracket.watch.expired)

    def grow(self) -> None:
        bracket, window = self._bracket, self.offers.window
        problem, rows, flat_steps = self.offers.problem, self.first_rows, 0
        outer = bracket.outer.value
        mass = window.mass if window else outer if problem.sign > 0 else 1 - outer
        smaller = max(min(mass, 1 - mass), 1e-300) if window or 0 < mass < 1 else 0.5
        rows = int(min(max(rows, 1.5 / smaller), self.most_rows))
        # A tail probability needs several searches on each grid.
        most = self.most_rows if window else max(rows, self.most_rows // _GROWTH)
        while not self._finished:
            gap = bracket.gap
            if window:
                self._best_lift(window, rows)
            else:
                mass = self._best_mass(mass, rows)
            flat_steps = 0 if gap - bracket.gap > _LEAST_GAIN * gap else flat_steps + 1
            if rows * 1.5 > most or flat_steps >= 2 or (flat_steps and rows * _GROWTH**2 > most):
                bracket.out_of_memory = self._short_of_memory and not flat_steps
                return
            rows = min(rows * _GROWTH, most)

    def _best_lift(self, window: Window, rows: int) -> float:
        """Seek the greatest lift that obeys the cap. Returns the signed VaR that it reaches."""
        offers, bracket = self.offers, self._bracket
        n, count = self.lifter.grid(window, rows)
        spread = count * (n - count) / n**2  # the variance of a lift of 1
        unit = math.sqrt(offers.cap / spread) if spread else 0.0
        # Variances as shares of the cap, against the squares of the stretches: nearly a line.
        assert offers.calmest
        low = 0.0, offers.calmest[0] / offers.cap
        high: tuple[float, float] | None = None
        square, reached = self._stretch**2, -math.inf
        # Closer to the cap than this would gain little, beside the gap that is left.
        near = max(offers.problem.options.rtol, 4 / n)
        if offers.window and self._distance > 0:
            near = max(near, min(max(self._wanted, bracket.gap / 4) / self._distance / 2, _NEAREST))
        last = low
        for _ in range(_LIFTS):
            law = self.lifter.lifted(n, count, unit * math.sqrt(square))
            share = offers(law) / offers.cap
            if share <= 1:
                reached = max(reached, law.rows.floors.reached(window))
                self._stretch = math.sqrt(square)
                if share > 1 - near or (low[0] and share - low[1] < _SATURATED * share):
                    break
                low = square, share
            elif high and last is high and high[1] - share < _SATURATED * share:
                break  # the grid is too coarse for any lift
            else:
                high = square, share
            before, last = last, low if share <= 1 else (high or low)
            if self._finished or not unit or not math.isfinite(share):
                break
            aim = 1 - near / 2
            if high is None:
                square *= aim / share if share > 0.9 else min(max((aim / share) ** 2, 2), 16)
            elif low[1] < aim:
                step = (aim - low[1]) / (high[1] - low[1])
                slope = (last[1] - before[1]) / ((last[0] - before[0]) or math.inf)
                square = last[0] + (aim - last[1]) / slope if slope > 0 else math.nan
                if not low[0] < square < high[0]:  # the secant has left the bracket
                    square = low[0] + step * (high[0] - low[0])
            else:
                break
        return reached

    def _best_mass(self, mass: float, rows: int) -> float:
        """Seek the greatest mass on which the goal is reached, by its logit; and return it."""
        offers, problem = self.offers, self.offers.problem
        limit = math.log(rows)
        logit = float(np.clip(scipy.special.logit(mass), -limit, limit))
        low, high, distance = -math.inf, math.inf, offers.goal - offers.centre
        for attempt in range(_MASSES):
            masses = scipy.special.expit([logit, -logit]).tolist()
            reached = self._best_lift(Window(problem.portfolio, problem.sign, *masses), rows)
            low, high = (logit, high) if reached >= offers.goal else (low, logit)
            # In Cantelli's bound, the odds go with the inverse square of the distance to the mean.
            ratio = (reached - offers.centre) / distance if distance > 0 else math.nan
            step = 2 * math.log(ratio) if ratio > 0 else math.copysign(1.0, reached - offers.goal)
            if self._bracket.finished or high - low < 4 / (rows * min(masses)) / FACTOR:
                break
            logit += 1.5**attempt * step - (step < 0) / (rows * min(masses))
            if not low < logit < high:
                logit = (low + high) / 2 if math.isfinite(low + high) else logit + 0.5
            if abs(logit) > limit + 1:
                break
        return float(scipy.special.expit(low)) if math.isfinite(low) else mass
