"""The worst or the best VaR over regimes.

The states' convolution bounds are levelled, which gives the outer end. Each state is then arranged
on its mass. Those that fall short give up mass to the others, and all are arranged again. States
with few atoms have a linear program, which closes what is left.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from riskbounds._dependence.free import packing
from riskbounds._dependence.free.intervals import IntervalSearch
from riskbounds._dependence.free.packing import PackingProgram, Round
from riskbounds._dependence.free.reach import Reach
from riskbounds._dependence.regimes import joint_law as regime_joint
from riskbounds._dependence.regimes.levelling import (
    OFF_A_JUMP,
    Counted,
    Level,
    Levelling,
    MeansFirst,
    Sketched,
    Tail,
)
from riskbounds._dependence.regimes.shared import Found, effort_for, threads
from riskbounds._dependence.regimes.trusted import tails as regime_tails
from riskbounds._dependence.regimes.trusted.states import State
from riskbounds._dependence.regimes.trusted.tails import Cap, Reached
from riskbounds._evidence.joint_law import RowLaw
from riskbounds._search import tuning
from riskbounds._support.threads import each_in_threads
from riskbounds._support.types import Floats
from riskbounds._verify import plans
from riskbounds._verify.certificate import End, evident
from riskbounds._verify.problem import Problem, estimate
from riskbounds._verify.window import Window

# Shares of the tolerance: what the levelling may leave, and what an arrangement may fall short by.
_LEVEL_SHARE, _ARRANGED_SHARE = 0.05, 0.95
_ROUNDS = 4
# A round that closes less than this share of the gap is the last.
_ROUND_GAIN = 0.1
# Below this many risks, a search for one mass is too short for a thread.
_RISKS_FOR_THREADS = 16
# An arrangement's span exceeds its window a little, or is rounded up to whole atoms.
_SPAN_EXCESS = 10 * OFF_A_JUMP


class _Reach(Reach):
    @cached_property
    def search(self) -> IntervalSearch:
        """A VaR needs a less exact sketch than a probability does."""
        whole = Window(self.portfolio, self.sign, 1.0, 0.0)
        return MeansFirst(whole, self.options.rtol, self.options.workers)


class _Regime:
    """One state, with every mass that it has been seen to reach."""

    def __init__(self, state: State, reach: Reach) -> None:
        self.reach, whole = reach, Window(state.portfolio, reach.sign, 1.0, 0.0)
        self.counted = state.portfolio.d == 1 and state.portfolio.atomic
        self.tail: Tail = Counted(whole) if self.counted else Sketched(reach.search, reach.options)
        self.found: list[Reached] = []
        if not self.counted and math.isfinite(least := reach.extremes[0]):
            sizes = state.portfolio.total(np.abs(state.portfolio.supports[:, int(reach.sign < 0)]))
            law = regime_joint.together(state.portfolio)
            self.found.append(Reached(least - state.portfolio.rounding * float(sizes), law))

    def window(self, mass: float) -> Window:
        return Window(self.reach.portfolio, self.reach.sign, mass, 1 - mass)

    def mass_at(self, goal: float) -> float:
        if self.counted:
            return self.tail.between(goal).lower
        return max((each.mass for each in self.found if each.least >= goal), default=0.0)

    def reached_at(self, goal: float) -> Reached | None:
        if isinstance(self.tail, Counted):
            count = self.tail.count(goal)
            return regime_tails.first_atoms(self.tail.whole, count) if count else None
        enough = (each for each in self.found if each.least >= goal)
        return max(enough, key=lambda each: each.mass, default=None)

    def least_on(self, mass: float) -> float:
        enough = (each.least for each in self.found if each.mass >= mass * (1 - 2 * _SPAN_EXCESS))
        return max(enough, default=-math.inf)


class _Solver:
    def __init__(self, problem: Problem, states: Sequence[State]) -> None:
        assert problem.measure._level
        self.states, self.sign = states, problem.sign
        self.window = Window.of_var(problem.portfolio, problem.measure._level, problem.sign)
        self.workers, options = threads(problem, states)
        self.memory_limit = options.memory_limit
        self.regimes = [_Regime(s, _Reach(s.portfolio, problem.sign, options)) for s in states]
        self.bracket = problem.bracket(evident(problem.sign * math.inf, "No bound was found."))
        self.levelling = Levelling(
            self.window,
            np.array([state.probability for state in states]),
            [regime.tail for regime in self.regimes],
            options.rtol,
            self.workers if problem.portfolio.d >= _RISKS_FOR_THREADS else 1,
            problem.watch,
        )
        self.exact = all(regime.counted for regime in self.regimes)

    def _allowed(self, signed: float) -> float:
        return self.bracket.tolerance(self.sign * signed, self.sign * signed)

    def level(self, shortfalls: Floats) -> Level:
        share = 0.0 if self.exact else _LEVEL_SHARE
        return self.levelling.level(shortfalls, lambda at: share and share * self._allowed(at))

    def prove(self, caps: Sequence[Cap]) -> None:
        if end := regime_tails.var_bound(self.window, self.states, caps):
            self.bracket.prove(end)

    def _decides(self, masses: Sequence[float]) -> bool:
        return regime_tails.decides(self.window, regime_tails.total(self.states, masses))

    def attain(self) -> None:
        """Offer the greatest goal that the masses found so far are enough for."""
        values = [
            regime.tail.whole.atoms[0].values if regime.counted else [r.least for r in regime.found]
            for regime in self.regimes
        ]
        goals = np.unique(np.concatenate(values))
        first, last = 0, len(goals)
        while first < last:
            middle = (first + last) // 2
            if self._decides([regime.mass_at(goals[middle]) for regime in self.regimes]):
                first = middle + 1
            else:
                last = middle
        if first:
            reached = [regime.reached_at(goals[first - 1]) for regime in self.regimes]
            if found := regime_tails.var_attained(self.window, self.states, reached):
                self.bracket.attain(*found)

    def arrange(self, masses: Floats, target: float, most_cells: float) -> None:
        def one(k: int) -> None:
            regime, mass = self.regimes[k], float(masses[k])
            if regime.counted or mass == 0 or regime.least_on(mass) >= target:
                return
            if self.sign > 0 or not regime.reach.portfolio.atomic:
                mass = min(mass * (1 - _SPAN_EXCESS * (self.sign > 0)), 1 - _SPAN_EXCESS)
            tried = regime.reach.arranged(
                regime.window(mass), target, self.bracket.watch, most_cells
            )
            assert isinstance(tried.joint, RowLaw)
            regime.found.append(Reached(self.sign * tried.attained, tried.joint))
            self.bracket.out_of_memory |= tried.out_of_memory
            self.bracket.out_of_time |= tried.out_of_time

        each_in_threads(one, range(len(masses)), self.workers)
        self.attain()

    def rearrange(self, level: Level, most_cells: float) -> None:
        """Arrange the states, level them by what they attain, and so on."""
        shortfalls = np.zeros(len(self.states))
        bracket = self.bracket
        for turn in range(_ROUNDS):
            if bracket.finished:
                break
            gap, allowed = bracket.gap, self._allowed(self.sign * bracket.outer.value)
            closing = self.sign * bracket.outer.value - _ARRANGED_SHARE * allowed
            if turn:
                level = self.level(shortfalls)
            masses = self.levelling.masses(level, shortfalls)
            target = min(closing, level.low - _LEVEL_SHARE * allowed)
            if self.window.portfolio.integral:
                target = min(float(np.ceil(target)), level.low)
            self.arrange(masses, target, most_cells)
            if bracket.finished or (turn and not gap - bracket.gap > _ROUND_GAIN * gap):
                break
            shortfalls = np.array(
                [
                    0.0 if regime.counted or not mass else self._shortfall(regime, mass)
                    for regime, mass in zip(self.regimes, masses.tolist(), strict=True)
                ]
            )

    def _shortfall(self, regime: _Regime, mass: float) -> float:
        missing = regime.tail.guess(mass) - regime.least_on(mass)
        return max(missing, 0.0) if math.isfinite(missing) else 0.0

    def small_windows(self, lowest: float) -> dict[int, Window]:
        """For the states with few atoms, windows that hold whatever reaches `lowest`."""
        windows = {}
        for k, (state, regime) in enumerate(zip(self.states, self.regimes, strict=True)):
            if not regime.counted:
                # A state alone decides the VaR on this much mass.
                most = min(regime.tail.between(lowest).upper, self.window.mass / state.probability)
                if most and packing.is_small(window := regime.window(min(1.01 * most, 1.0))):
                    windows[k] = window
        return windows

    def close_by_programs(self, windows: dict[int, Window]) -> None:
        """Ask by turns whether a goal just past the inner end is reached, and one halfway."""
        bracket, sign = self.bracket, self.sign
        effort, highest = effort_for(bracket, len(windows)), sign * bracket.outer.value
        programs = {
            k: PackingProgram(window, highest, self._seed(k, window), effort, self.memory_limit)
            for k, window in windows.items()
        }
        halfway = False
        while not effort.spent:
            gap, inner = bracket.gap, sign * bracket.attained
            step = max(halfway * gap / 2, 0.99 * bracket.allowed, 1e-12 * abs(inner), 1e-9 * gap)
            self._ask(programs, windows, min(inner + step, highest))
            if not bracket.gap < gap:
                return
            halfway = not halfway

    def _seed(self, k: int, window: Window) -> Floats | None:
        law = self.regimes[k].found[-1].law
        count = tuning.SEED_CELLS_PER_ATOM * sum(len(values) for values, _ in window.atoms)
        levels = law.levels(min(count, 4 * tuning.MOST_PROGRAM_ATOMS), np.random.default_rng(0))
        return 1 - levels if self.sign > 0 else levels

    def _ask(
        self, programs: dict[int, PackingProgram], windows: dict[int, Window], goal: float
    ) -> None:
        """Improve the states' programs in step, until their totals decide the goal."""
        self.levelling.settle(goal)
        lower = [regime.mass_at(goal) for regime in self.regimes]
        upper = [regime.tail.between(goal).upper for regime in self.regimes]
        running = {k: each.rounds(goal) for k, each in programs.items() if lower[k] < upper[k]}
        packed: dict[int, Round] = {}
        priced: dict[int, Round] = {}
        while running and not self._decides(lower) and self._decides(upper):
            for k in list(running):
                if (found := next(running[k], None)) is None:
                    del running[k]
                    continue
                if found.mass > lower[k]:
                    lower[k], packed[k] = min(found.mass, upper[k]), found
                if found.bound < upper[k]:
                    upper[k], priced[k] = found.bound, found
        for k, found in packed.items():
            if plan := plans.packing(windows[k], found.plan):
                self.regimes[k].found.append(Reached(plan.least_sum, plan.law))
        self.attain()
        if not self._decides(upper):
            self.prove(
                [
                    regime_tails.by_prices(windows[k], priced[k].prices, goal)
                    if k in priced
                    else regime.tail.cap(goal)
                    for k, regime in enumerate(self.regimes)
                ]
            )


def solve(problem: Problem, states: Sequence[State], known: End | None) -> Found:
    solver, shortfalls = _Solver(problem, states), np.zeros(len(states))
    bracket, level = solver.bracket, solver.level(shortfalls)
    if math.isfinite(level.goal):
        tails = solver.levelling.tails
        solver.prove(each_in_threads(lambda tail: tail.cap(level.goal), tails, solver.workers))
    if known:
        bracket.prove(known)
    if not math.isfinite(bracket.outer.value):
        raise ValueError("The quantiles at this level overflow. Rescale the losses.")
    if solver.exact:
        solver.attain()
        return Found(bracket, bracket.outer.estimate, theorem=True)

    if solver.small_windows(level.low):
        solver.rearrange(level, tuning.CELLS_BEFORE_PROGRAM)
        unsettled = not bracket.finished and math.isfinite(bracket.attained)
        if unsettled and (windows := solver.small_windows(problem.sign * bracket.attained)):
            solver.close_by_programs(windows)
    solver.rearrange(level, math.inf)
    return Found(bracket, estimate(bracket, all(state.portfolio.atomic for state in states)))
