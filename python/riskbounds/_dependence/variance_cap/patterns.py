"""Couplings of atoms under a cap, from a linear program over the patterns of `cells`.

    maximise   the total mass of the patterns whose sum reaches an aim
    such that  every cell is used with its own mass, and the cross moments stay within the cap's.

A VaR is the greatest aim that gets enough mass. For an ES, each pattern may count towards the tail
or not, the tail has its mass, and its mean is maximised. The dual's prices lead to new patterns.
Equal rows are too coarse for the tails of sparse losses, and this has none.
"""

import math

import numpy as np
import scipy

from riskbounds import _core
from riskbounds._dependence.variance_cap.candidates import Candidates
from riskbounds._dependence.variance_cap.cells import CELLS, Cells, cells_each
from riskbounds._dependence.variance_cap.centres import measured
from riskbounds._dependence.variance_cap.trusted.cross_moments import from_least
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._search import tuning
from riskbounds._search.effort import Effort
from riskbounds._search.simplex import Seen, Simplex
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.problem import Problem
from riskbounds._verify.window import Window

_MOST_RISKS, _MOST_CELLS = 100, 512
# The lattice of sums has so many steps up to the aim, unless that makes more than so many in all.
# It reaches this many times as far as the aim, or as Cantelli's bound.
_STEPS_TO_AIM, _MOST_STEPS, _LATTICE_REACH = 256, 768, 1.5
_BYTES_PER_STEP_AND_CELL = 40
# The cost of exceeding the cap by all of itself, in units of the event's mass.
_OVERDRAFT_COST = 1e2
# The searches for patterns: in all, and for one aim. Two in a row must gain this share.
_ROUNDS, _ROUNDS_PER_AIM, _LEAST_GAIN = 32, 24, 2e-3
_LEAST_PRICE = 1e-4
# The aims for a VaR: the first lies this share of `_scale` short of the outer end, and the last
# is within that share of the best.
_AIMS, _FIRST_AIM, _NEAR_AIM = 6, 0.04, 0.01
# A plan whose variance misses the cap is solved again, with this much more than the miss.
_CORRECTIONS, _OVERCORRECTION = 3, 1.25
# Variance that a plan leaves unused is worth another solution from this share of the cross moments.
_UNUSED_SHARE = 0.01


def is_sparse(problem: Problem) -> bool:
    """Whether the risks are at one end at least half of the time, on average."""
    portfolio = measured(problem)
    at_end = np.array([masses[-1] for _, _, masses in from_least(portfolio)])
    return bool(2 * portfolio.total(at_end) >= portfolio.d)


def fits(problem: Problem, memory_limit: float) -> bool:
    """Only sparse risks get more than the usual cells, since grids suit the others."""
    if not problem.portfolio.atomic or not 1 < problem.portfolio.d <= _MOST_RISKS:
        return False
    portfolio = measured(problem)
    atoms = np.array([len(y) for _, y, _ in from_least(portfolio)])
    cells = portfolio.total(np.minimum(atoms, cells_each(portfolio.d)))
    affordable = memory_limit / (_BYTES_PER_STEP_AND_CELL * _MOST_STEPS)
    return bool(cells <= min(_MOST_CELLS if is_sparse(problem) else CELLS, affordable))


