"""The worst or the best value of a convex measure over regimes.

The worst case is comonotonic within each state. For the best, each state is refined for a measure
of its own, whose gap bounds its part of the mixture's: a stop loss at the mixture's kink if there
is one, and otherwise the measure itself. States with few atoms have a linear program too.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from riskbounds._dependence.free import convex, mixing, partition
from riskbounds._dependence.free.convex_arranger import ConvexArranger
from riskbounds._dependence.free.events import EventSearch
from riskbounds._dependence.free.grids import Refinement
from riskbounds._dependence.free.mixing import MixingProgram
from riskbounds._dependence.regimes import joint_law as regime_joint
from riskbounds._dependence.regimes.joint_law import MixtureLaw, Piece
from riskbounds._dependence.regimes.shared import Found, effort_for, threads
from riskbounds._dependence.regimes.trusted import convex_order as regime_convex
from riskbounds._dependence.regimes.trusted import prices as regime_prices
from riskbounds._dependence.regimes.trusted.convex_order import Enclosing, Together
from riskbounds._dependence.regimes.trusted.prices import Priced
from riskbounds._dependence.regimes.trusted.states import State
from riskbounds._evidence.joint_law import RowLaw
from riskbounds._marginals import spacing
from riskbounds._measures.base import ConvexMeasure, dot
from riskbounds._measures.expectations import StopLoss
from riskbounds._measures.quantile import VaR
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._support.options import Options
from riskbounds._support.progress import Watch
from riskbounds._support.threads import each_in_threads
from riskbounds._support.types import Floats
from riskbounds._verify import comonotonic, plans, status
from riskbounds._verify.certificate import End, evident
from riskbounds._verify.problem import Problem, estimate
from riskbounds._verify.tolerance import Tolerance
from riskbounds._verify.two_point import Outcomes
from riskbounds._verify.window import Window

# Each round makes the cells, or the states' tolerances, this many times finer.
_REFINEMENT = 4
_ROUNDS = 3
# A round that closes less than this share of the gap is the last.
_ROUND_GAIN = 0.2
# The step between the logits of cells, for a state whose least sum is known.
_CELL_STEP = 1 / 128
_MOST_THRESHOLDS = 200
# What a proof from prices costs for each possible sum, in the steps of `Effort`.
_WORK_PER_SUM = 100


def solve(problem: Problem, states: Sequence[State], known: End | None) -> Found:
    measure = problem.measure
    assert isinstance(measure, ConvexMeasure)
    if found := _infinite(measure, problem, states):
        return found
    if problem.sign > 0 or all(state.portfolio.d == 1 for state in states):
        return _comonotonic(measure, problem, states)
    return _Best(measure, problem, states).solve(known)


def _infinite(measure: ConvexMeasure, problem: Problem, states: Sequence[State]) -> Found | None:
    """The measure of a mixture is infinite if that of one state is."""
    for state in states:
        if answer := convex.infinite_answer(replace(problem, portfolio=state.portfolio)):
            bracket = problem.bracket(answer.outer)
            bracket.by_theorem = answer.lower if problem.sign > 0 else answer.upper
            pieces = [Piece(each, regime_joint.together(each.portfolio)) for each in states]
            assert answer.joint is not None
            bracket.joint = MixtureLaw(problem.portfolio, pieces, problem.sign, answer.joint.parts)
            note = f"{answer.note} That is so in the state {state.label!r}."
            return Found(bracket, math.inf, answer.status == "exact", note)
    return None


def _together(measure: ConvexMeasure, state: State, step: float, rtol: float) -> Together:
    portfolio = state.portfolio
    if portfolio.atomic:
        return regime_convex.together_of_atoms(portfolio)
    portfolio = comonotonic.collapsed(portfolio)
    endless = np.isinf(portfolio.supports).any(axis=0)
    reach = np.where(endless, comonotonic.remotest_logit(measure), tuning.BOUNDED_TAIL_LOGIT)
    knots = [spacing.levels(step, *reach), *partition.jumps_of(portfolio)]
    return regime_convex.together_on(measure, portfolio, knots, rtol)


def _comonotonic(measure: ConvexMeasure, problem: Problem, states: Sequence[State]) -> Found:
    """Finer and finer cells. With one risk in each state, that is the best case too."""
    workers, sign, step = threads(problem, states)[0], problem.sign, tuning.FIRST_CELL_STEP
    pieces = [Piece(state, regime_joint.together(state.portfolio)) for state in states]
    laws, gap = sum(len(state.portfolio.laws) for state in states), math.inf
    while True:
        step /= _REFINEMENT
        cut = partial(_together, measure, step=step, rtol=problem.options.integration)
        sums = each_in_threads(cut, states, workers)
        means = [each.means for each in sums]
        outer = [each.above if sign > 0 else each.only_sum for each in sums]
        bracket = problem.bracket(regime_convex.bound(measure, sign, states, outer))
        parts = partial(regime_joint.parts_of_comonotonic, measure, states, means)
        bracket.attain(
            regime_convex.at_least(measure, states, means)
            if sign > 0
            else regime_convex.at_most(measure, states, [each.above.outcomes for each in sums]),
            MixtureLaw(problem.portfolio, pieces, sign, parts),
        )
        cells = _REFINEMENT * laws * max(len(each.masses) for each in sums)
        bracket.out_of_time = problem.watch.expired
        if (
            all(state.portfolio.atomic for state in states)
            or (status.is_narrow(bracket) and bracket.closed)
            or not bracket.gap < gap / 2
            or cells > tuning.MOST_CELLS * (1 if bracket.closed else _REFINEMENT)
            or bracket.out_of_time
        ):
            break
        gap = bracket.gap
    if math.isinf(bracket.ends[1]):
        return Found(bracket, math.inf, note=convex.BEYOND_DOUBLES)
    mixture = regime_convex.mixed(states, means)
    return Found(bracket, measure._unsorted(mixture.values, mixture.weights), theorem=True)


class _Regime:
    """One state: a law below all its sums, and a joint law with a law above its own sum."""

    def __init__(self, measure: ConvexMeasure, options: Options, state: State) -> None:
        self.state, self._options, portfolio = state, options, state.portfolio
        self._events: EventSearch | None = None
        self.law = regime_joint.together(portfolio)
        self._above: Outcomes | None = None
        if portfolio.d == 1:
            only = _together(measure, state, _CELL_STEP, options.integration)
            self.below, self._above = only.only_sum, only.above.outcomes
        elif portfolio.d == 2:
            knots = partition.opposed_knots(portfolio, _CELL_STEP)
            self.below = regime_convex.opposed(portfolio, knots, options.integration)
        else:
            # The level of the mixture's ES says nothing of where a state's own tail starts.
            self._events = EventSearch(
                StopLoss(0) if measure._level else measure, portfolio, options
            )
            self.below = regime_convex.of_events(measure, portfolio, self._events.known)

    @property
    def above(self) -> Outcomes:
        assert self._above is not None
        return self._above

    def offer(self, own: ConvexMeasure, law: RowLaw) -> None:
        """Keep a joint law if it is the best so far, by this state's own measure."""
        assert law.dominating is not None
        above = law.dominating()
        if self._above is None or above.at_most(own) <= self._above.at_most(own):
            self.law, self._above = law, above

    def refine(
        self, own: ConvexMeasure, allowed: float, watch: Watch, most_cells: float
    ) -> Bracket:
        portfolio, events, below = self.state.portfolio, self._events, self.below.outcomes
        least = own._bound(below.values, below.weights, below.errors, -1)
        bracket = Bracket(-1, evident(least, ""), Tolerance(1.0, lambda *_: allowed), watch.silent)
        if self._above is not None:
            bracket.attain(self._above.at_most(own), self.law)
        if portfolio.d == 1 or bracket.finished:
            return bracket
        if events:
            events.aim_at(own)
        rows = max(tuning.CONVEX_ROWS, tuning.CONVEX_ROWS_PER_RISK * portfolio.d)
        arranger = ConvexArranger(own, portfolio, self._options, bracket)
        tighten = events.tighten if events else None
        Refinement(arranger, bracket, rows, tighten, warm_up=False).grow(most_cells)
        assert isinstance(bracket.joint, RowLaw)
        self.offer(own, bracket.joint)
        if events:
            self.below = regime_convex.of_events(own, portfolio, events.known)
        return bracket


