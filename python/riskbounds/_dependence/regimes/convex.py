"""The greatest or the least value of a convex measure over regimes.

The greatest is comonotonic within each state. For the least, note that

    ES = the least, over t, of  t + (p_1 E_1 max(S - t, 0) + ... + p_K E_K max(S - t, 0)) / (1 - a).

So each state is refined for a measure of its own, whose gap bounds its part of the mixture's: a
stop loss at the mixture's kink if there is one, and otherwise the measure itself. States with few
atoms have a linear program too.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from riskbounds._dependence.free import convex, mixing, partition
from riskbounds._dependence.free.convex_arranger import ConvexArranger
from riskbounds._dependence.free.events import EventSearch
from riskbounds._dependence.free.grids import GridSearch
from riskbounds._dependence.free.mixing import MixingProgram
from riskbounds._dependence.regimes.shared import StateWork
from riskbounds._dependence.regimes.trusted.convex_order import StateLaws
from riskbounds._dependence.regimes.trusted.prices import StatePrices
from riskbounds._dependence.regimes.trusted.states import Mixture, State
from riskbounds._marginals.levels import EVERY_LEVEL_ROW
from riskbounds._measures.base import ConvexMeasure
from riskbounds._measures.expectations import StopLoss
from riskbounds._measures.objectives import Convex
from riskbounds._measures.quantile import VaR
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.refinement import COSTLY_CELLS, Round, Rounds, refine
from riskbounds._support.types import Floats
from riskbounds._verify import convex_prices, status
from riskbounds._verify.checker import Proposal
from riskbounds._verify.convex_prices import ConvexPrices, Prices
from riskbounds._verify.coupling import ConvexOrderBound
from riskbounds._verify.majorant import Majorant
from riskbounds._verify.problem import Inner

_ROUNDS = 3
# The step between the logits of cells, for a state whose least sum is known.
_CELL_STEP = 1 / 128
_MOST_THRESHOLDS = 200
# What a check of prices costs for each possible sum, in the steps of `Effort`.
_WORK_PER_SUM = 100


def solve(bracket: Bracket) -> Proposal:
    work, problem = StateWork(bracket), bracket.problem
    if found := convex.if_infinite(bracket, Mixture((partition.whole(),) * len(work.states))):
        return found
    work.each(lambda state: convex.require_means(work.problem(state)), work.states, threads=False)
    if problem.sign < 0 and any(state.portfolio.d > 1 for state in work.states):
        return _Least(bracket, work).solve()
    # With one risk in each state, the comonotonic sum is the least too.
    exact = bracket.within(problem, fixed_gap=0.0)
    refine(exact, _finer_cells(exact, work))
    bracket.inherit_limits(exact)
    bracket.prove(exact.outer)
    bracket.attain(exact.inner)
    if not isinstance(exact.inner, Mixture):
        return convex.proposal(bracket, math.nan)
    means = exact.inner.law_beside(problem, -1)
    estimate = problem.sign * problem.measure._unsorted(means.values, means.weights)
    return convex.proposal(bracket, estimate, sharp=True)


def _finer_cells(bracket: Bracket, work: StateWork) -> Rounds:
    step, cells, problems = partition.FIRST_STEP, 0, list(map(work.problem, work.states))
    while True:
        yield Round(cells=cells, growth=partition.REFINEMENT)
        step /= partition.REFINEMENT
        parts = tuple(partition.at_step(each, step) for each in problems)
        bracket.prove(StateLaws(parts))
        bracket.attain(Mixture(parts))
        edges = max(
            part.edges(p.portfolio).below.size for part, p in zip(parts, problems, strict=True)
        )
        cells = partition.REFINEMENT * edges * sum(len(p.portfolio.laws) for p in problems)
        problem = bracket.problem
        closed = status.of(problem, bracket.lower, bracket.upper, False, False) == "converged"
        most_cells = partition.MOST_CELLS * (1 if closed else partition.REFINEMENT)
        if work.atomic or (closed and bracket.narrow) or cells > most_cells:
            return


def _mean(state: State) -> float:
    return float(state.portfolio.total(state.portfolio.mean(EVERY_LEVEL_ROW).value)[0])


def _may_stay_below(state: State, kink: float) -> bool:
    """Not if its mean is above, or one risk's greatest value with the others' least."""
    least, greatest = state.portfolio.supports.T
    return state.portfolio.total(least) + (greatest - least).max() <= kink and _mean(state) < kink


class _Regime:
    """One state: a law below all its sums, and a coupling.

    A state that may stay below the `kink` starts with its mean alone, and on a coarse grid.
    """

    def __init__(self, work: StateWork, kink: float | None, state: State) -> None:
        self.state, self._work, problem = state, work, work.problem(state)
        self.problem, self.prices = problem, list[Prices]()
        self._events: EventSearch | None = None
        self.below: ConvexOrderBound
        self.coupling: Inner | None = None
        self.closed = False
        if state.portfolio.d == 1:
            self.below = self.coupling = partition.at_step(problem, _CELL_STEP)
        elif state.portfolio.d == 2:
            self.below = partition.opposed(problem.portfolio, _CELL_STEP)
        elif kink is not None and _may_stay_below(state, kink):
            self.below = Majorant(np.empty(0), np.empty((0, state.portfolio.d)))
        else:
            self.below = self._search().certificate

    def _search(self) -> EventSearch:
        if self._events is None:
            # The level of the mixture's ES says nothing of where a state's own tail starts.
            own = StopLoss(0) if self.problem.measure._shortfall_level else self.problem.measure
            self._events = EventSearch(self._work.bracket(self.problem), own)
        return self._events

    def _tighten(self, bracket: Bracket) -> None:
        bracket.prove(self._search().certificate)
        self._search().tighten(bracket)

    def bracket(self, own: ConvexMeasure, allowed: float) -> Bracket:
        """For this state's own measure, with its certificates so far."""
        problem = self.problem
        objective = Convex(own, problem.sign, problem.objective.negated)
        bracket = self._work.bracket(replace(problem, objective=objective), allowed)
        if self.coupling:
            bracket.attain(self.coupling)
        return bracket

    def refine(self, own: ConvexMeasure, allowed: float, most_cells: float) -> Bracket | None:
        if self.state.portfolio.d == 1:
            return None
        bracket, has_majorant = self.bracket(own, allowed), self.state.portfolio.d > 2
        bracket.prove(self.below)
        arranger = ConvexArranger(bracket)
        rows = tuning.LEAST_ROWS if has_majorant and not self._events else arranger.first_rows
        tighten = partial(self._tighten, bracket) if has_majorant else None
        GridSearch(arranger, rows, tighten, warm_up=False).grow(most_cells)
        self.closed, self.coupling = bracket.closed, bracket.coupling
        self.below = self._events.certificate if self._events else self.below
        return bracket


