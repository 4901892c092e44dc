"""Caps on pairs or on the variance, over the states of a table.

The states that hold the tail share what the others leave of a cap: each gets what it needs in any
case, and a part of the rest as large as its part of the tail. Within that, the kind's own search
raises the state's sum. A state where it fails keeps its own rows.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from riskbounds._dependence.combined.trusted import means
from riskbounds._dependence.combined.trusted.combination import Combined
from riskbounds._dependence.free import solver
from riskbounds._dependence.pairs.searches import Searches
from riskbounds._dependence.pairs.solver import is_raised
from riskbounds._dependence.pairs.trusted import events
from riskbounds._dependence.pairs.trusted.caps import Paired
from riskbounds._dependence.regimes.trusted.states import Mixture, State
from riskbounds._dependence.regimes.trusted.table import KnownTable
from riskbounds._dependence.search import search
from riskbounds._dependence.variance_cap.trusted.cap import Capped, CapStatement
from riskbounds._marginals.levels import EVERY_LEVEL_ROW
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._measures.spectral import ES
from riskbounds._search.bracket import Bracket
from riskbounds._support.types import Floats, Ints
from riskbounds._verify import checker
from riskbounds._verify.checker import Proposal
from riskbounds._verify.comonotonic import ComonotonicAtoms
from riskbounds._verify.coupling import Coupling
from riskbounds._verify.plans import Plan
from riskbounds._verify.problem import Inner
from riskbounds._verify.record import Rejected

# The tail is shared out among the states so many times. No state's part is below or above these.
_ROUNDS, _LEAST_PART, _MOST_MASS = 3, 0.01, 0.9
# For a tail probability, each round tries a tail so many times smaller.
_FALL = 1.5
# So many states get the effort of a whole search each, and beyond so many none is searched.
_STATES_WITH_OWN_EFFORT, _MOST_STATES = 2, 32
# A state stays this share within its cap, for the rounding of the total.
_MARGIN = 1e-9


class _Aim(NamedTuple):
    """The mass of the tail within a state, the limit on its mean for each cap, and the effort."""

    mass: float
    limits: list[tuple[Paired | Capped, Any]]
    effort: float


def _rows(table: KnownTable, state: State) -> Ints:
    """A state keeps its rows only if it has groups."""
    if state.rows is not None:
        return state.rows
    return next(rows for label, rows in table.layout[1] if label == state.label)


def refuse_if_impossible(known: Combined) -> None:
    """Each state has a least mean: that of its rows if they are fixed, and else Fréchet's bound on
    two events, or the squared distance of its own mean."""
    if not (table := known.table) or not known.has_states or known.table_obeys:
        return
    for cap in known.others:
        if isinstance(cap, Paired | Capped):
            least = sum(each.probability * _least(cap, table, each) for each in table.states)
            if np.any(least > cap.limit * (1 + _MARGIN)):
                raise ValueError(
                    f"No joint law has both {table.description} and {cap.description}: "
                    f"{_excess(cap, least, known)} Raise the cap, or trust less."
                )


def _least(cap: Paired | Capped, table: KnownTable, state: State) -> Any:
    if state.portfolio.d == 1:
        return means.on_fixed_state(cap, table, state)
    if isinstance(cap, Capped):
        return _distance(table, state) ** 2
    depths = events.masses_above(state.portfolio, cap.thresholds).ravel()
    return np.maximum(np.add.outer(depths, depths) - 1, 0.0)


def _distance(table: KnownTable, state: State) -> float:
    mean = state.portfolio.total(state.portfolio.mean(EVERY_LEVEL_ROW).value)[0]
    return float(mean - means.centre(table))


def _excess(cap: Paired | Capped, least: Any, known: Combined) -> str:
    if isinstance(cap, Capped):
        return f"the first needs a variance of at least {least:,.7g}."
    a, b = np.unravel_index(np.argmax(np.fmax(least / cap.limit, 0)), least.shape)
    names, levels = known.sums.portfolio.names, cap.statement.levels
    (i, u), (j, v) = divmod(int(a), len(levels)), divmod(int(b), len(levels))
    return (
        f"{names[i]!r} beyond the level {levels[u]:g} and {names[j]!r} beyond {levels[v]:g} meet "
        f"with a probability of at least {least[a, b]:.3g}, and their cap is {cap.limit[a, b]:.3g}."
    )


def _own_rows(table: KnownTable, state: State, negated: bool) -> Inner:
    if state.portfolio.d == 1:
        return ComonotonicAtoms()
    rows = _rows(table, state)
    weights = np.ones(len(rows)) if table.weights is None else table.weights[rows]
    order = np.argsort(means.sums_on(table, rows) * (1 if negated else -1), axis=1, kind="stable")
    return Plan(np.argsort(order, axis=1), weights / math.fsum(weights), 0.0)


def _by_pairs(bracket: Bracket, cap: Paired, state: State, aim: _Aim, limit: Any) -> Inner | None:
    if not is_raised(bracket.problem):
        return None
    depths = events.masses_above(state.portfolio, cap.thresholds)
    within = Paired(cap.statement, state.portfolio, cap.thresholds, depths, limit, limit)
    least_sum = not isinstance(bracket.problem.objective, Convex)
    found = Searches(within, bracket.options, bracket.watch, aim.effort).tail(aim.mass, least_sum)
    return found[0] if found else None


def _by_variance(bracket: Bracket, state: State, aim: _Aim, variance: float) -> Inner | None:
    own = state.problem(bracket.problem).at(aim.mass, 1 - aim.mass)
    if isinstance(objective := bracket.problem.objective, Convex):
        own = replace(own, objective=replace(objective, measure=ES(1 - aim.mass)))

    @cache
    def free() -> checker.Answer:
        return checker.check(own, solver.solve(bracket.within(own)))

    with suppress(ValueError):  # the state's share of the cap may be impossible
        cap = Capped(CapStatement(variance), state.portfolio)
        # The ends need not meet, so the state's own outer end is not worth a tight gap.
        capped = bracket.within(replace(own, constraints=(cap,), rtol=own.rtol / aim.effort))
        return capped.solved(lambda each: search(cap, each, free)).coupling
    return None


def _searched(bracket: Bracket, table: KnownTable, state: State, aim: _Aim) -> Inner | None:
    """A coupling of the state that keeps all its limits, from the first search that finds one."""
    for cap, limit in aim.limits:
        if isinstance(cap, Paired):
            found = _by_pairs(bracket, cap, state, aim, limit * (1 - _MARGIN))
        else:
            variance = limit * (1 - _MARGIN) - _distance(table, state) ** 2
            found = _by_variance(bracket, state, aim, variance)
        with suppress(Rejected):
            if found and all(
                np.all(means.in_state(each, bracket.problem, table, state, found) <= most)
                for each, most in aim.limits
            ):
                return found
    return None


def _reaching(bracket: Bracket, pairs: list[tuple[State, Any]], value: float) -> Floats:
    """The mass within each state on which its part's sum is at least this."""
    found = []
    for state, part in pairs:
        own = state.problem(bracket.problem)
        if isinstance(own.objective, Convex):
            values, masses, _ = part.law_beside(own, -1)
        else:
            values, masses, _ = part.floors(own)
        found.append(masses[values >= value].sum())
    return np.array(found)


