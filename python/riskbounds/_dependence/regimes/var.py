"""The greatest quantile over regimes:

    minimise   the greatest of the states' bounds b_k(m_k)
    such that  p_1 m_1 + ... + p_K m_K <= m.

The states' convolution bounds are levelled, which gives the outer end. Each state is then arranged
on its mass. Those that fall short give up mass to the others, and all are arranged again. States
with few atoms have a linear program, which closes what is left.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from riskbounds._dependence.free import packing, partition, reach
from riskbounds._dependence.free.packing import PackingProgram, Solution
from riskbounds._dependence.free.var import OVERFLOW
from riskbounds._dependence.regimes.levelling import Level, Levelling
from riskbounds._dependence.regimes.shared import StateWork
from riskbounds._dependence.regimes.state_masses import (
    Claim,
    Counted,
    Sketched,
    StateSearch,
    Tail,
)
from riskbounds._dependence.regimes.trusted.states import Mixture, State, total
from riskbounds._dependence.regimes.trusted.tails import StateQuantiles
from riskbounds._marginals.levels import Points
from riskbounds._measures.objectives import Exceedance
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.refinement import Round, Rounds, refine
from riskbounds._search.tuning import OFF_A_JUMP
from riskbounds._support.types import Floats
from riskbounds._verify import checker
from riskbounds._verify.checker import Proposal
from riskbounds._verify.comonotonic import Comonotonic
from riskbounds._verify.coupling import RowCoupling
from riskbounds._verify.window import Window

# Shares of the tolerance: what the levelling may leave, and what an arrangement may fall short by.
_LEVEL_SHARE, _ARRANGED_SHARE = 0.05, 0.95
_ROUNDS = 4
# No state is read beyond so many times the mass on which it would decide the VaR alone.
_MOST_MASS = 2.0
# Masses this close, relatively, are the same to an arrangement.
_SAME_MASS = 10 * OFF_A_JUMP


class _Reached(NamedTuple):
    """On `mass`, the coupling's sum is at least `least`."""

    least: float
    mass: float
    coupling: RowCoupling


class _Regime:
    """One state, with every mass that it has been seen to reach."""

    def __init__(self, work: StateWork, state: State) -> None:
        problem = work.problem(state)
        self.problem, self.portfolio = problem, problem.portfolio
        most = min(_MOST_MASS * problem.window.mass / state.probability, 1.0)
        window = Window(self.portfolio, most, 1 - most)
        self.counted = self.portfolio.d == 1 and self.portfolio.atomic
        self.search = StateSearch(window, problem.rtol, work.options)
        self.tail: Tail = Counted(window) if self.counted else Sketched(self.search)
        self.found: list[_Reached] = []
        if isinstance(self.tail, Sketched) and math.isfinite(least := self.tail.least):
            rounding = self.portfolio.rounding * (abs(least) + 2 * self.portfolio.cancelled)
            self.found.append(_Reached(least - rounding, 1.0, partition.whole()))

    def add(self, coupling: RowCoupling) -> None:
        if math.isfinite(least := coupling.least_floor(self.portfolio)):
            self.found.append(_Reached(least, float(coupling.span(self.portfolio).width), coupling))

    def mass_at(self, goal: float) -> float:
        if self.counted:
            return self.tail.between(goal).lower
        return max((each.mass for each in self.found if each.least >= goal), default=0.0)

    def coupling_at(self, goal: float) -> RowCoupling:
        if self.counted and self.mass_at(goal):
            start = self.portfolio.laws[0].level_of(np.array([math.nextafter(goal, -math.inf)]))
            return Comonotonic.at(start, Points.at([1.0]))
        enough = [each for each in self.found if each.least >= goal]
        return max(enough, key=lambda each: each.mass).coupling if enough else partition.whole()

    def least_on(self, mass: float) -> float:
        enough = (each.least for each in self.found if each.mass >= mass * (1 - 2 * _SAME_MASS))
        return max(enough, default=-math.inf)