class _Least:
    def __init__(self, bracket: Bracket, work: StateWork) -> None:
        self.bracket, self.work, self.measure = bracket, work, bracket.problem.measure
        self.regimes = work.each(partial(_Regime, work, self._kink_of_means()), work.states)
        self._prove()

    def _kink_of_means(self) -> float | None:
        """If each state's sum were constant. That is a fair guess only for several of atoms."""
        states = self.work.states
        if not self.work.atomic or sum(state.portfolio.d > 2 for state in states) < 2:
            return None
        means, weights = np.array([(_mean(state), state.probability) for state in states]).T
        return self._kink_of(means, weights, self.measure._unsorted(means, weights))

    def _prove(self) -> None:
        self._laws = StateLaws(tuple(regime.below for regime in self.regimes))
        self.bracket.prove(self._laws)

    def _attain(self) -> None:
        self.bracket.attain(Mixture(tuple(r.coupling or partition.whole() for r in self.regimes)))

    def _kink_of(self, sums: Floats, weights: Floats, value: float) -> float | None:
        if level := self.measure._shortfall_level:
            return VaR(level)._of_sample(sums, weights)
        expectation = self.measure._expectation(0.0, value)
        return expectation.kink if expectation else None

    def _kink(self) -> float | None:
        mixture = self._laws.extreme_law(self.bracket.problem)
        return self._kink_of(mixture.values, mixture.weights, -self.bracket.upper)

    def _refine(self, share: float, most_cells: float) -> None:
        """Refine each state, until together they leave this share of the tolerance."""
        bracket, kink = self.bracket, self._kink()
        own, allowed = self.measure if kink is None else StopLoss(kink), share * bracket.allowed
        if kink is not None:  # a stop loss moves ES and expectiles by up to 1 / (1 - level) times
            allowed *= 1 - getattr(self.measure, "level", 0.0)

        def one(regime: _Regime) -> Bracket | None:
            # Half of the tolerance is shared by probability, and half equally.
            rarity = 1 / (len(self.regimes) * regime.state.probability)
            return regime.refine(own, allowed * (1 + rarity) / 2, most_cells)

        tried = self.work.each(one, self.regimes)
        bracket.out_of_memory = False
        bracket.inherit_limits(*filter(None, tried))
        self._prove()
        self._attain()

    def _finer_grids(self) -> Rounds:
        for turn in range(_ROUNDS):
            yield Round(cheap=turn < 2, cells=COSTLY_CELLS)
            self._refine(partition.REFINEMENT**-turn, math.inf)

    def _programs(self, small: list[_Regime]) -> Rounds:
        """Solve each program for the function h at which the bound is lowest so far, and repeat."""
        measure, bracket, level = self.measure, self.bracket, self.measure._shortfall_level
        effort, kink, tried = self.work.effort(len(small)), self._kink(), set[str]()
        programs = [MixingProgram(r.problem.portfolio, r.coupling, effort) for r in small]
        while not effort.spent and len(tried) < _MOST_THRESHOLDS:
            anchor = -bracket.attained
            if level and kink is not None:
                expectation = StopLoss(kink)._expectation(0.0, anchor)
            else:
                expectation = convex_prices.expectation_at(bracket.problem, anchor)
            if expectation.formula in tried:
                return
            tried.add(expectation.formula)
            yield Round(cheap=True)
            own = measure if expectation.kink is None else StopLoss(expectation.kink)
            for regime, program in zip(small, programs, strict=True):
                if found := program.solve_for(expectation):
                    best = regime.bracket(own, 0.0)
                    regime.coupling = (
                        found[0] if best.attain(found[0]) >= best.lower else best.coupling
                    )
                    regime.prices = [*(regime.prices if level else []), found[1]]
            self._attain()
            parts = (ConvexPrices(tuple(r.prices)) if r.prices else r.below for r in self.regimes)
            bracket.prove(prices := StatePrices(tuple(parts), anchor))
            if level:
                kink = prices.least_shortfall(bracket.problem, level)[1]
            effort.left -= _WORK_PER_SUM * sum(len(program.sums) for program in programs)

    def _with_programs(self, regimes: list[_Regime]) -> list[_Regime]:
        if self.bracket.finished or not self.work.atomic:
            return []
        return [r for r in regimes if r.state.portfolio.d > 2 and mixing.has_program(r.problem)]

    def solve(self) -> Proposal:
        bracket = self.bracket
        self._refine(1.0, tuning.FEW_CELLS)
        # Programs come last if their states have left no more than their share of the gap.
        early = self._with_programs([regime for regime in self.regimes if not regime.closed])
        if not early:
            refine(bracket, self._finer_grids())
        if few := self._with_programs(self.regimes):
            refine(bracket, self._programs(few))
        if early:
            refine(bracket, self._finer_grids())
        return convex.proposal(bracket, bracket.best_guess)