class PatternProgram:
    """Masses are in units of `small`, and cross moments in units of the cap."""

    def __init__(self, candidates: Candidates, aim: float, small: float) -> None:
        problem, cap = candidates.problem, candidates.cap.least
        self._candidates, self._small, self._cap = candidates, small, cap
        self._cells = cells = Cells(problem, aim, small)
        self._aim, self._rounds = cells.distance(aim), _ROUNDS
        mean, self._unit = float(cells.masses @ cells.means), math.sqrt(cap / small)
        self._room = 1 + (mean * mean - float(cells.masses @ cells.squares)) / cap
        # A row for each cell. A risk's first cell gets what is left, so those rows are free: the
        # first holds all the mass, and the second the tail of an ES. The cap's row comes last.
        self._tail = candidates.window if isinstance(problem.objective, Convex) else None
        limits = cells.masses / small
        limits[cells.firsts], limits[0] = 0.0, 1 / small
        limits[cells.firsts[1]] = self._tail.mass / small if self._tail else 0.0
        self._cap_row = len(limits)
        self._upper = np.append(limits, self._room / small)
        equal = np.arange(len(self._upper)) < self._cap_row
        self._simplex = Simplex(self._upper, equal, Effort(candidates.bracket))
        self._simplex.add(np.array([_OVERDRAFT_COST * small]), np.array([[self._cap_row]]), -1)
        self._patterns, self._reach = np.empty((0, problem.portfolio.d), np.int64), np.empty(0)
        self._seen = Seen()
        self._add(np.vstack([cells.in_turn()[0], cells.alone()]))

        longest = _LATTICE_REACH * max(self._aim, mean + self._unit)
        longest = min(longest, float(cells.means[cells.ends - 1].sum()))
        step = max(self._aim / _STEPS_TO_AIM, longest / _MOST_STEPS)
        self._step = math.ceil(step) if problem.portfolio.integral else step
        self._lattice: Floats = self._step * np.arange(longest // self._step + problem.portfolio.d)

    def _rewards(self, sums: Floats) -> Floats:
        beyond = self._cells.side * (sums - self._aim)
        return np.asarray(beyond / self._unit if self._tail else beyond >= 0, np.float64)

    def _figures(self, patterns: Ints) -> tuple[Floats, Floats]:
        """The sums that count, and the cross moments."""
        sums, cross = self._cells.moments(patterns)
        return sums if self._tail else self._cells.reach(patterns), cross / self._cap

    def _add(self, patterns: Ints) -> bool:
        if len(patterns := patterns[self._seen.new(patterns)]) == 0:
            return False
        reach, cross = self._figures(patterns)
        rows = np.where(patterns > 0, patterns + self._cells.firsts, -1)
        entries = np.column_stack([np.ones((len(rows), rows.shape[1] + 2)), cross])
        rewards = self._rewards(reach)
        in_or_out = [(self._cells.firsts[1], rewards), (-1, 0 * rewards)]
        for tail_row, gains in in_or_out if self._tail else [(-1, rewards)]:
            others = np.tile([0, tail_row, self._cap_row], (len(rows), 1))
            self._simplex.add(-gains, np.hstack([rows, others]), entries)
            self._patterns = np.vstack([self._patterns, patterns])
            self._reach = np.append(self._reach, reach)
        return True

    def _add_priced(self, duals: Floats) -> bool:
        cells, prices, weight = self._cells, duals[:-1].copy(), max(-float(duals[-1]), 0.0)
        of_all, of_tail = prices[cells.firsts[:2]]
        prices[cells.firsts] = 0.0

        def rewards(sums: Floats) -> Floats:
            return np.asarray(np.maximum(self._rewards(sums) + of_tail * bool(self._tail), 0.0))

        # The lattice knows only means. By turns it leaves room for rows that fall short of them.
        margin = 0.0 if self._tail else (cells.widest / 2 + self._step) / (1 + self._rounds % 2)
        for lattice in (self._lattice - cells.side * margin * (cells.widest > 0), self._lattice):
            patterns = _core.best_patterns(
                cells.means,
                prices,
                cells.firsts.tolist(),
                self._step,
                rewards(lattice),
                weight / self._cap,
            )
            reach, cross = self._figures(patterns)
            gains = rewards(reach) - weight * cross + prices[patterns + cells.firsts].sum(axis=1)
            if self._add(patterns[gains + of_all > _LEAST_PRICE]):
                return True
        return False

    def _solve(self, rounds: int) -> Floats | None:
        """The patterns' masses, after at most so many searches for more."""
        masses, values = None, [-math.inf, -math.inf]
        while (solved := self._simplex.solve()) and np.isfinite(solved.duals).all():
            masses = self._small * solved.amounts[1:]
            values.append(-float(solved.duals @ self._upper))
            gained = not 0 < values[-1] - values[-3] < _LEAST_GAIN
            rounds, self._rounds = rounds - 1, self._rounds - 1
            if min(rounds, self._rounds) < 0 or not gained or self._candidates.bracket.finished:
                break
            if not self._add_priced(solved.duals):
                break
        return masses

    def offer(self, masses: Floats) -> None:
        """Offer the plan. What the checker finds of its variance corrects the cap's row."""
        for turn in range(_CORRECTIONS):
            used = masses > tuning.SOLVER_TOLERANCE * self._small
            if not used.any():
                return
            patterns = self._patterns[: len(masses)][used]
            excess = (
                self._candidates.offer(self._cells.plan(patterns, masses[used])) / self._cap - 1
            )
            cross = float(masses[used] @ self._cells.moments(patterns)[1]) / self._cap
            unused = not turn and cross > (1 - _UNUSED_SHARE) * self._room > 0
            unused = unused and -excess > _UNUSED_SHARE * self._room
            if not (0 < excess < 1 or unused):
                return
            self._room = cross - excess * _OVERCORRECTION ** math.copysign(1, excess)
            self._upper[-1] = self._room / self._small
            self._simplex.set_limit(self._cap_row, self._upper[-1])
            if (found := self._solve(0)) is None:
                return
            masses = found

    def reach(self, aim: float | None = None) -> tuple[float, Floats] | None:
        """The mass that reaches the aim, and the patterns' masses."""
        if aim is not None:
            self._aim = self._cells.distance(aim)
            self._simplex.set_costs(1, -self._rewards(self._reach))
        if (masses := self._solve(_ROUNDS_PER_AIM)) is None:
            return None
        return float(masses @ self._rewards(self._reach[: len(masses)])), masses


def even_out(candidates: Candidates) -> None:
    """Offer a plan in which sparse risks seldom meet."""
    problem = candidates.problem
    cells = Cells(problem, candidates.mean + math.sqrt(candidates.cap.least), 1.0)
    candidates.offer(cells.plan(*cells.in_turn()))


def attain(candidates: Candidates) -> None:
    bracket, objective, window = candidates.bracket, candidates.problem.objective, candidates.window
    if isinstance(objective, Exceedance):
        aim, ends = (
            objective.goal,
            [objective.masses(end) for end in (bracket.lower, bracket.upper)],
        )
        small = min(ends[1][0], ends[0][1])
    else:
        assert window is not None
        aim = bracket.upper - _FIRST_AIM * _scale(candidates)
        small = min(window.mass, window.rest)
    if not (small > tuning.SOLVER_TOLERANCE and candidates.cap.least > 0 and math.isfinite(aim)):
        return
    program = PatternProgram(candidates, aim, small)
    if window and not isinstance(objective, Convex):
        _greatest_aim(candidates, program, window, aim)
    elif found := program.reach():
        program.offer(found[1])


def _scale(candidates: Candidates) -> float:
    """The outer end's distance to the mean, or the cap's standard deviation if that is more."""
    return max(abs(candidates.bracket.upper - candidates.mean), math.sqrt(candidates.cap.least))


def _greatest_aim(
    candidates: Candidates, program: PatternProgram, window: Window, aim: float
) -> None:
    """A secant search on the odds, which in Cantelli's bound go with a power of the distance."""
    bracket, wanted = candidates.bracket, math.log(window.mass / window.rest)
    scale, tried = _scale(candidates), list[tuple[float, float]]()
    low, high = bracket.lower, bracket.upper
    near = max(_NEAR_AIM * scale, bracket.allowed)
    for _ in range(_AIMS):
        if not (found := program.reach(aim)):
            return
        if found[0] > window.needed:
            program.offer(found[1])
        low = max(low, bracket.lower)
        low, high = (max(low, aim), high) if found[0] > window.needed else (low, aim)
        spare = float(scipy.special.logit(np.clip(found[0], 0.0, 1.0))) - wanted
        tried.append((aim, spare))
        if bracket.finished or high - low < near:
            return
        slope = -scale / 3 * 4 ** (len(tried) - 1)  # on a flat stretch the steps grow
        if len(tried) > 1 and (spare - tried[-2][1]) * (aim - tried[-2][0]) < 0:
            slope = (aim - tried[-2][0]) / (spare - tried[-2][1])
        aim, middle = aim - slope * spare - near / 2, (max(low, high - scale) + high) / 2
        aim = min(max(aim, low + near), high - near) if low < aim < high else middle
