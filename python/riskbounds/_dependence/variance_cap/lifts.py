"""The grids, lifts and masses that are tried under a cap on the variance.

A sum with two values, `lift` apart, of which the upper has the mass m, has the variance

    m (1 - m) lift^2.

So an arrangement's variance is nearly a straight line in the square of the lift that it aims at,
and a secant search finds the greatest lift that obeys the cap. Each round has a finer grid.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from riskbounds._dependence.free import solver
from riskbounds._dependence.variance_cap.arranger import LiftArranger
from riskbounds._dependence.variance_cap.candidates import Candidates
from riskbounds._dependence.variance_cap.trusted import moments
from riskbounds._marginals.levels import Span
from riskbounds._measures.objectives import Convex
from riskbounds._search.bracket import Bracket
from riskbounds._search.refinement import COSTLY_CELLS, LEAST_GAIN, Round, Rounds, refine
from riskbounds._support import resources
from riskbounds._verify.checker import Answer
from riskbounds._verify.coupling import Bands, RowCoupling
from riskbounds._verify.layers import FACTOR
from riskbounds._verify.window import Window

# Grids have these rows before they are cut finer, and at least one on each side of the level.
_LEAST_ROWS, _FIRST_ROWS, _GROWTH = 16, 256, 4
_MOST_ROWS, _MOST_CELLS, _BYTES_PER_CELL = 2**15, 2**23, 100
# A grid of more cells gets no second chance to close a gap of under this share.
_SMALL_GRID_CELLS, _SMALL_GAP = 2**18, 0.05
# The lifts that are tried on one grid, and the masses for a tail probability.
_LIFTS, _MASSES = 8, 8
# A greater lift that adds less than this share to the variance has nothing more to give.
_SATURATED = 1e-3
# A variance further below the cap than this share is always worth improving on.
_NEAREST = 0.02
# The search goes on until the gap is this many times rtol of the outer end's distance to the mean.
_DISTANCE_RTOLS = 10


class LiftSearch:
    def __init__(self, candidates: Candidates) -> None:
        self.candidates, self._bracket, problem = candidates, candidates.bracket, candidates.problem
        portfolio, options = problem.portfolio, self._bracket.options
        flat = not isinstance(problem.objective, Convex)
        self.arranger = LiftArranger(portfolio, candidates.reader, options, flat)
        per_row = _BYTES_PER_CELL * FACTOR * (portfolio.d + 1)
        resources.within_memory(
            _LEAST_ROWS * per_row,
            options.memory_limit,
            f"The coarsest grid for {portfolio.d:,} risks",
        )
        useful = max(min(_MOST_ROWS, _MOST_CELLS // (FACTOR * portfolio.d)), _LEAST_ROWS)
        self._useful_rows, self.most_rows = useful, int(min(useful, options.memory_limit / per_row))
        self.first_rows = min(_FIRST_ROWS, self.most_rows)
        # The last lift, as a multiple of the one with which two values just meet the cap.
        self._stretch = 1.0

    def reduce_variance(self, answer: Answer) -> None:
        """Offer the coupling of an answer without a cap, with its other levels evened out."""
        candidates, bracket, coupling = self.candidates, self._bracket, answer.proposal.coupling
        portfolio = candidates.problem.portfolio
        # After a theorem, the coupling takes a search, with a row or more for each risk.
        if coupling is None and portfolio.d**2 <= _MOST_CELLS:
            options = replace(bracket.options, theorems=False)
            coupling = solver.solve(Bracket(answer.problem, options, bracket.watch.silent)).coupling
        if (
            not isinstance(coupling, RowCoupling)
            or len(coupling.masses(portfolio)) * portfolio.d > _MOST_CELLS
        ):
            return
        below, width, _ = map(float, coupling.span(portfolio).masses)
        if not below:
            candidates.offer(coupling)
        elif (
            moments.mean_square(coupling, portfolio, candidates.reader, candidates.mean)
            <= candidates.cap.limit
        ):
            for rows in (self.first_rows, FACTOR * self.first_rows):
                rest = self.arranger.even(rows, Span(0.0, below, width))
                if candidates.offer(Bands((coupling, rest))) <= candidates.cap.limit:
                    return

    def even_out(self) -> None:
        """Finer and finer grids for the least variance, until one obeys the cap."""
        refine(self._bracket, self._even_grids())

    def _even_grids(self) -> Rounds:
        rows = self.first_rows
        while self._bracket.coupling is None and rows < self.most_rows * FACTOR:
            yield Round(cheap=True, growth=FACTOR)
            rows = min(rows * FACTOR, self.most_rows * FACTOR)
            self.candidates.offer(self.arranger.even(rows))

    @property
    def _distance(self) -> float:
        """From the mean to the outer end, which is what the cap decides."""
        return self._bracket.upper - self.candidates.mean

    @property
    def _overdraft(self) -> float:
        """A tail probability may exceed the cap by this share, since a blend then loses no more
        than a smaller mass would. So its lifts need not be found exactly."""
        if self.candidates.window or not self.candidates.cap.limit:
            return 0.0
        return _NEAREST * max(1 - self.candidates.min_variance / self.candidates.cap.limit, 0.0)

    def grow(self) -> None:
        bracket = self._bracket
        # A value near 0 is allowed a gap that may dwarf its distance.
        if (
            self.candidates.window
            and 0 < _DISTANCE_RTOLS * self._distance * bracket.problem.rtol < bracket.aim
        ):
            bracket.fixed_gap = _DISTANCE_RTOLS * self._distance * bracket.problem.rtol
        refine(bracket, self._finer_grids())
        bracket.fixed_gap = None

    def _finer_grids(self) -> Rounds:
        bracket, window = self._bracket, self.candidates.window
        mass = window.mass if window else bracket.problem.exceedance.masses(bracket.upper)[0]
        smaller = max(min(mass, 1 - mass), 1e-300) if window or 0 < mass < 1 else 0.5
        rows, idle = int(min(max(self.first_rows, 1.5 / smaller), self.most_rows)), False
        # A tail probability needs several searches on each grid.
        useful, most = (
            each if window else max(rows, each // _GROWTH)
            for each in (self._useful_rows, self.most_rows)
        )
        upcoming = Round()
        while True:
            yield upcoming
            gap = bracket.gap
            if window:
                self._best_lift(window, rows)
            else:
                mass = self._best_mass(mass, rows)
            if rows * (1.5 if window else 2.5) > useful:  # a grid hardly finer is not worth it
                return
            # A small grid earns a second chance.
            cells = rows * _GROWTH * FACTOR * bracket.problem.portfolio.d
            cheap = not idle and rows * _GROWTH**2 <= most
            idle = not bracket.gap < (1 - LEAST_GAIN) * gap
            if idle and cells > _SMALL_GRID_CELLS:
                cheap = cheap and self.candidates.leaves_more_than(_SMALL_GAP)
            size = math.inf if rows * 1.5 > most else 0.0
            rows, upcoming = min(rows * _GROWTH, most), Round(None, cheap, COSTLY_CELLS, size)

    def _best_lift(self, window: Window, rows: int) -> float:
        """Seek the greatest lift that obeys the cap. For a tail probability, it returns the
        quantile that this reaches."""
        candidates, bracket, cap = self.candidates, self._bracket, self.candidates.cap.limit
        if not cap:
            return -math.inf
        cap += self._overdraft * cap
        n, count = self.arranger.grid(window, rows)
        spread = count * (n - count) / n**2  # the variance of a lift of 1
        unit = math.sqrt(cap / spread) if spread else 0.0
        # Variances as shares of the cap, against the squares of the stretches: nearly a line.
        low = 0.0, candidates.min_variance / cap
        high: tuple[float, float] | None = None
        square, reached = self._stretch**2, -math.inf
        # Closer to the cap than this would gain little, beside the gap that is left.
        near = max(bracket.problem.rtol, 4 / n)
        if candidates.window and self._distance > 0:
            near = max(
                near, min(max(bracket.allowed, bracket.gap / 4) / self._distance / 2, _NEAREST)
            )
        elif not candidates.window:
            near = max(near, self._overdraft)
        last = low
        for _ in range(_LIFTS):
            coupling = self.arranger.lifted(n, count, unit * math.sqrt(square))
            share = candidates.offer(coupling) / cap
            if share <= 1:
                if not candidates.window:
                    reached = max(reached, coupling.floors(bracket.problem).reached(window))
                self._stretch = math.sqrt(square)
                if share > 1 - near or (low[0] and share - low[1] < _SATURATED * share):
                    break
                low = square, share
            elif high and last is high and high[1] - share < _SATURATED * share:
                break  # the grid is too coarse for any lift
            else:
                high = square, share
            before, last = last, low if share <= 1 else (high or low)
            if bracket.finished or not unit or not math.isfinite(share):
                break
            aim = 1 - near / 2
            if high is None:
                short = aim / max(share, 1e-9)  # a constant sum has no variance at all
                square *= short if share > 0.9 else min(max(short**2, 2), 16)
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
        problem, mean = self.candidates.problem, self.candidates.mean
        goal, strict = problem.exceedance.goal, not problem.objective.negated
        limit = math.log(rows)
        logit = float(np.clip(scipy.special.logit(mass), -limit, limit))
        # No mass beyond the bracket's ends can gain anything.
        low, high = self._logit_of(self._bracket.lower), self._logit_of(self._bracket.upper)
        found, distance, high = mass, goal - mean, high + self._overdraft
        for attempt in range(_MASSES):
            row = 1 / (rows * scipy.special.expit(-abs(logit)))  # what one row adds to the logit
            logit = max(logit, min(low + row, (low + high) / 2)) if math.isfinite(low) else logit
            masses = scipy.special.expit([logit, -logit]).tolist()
            reached = self._best_lift(Window(problem.portfolio, masses[0], masses[1], strict), rows)
            if reached >= goal:
                low, found = logit, masses[0]
            else:
                high = logit
            low = max(low, self._logit_of(self._bracket.lower))
            # In Cantelli's bound, the odds go with the inverse square of the distance to the mean.
            ratio = (
                (reached + problem.portfolio.integral / 2 - mean) / distance
                if distance > 0
                else math.nan
            )
            step = 2 * math.log(ratio) if ratio > 0 else math.copysign(1.0, reached - goal)
            if self._bracket.finished or high - low < 2 * row / FACTOR:
                break
            logit += 1.5**attempt * step - (reached < goal) * row
            if not low < logit < high:
                logit = (low + high) / 2 if math.isfinite(low + high) else logit + 0.5
            if abs(logit) > limit + 1:
                break
        return found

    def _logit_of(self, end: float) -> float:
        mass, rest = self._bracket.problem.exceedance.masses(end)
        return float(np.log(mass) - np.log(rest))