def _edge(bracket: Bracket, mixture: Coupling) -> tuple[float, float]:
    """The mass of the tail that decides, and the least sum on it."""
    problem = bracket.problem
    if isinstance(problem.objective, Exceedance):
        goal = problem.exceedance.goal
        return mixture.floors(problem).probabilities(goal)[0], goal
    if not isinstance(problem.objective, Convex):
        return problem.window.mass, mixture.lower(problem).value
    values, masses, _ = mixture.law_beside(problem, -1)
    weights = problem.measure._extreme_weights(values, masses)
    return float(weights.sum()), float(values[weights > 0].min())


def _shares(bracket: Bracket, start: Mixture, edge: float) -> Floats:
    """Each state's part of the tail, among those that can be paired anew."""
    pairs = start.pairs(bracket.problem)
    loose = np.array([state.probability * (state.portfolio.d > 1) for state, _ in pairs])
    shares = loose * _reaching(bracket, pairs, edge)
    shares = shares if shares.any() else loose
    shares = np.where(shares < _LEAST_PART * shares.sum(), 0.0, shares)
    return np.asarray(shares / shares.sum())


def _limits(cap: Paired | Capped, table: KnownTable, shares: Floats) -> dict[int, Any]:
    """For each state that has one of the `shares` of the tail. The others keep their own rows."""
    states, left, bases = table.states, cap.limit, {}
    for k, state in enumerate(states):
        if not shares[k]:
            left = left - state.probability * means.on_rows(cap, table, _rows(table, state))
        elif isinstance(cap, Paired):  # its own rows would be too ragged a pattern to keep
            depths = events.masses_above(state.portfolio, cap.thresholds)
            bases[k] = np.outer(depths, depths)
        else:
            bases[k] = means.on_rows(cap, table, _rows(table, state))
    unused = left - (used := sum(states[k].probability * base for k, base in bases.items()))
    short = np.fmin(np.divide(left, used), 1.0)
    spare = np.maximum(unused, 0.0)
    return {
        k: short * base + shares[k] / states[k].probability * spare for k, base in bases.items()
    }


def attain(bracket: Bracket, known: Combined, uncapped: Proposal) -> None:
    """`uncapped` is the answer for the states alone, which says where the tail lies."""
    table, problem, start = known.table, bracket.problem, uncapped.coupling
    assert table is not None
    states, caps = (
        table.states,
        [each for each in known.others if isinstance(each, Paired | Capped)],
    )
    if not 0 < sum(state.portfolio.d > 1 for state in states) <= _MOST_STATES:
        return
    least = isinstance(problem.objective, Convex) and problem.sign < 0
    if least or not isinstance(start, Mixture) or start.observed:
        return
    chances = np.array([state.probability for state in states])
    parts = [_own_rows(table, state, problem.objective.negated) for state in states]
    tail, edge = _edge(bracket, start)
    shares, probability = _shares(bracket, start, edge), isinstance(problem.objective, Exceedance)
    allowed = {cap: _limits(cap, table, shares) for cap in caps}
    effort, before = min(_STATES_WITH_OWN_EFFORT / np.count_nonzero(shares), 1.0), -math.inf
    for turn in range(_ROUNDS):
        # What the searched states must hold of the tail, given what the others add.
        others = chances * _reaching(bracket, list(zip(states, parts, strict=True)), edge)
        needed = (tail - others[shares == 0].sum()) / (_FALL ** (turn + 1) if probability else 1)
        for k in np.flatnonzero(shares * needed > 0).tolist():
            if bracket.finished:
                return
            part = shares[k] / chances[k]
            limits = [(cap, limit[k]) for cap, limit in allowed.items()]
            aim = _Aim(min(part * needed, _MOST_MASS), limits, effort)
            parts[k] = _searched(bracket, table, states[k], aim) or parts[k]
        bracket.attain(mixture := Mixture(tuple(parts)))
        edge = _edge(bracket, mixture)[1]
        others = chances * _reaching(bracket, list(zip(states, parts, strict=True)), edge)
        settled = abs(tail - others[shares == 0].sum() - needed) < _LEAST_PART * tail
        if not probability and (settled or bracket.lower - before < bracket.allowed):
            return
        before = bracket.lower