class _Best:
    def __init__(self, measure: ConvexMeasure, problem: Problem, states: Sequence[State]) -> None:
        self.measure, self.problem, self.states = measure, problem, states
        self.workers, options = threads(problem, states)
        self.regimes = each_in_threads(partial(_Regime, measure, options), states, self.workers)
        self.bracket = problem.bracket(regime_convex.bound(measure, -1, states, self._below))

    @property
    def _below(self) -> list[Enclosing]:
        return [regime.below for regime in self.regimes]

    @property
    def _mixture(self) -> Outcomes:
        return regime_convex.mixed(self.states, [law.outcomes for law in self._below])

    def _kink(self) -> float | None:
        if level := self.measure._level:
            mixture = self._mixture
            return VaR(level)(mixture.values, mixture.weights)
        expectation = self.measure._expectation(0.0, self.bracket.outer.value)
        return expectation.kink if expectation else None

    def _attain(self) -> None:
        pieces = [Piece(regime.state, regime.law) for regime in self.regimes]
        above = [regime.above for regime in self.regimes]

        def parts() -> Floats:
            return regime_joint.parts_of_rows(self.measure, pieces, above)

        self.bracket.attain(
            regime_convex.at_most(self.measure, self.states, above),
            MixtureLaw(self.problem.portfolio, pieces, -1, parts),
        )

    def _refine(self, share: float, most_cells: float) -> None:
        """Refine each state, until together they leave this share of the tolerance."""
        bracket, kink = self.bracket, self._kink()
        own = self.measure if kink is None else StopLoss(kink)
        allowed = share * bracket.allowed
        if kink is not None:  # a stop loss moves ES and expectiles by up to 1 / (1 - level) times
            allowed *= 1 - getattr(self.measure, "level", 0.0)

        def one(regime: _Regime) -> Bracket:
            # Half of the tolerance is shared by probability, and half equally.
            rarity = 1 / (len(self.states) * regime.state.probability)
            return regime.refine(own, allowed * (1 + rarity) / 2, bracket.watch, most_cells)

        tried = each_in_threads(one, self.regimes, self.workers)
        bracket.out_of_memory = any(each.out_of_memory for each in tried)
        bracket.out_of_time = any(each.out_of_time for each in tried)
        bracket.prove(regime_convex.bound(self.measure, -1, self.states, self._below))
        self._attain()

    def _close_by_programs(self, priced: dict[int, Priced]) -> None:
        """Solve each program for the function h at which the bound is lowest so far, and repeat."""
        measure, bracket, level = self.measure, self.bracket, self.measure._level
        effort = effort_for(bracket, len(priced))
        programs = {k: MixingProgram(each.sums, effort) for k, each in priced.items()}
        mean, kink = dot(self._mixture.values, self._mixture.weights), self._kink()
        tried: set[str] = set()
        while not effort.spent and len(tried) < _MOST_THRESHOLDS:
            own = StopLoss(kink) if level and kink is not None else measure
            expectation = own._expectation(mean, bracket.attained)
            assert expectation is not None
            if expectation.formula in tried:
                return
            tried.add(expectation.formula)
            own = measure if expectation.kink is None else StopLoss(expectation.kink)
            for k, program in programs.items():
                h = expectation.of(priced[k].sums.sums)
                if found := program.solve(h, expectation.unit or float(np.abs(h).max()) or 1.0):
                    law = plans.mixing(own, self.states[k].portfolio, found[0])[1]
                    self.regimes[k].offer(own, law)
                    priced[k].add(found[1])
            known = [
                priced[k] if k in priced and priced[k].proposals else law
                for k, law in enumerate(self._below)
            ]
            self._attain()
            if level:
                end, kink = regime_prices.shortfall_bound(level, self.states, known)
            else:
                end = regime_prices.expectation_bound(measure, expectation, self.states, known)
            bracket.prove(end)
            effort.left -= _WORK_PER_SUM * sum(len(each.sums.sums) for each in priced.values())

    def _with_few_atoms(self) -> dict[int, Priced]:
        if not all(state.portfolio.atomic for state in self.states):
            return {}
        windows = (Window(state.portfolio, +1, 1.0, 0.0) for state in self.states)
        return {
            k: Priced(sums, self.measure._level)
            for k, window in enumerate(windows)
            if window.portfolio.d > 2 and (sums := mixing.possible_sums(self.measure, window))
        }

    def solve(self, known: End | None) -> Found:
        bracket = self.bracket
        if known:
            bracket.prove(known)
        self._refine(1.0, tuning.CELLS_BEFORE_PROGRAM)
        if not bracket.finished and (priced := self._with_few_atoms()):
            self._close_by_programs(priced)
        for turn in range(_ROUNDS):
            if bracket.finished:
                break
            gap = bracket.gap
            self._refine(_REFINEMENT**-turn, math.inf)
            if turn and not gap - bracket.gap > _ROUND_GAIN * gap:
                break
        if math.isinf(bracket.inner):
            return Found(bracket, math.inf, note=convex.BEYOND_DOUBLES)
        return Found(bracket, estimate(bracket, all(s.portfolio.atomic for s in self.states)))