class _Solver:
    def __init__(self, bracket: Bracket) -> None:
        self.bracket, self.work, problem = bracket, StateWork(bracket), bracket.problem
        self.states, self.window = self.work.states, problem.window
        self.regimes = self.work.each(partial(_Regime, self.work), self.states, threads=False)
        tails = [regime.tail for regime in self.regimes]
        self.levelling = Levelling(
            self.window, self.states, tails, problem.rtol, self.work.each, bracket.watch
        )
        self.exact = all(regime.counted for regime in self.regimes)
        self.proven, self._insisted = self._proven_level(), False

    def _allowed(self, value: float) -> float:
        return self.bracket.tolerance(value, value)

    def level(self, shortfalls: Floats) -> Level:
        share = 0.0 if self.exact else _LEVEL_SHARE
        return self.levelling.level(shortfalls, lambda at: share and share * self._allowed(at))

    def prove(self, claims: Sequence[Claim]) -> None:
        masses, parts = zip(*claims, strict=True)
        self.bracket.prove(StateQuantiles(np.array(masses), parts))

    def _insist(self) -> None:
        """Level the states again, with the best width sought at every mass."""
        self._insisted, goal = True, self.proven.goal
        if math.isfinite(goal):
            self.work.each(lambda regime: regime.tail.insist(goal), self.regimes)
            self.proven = self._proven_level()

    def _proven_level(self) -> Level:
        level = self.level(np.zeros(len(self.states)))
        if math.isfinite(level.goal):
            self.prove([regime.tail.claim(level.goal) for regime in self.regimes])
        return level

    def _decides(self, masses: Sequence[float]) -> bool:
        return total(self.states, masses) > self.window.needed

    def attain(self) -> None:
        """Offer the greatest goal that the masses found so far are enough for."""
        values = [
            regime.tail.window.atoms[0].values
            if regime.counted
            else [r.least for r in regime.found]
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
            self.bracket.attain(
                Mixture(tuple(r.coupling_at(goals[first - 1]) for r in self.regimes))
            )

    def arrange(self, masses: Floats, target: float, most_cells: float, turn: int) -> None:
        def one(k: int) -> None:
            regime, mass = self.regimes[k], float(masses[k])
            if regime.counted or mass == 0 or regime.least_on(mass) >= target:
                return
            if not np.isfinite(regime.portfolio.supports[:, 0]).all():
                mass = min(mass, 1 - _SAME_MASS)
            tried = self.work.bracket(regime.problem.at(mass, 1 - mass, strict=False))
            tried.options = replace(tried.options, seed=tried.options.seed + turn)  # a fresh start
            reach.arranged(tried, regime.search, target, most_cells)
            if isinstance(tried.coupling, RowCoupling):
                regime.add(tried.coupling)
            self.bracket.inherit_limits(tried)

        self.work.each(one, range(len(masses)))
        self.attain()

    def rounds(self, most_cells: float) -> Rounds:
        """Arrange the states, level them by what they attain, and so on."""
        shortfalls, bracket, level = np.zeros(len(self.states)), self.bracket, self.proven
        for turn in range(_ROUNDS):
            yield Round(cheap=turn < 2)
            if turn:
                level = self.level(shortfalls)
            masses, allowed = self.levelling.masses(level, shortfalls), self._allowed(bracket.upper)
            target = min(
                bracket.upper - _ARRANGED_SHARE * allowed, level.low - _LEVEL_SHARE * allowed
            )
            if self.window.portfolio.integral:
                target = min(float(np.ceil(target)), level.low)
            self.arrange(masses, target, most_cells, turn)
            if not bracket.finished and not self._insisted:
                self._insist()
            if bracket.finished:
                return
            pairs = zip(self.regimes, masses.tolist(), strict=True)
            shortfalls = np.array([self._shortfall(*pair) for pair in pairs])

    def _shortfall(self, regime: _Regime, mass: float) -> float:
        if regime.counted or not mass:
            return 0.0
        missing = regime.tail.guess(mass) - regime.least_on(mass)
        return max(missing, 0.0) if math.isfinite(missing) else 0.0

    def small_windows(self, lowest: float) -> dict[int, Window]:
        """For the states with few atoms, windows that hold whatever reaches `lowest`."""
        windows = {}
        for k, (state, regime) in enumerate(zip(self.states, self.regimes, strict=True)):
            if not regime.counted:
                # A state alone decides the VaR on this much mass.
                most = min(regime.tail.between(lowest).upper, self.window.mass / state.probability)
                mass = min(1.01 * most, 1.0)
                if most and packing.is_small(window := Window(regime.portfolio, mass, 1 - mass)):
                    windows[k] = window
        return windows

    def close_by_programs(self, windows: dict[int, Window]) -> None:
        effort, highest = self.work.effort(len(windows)), self.bracket.upper
        limit = self.work.options.memory_limit
        programs = {
            k: PackingProgram(window, highest, self.regimes[k].found[-1].coupling, effort, limit)
            for k, window in windows.items()
        }
        for target in packing.targets(self.bracket, effort):
            self._ask(programs, min(target, highest))

    def _ask(self, programs: dict[int, PackingProgram], goal: float) -> None:
        """Improve the states' programs in step, until their totals decide the goal."""
        self.levelling.settle(goal)
        lower = [regime.mass_at(goal) for regime in self.regimes]
        upper = np.array([regime.tail.between(goal).upper for regime in self.regimes])
        running = {k: each.rounds(goal) for k, each in programs.items() if lower[k] < upper[k]}
        packed: dict[int, Solution] = {}
        priced: dict[int, Solution] = {}
        while running and not self._decides(lower) and not self.levelling.within(upper):
            for k in list(running):
                if (found := next(running[k], None)) is None:
                    del running[k]
                    continue
                if found.mass > lower[k]:
                    lower[k], packed[k] = min(found.mass, upper[k]), found
                if found.bound < upper[k]:
                    upper[k], priced[k] = found.bound, found
        for k, found in packed.items():
            if plan := found.plan():
                self.regimes[k].add(plan)
        self.attain()
        if self.levelling.within(upper):
            self.prove(
                [
                    _priced(regime, priced[k], goal) if k in priced else regime.tail.claim(goal)
                    for k, regime in enumerate(self.regimes)
                ]
            )


def _priced(regime: _Regime, found: Solution, goal: float) -> Claim:
    """The mass that the prices leave to the goal."""
    reaching = Exceedance(goal, goal, goal, negated=regime.problem.objective.negated)
    prices = found.prices
    return checker.outer_end(prices, replace(regime.problem, objective=reaching)).value, prices


def solve(bracket: Bracket) -> Proposal:
    solver = _Solver(bracket)
    level = solver.proven
    if solver.exact:
        solver.attain()
        return bracket.proposal(bracket.estimate, sharp=True)
    if not math.isfinite(level.high):
        raise ValueError(OVERFLOW)
    if solver.small_windows(level.low):
        refine(bracket, solver.rounds(tuning.FEW_CELLS))
        unsettled = not bracket.finished and math.isfinite(bracket.gap)
        if unsettled and (windows := solver.small_windows(bracket.lower)):
            solver.close_by_programs(windows)
    refine(bracket, solver.rounds(math.inf))
    return bracket.proposal(bracket.best_guess)
