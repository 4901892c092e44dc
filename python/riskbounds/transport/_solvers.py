"""Each transport problem: a search proposes a plan and prices, and the checker makes them ends."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from riskbounds._support import resources
from riskbounds._support.threads import side_by_side
from riskbounds._support.types import Floats, Ints
from riskbounds.transport import _entropic, _network, _rare
from riskbounds.transport._checker import (
    FirstDefaultMean,
    Mean,
    Optimum,
    Shortfall,
    Tilt,
    TransportPlan,
    TransportPrices,
    check,
)
from riskbounds.transport._first_default import FirstDefault
from riskbounds.transport._mending import feasible, finite
from riskbounds.transport._plans import Plan

# From this many cells on, a second thread pays.
_THREADS_FROM = 50_000


def _possible(loss: Floats, p: Floats, q: Floats) -> tuple[Floats, Ints, Ints]:
    """The part of the matrix that has any mass, and its rows and columns."""
    rows, columns = np.flatnonzero(p), np.flatnonzero(q)
    whole = len(rows) * len(columns) == loss.size
    return loss if whole else loss[np.ix_(rows, columns)], rows, columns


def _spread(prices: Floats, masses: Floats) -> Floats:
    """The prices of the entries that have mass, among zeros for the rest."""
    every = np.zeros(len(masses))
    every[masses > 0] = finite(prices)
    return every


def _offers(prices: Floats, *, of_rows: bool = False) -> Iterator[TransportPrices]:
    """The search's prices; and none, which are often better for an optimum of exactly 0."""
    yield TransportPrices(prices, of_rows)
    yield TransportPrices(np.zeros_like(prices), of_rows)


def extreme_mean(loss: Floats, p: Floats, q: Floats, sign: int) -> Optimum:
    """The greatest mean of sign * loss over the plans with the marginals p and q."""
    matrix, rows, columns = _possible(loss, p, q)
    first, second = p[rows], q[columns]
    if transposed := _network.better_transposed(first, second):
        matrix, first, second = matrix.T, second, first
    proposal = _network.extreme_mean(np.ascontiguousarray(matrix), sign, first, second)

    plan = feasible(proposal.plan, (first, second))
    plan = (plan.transposed() if transposed else plan).renumbered(rows, columns)
    offers = _offers(_spread(proposal.multipliers, p if transposed else q), of_rows=transposed)
    return check(Mean(loss, (p, q)), sign, TransportPlan(*plan), offers)


def within_budget(problem: Mean, free: Optimum) -> Optimum:
    """The greatest mean within the problem's budget, given the greatest without one."""
    sign, (p, q), (plan, greatest, _) = free.sign, problem.marginals, free.attained
    if isinstance(plan, Plan) and problem.admits(plan):
        return check(problem, sign, free.inner, [free.outer])
    matrix, rows, columns = _possible(problem.loss, p, q)
    strength, prices = _entropic.tilt_within(
        sign * matrix, p[rows], q[columns], problem.budget, greatest.value
    )
    tilt = Tilt(strength, _spread(prices, q))
    return check(problem, sign, tilt, [tilt, free.outer])


def worst_shortfall(loss: Floats, p: Floats, q: Floats, tail: float) -> Optimum:
    """The greatest mean loss on a mass `tail`, over the plans with the marginals p and q."""
    matrix, rows, columns = _possible(loss, p, q)
    proposal = _network.worst_tail(matrix, p[rows], q[columns], tail)

    plan = feasible(proposal.plan, (p[rows], q[columns])).renumbered(rows, columns)
    offers = _offers(_spread(proposal.multipliers, q))
    return check(Shortfall(loss, (p, q), tail), +1, TransportPlan(*plan), offers)


def extreme_first_default(
    loss: Floats, p: Floats, counterparty: Floats, own: Floats, sign: int
) -> Optimum:
    """The greatest mean of sign * loss over the joint laws of the scenario and two default periods.

    `loss` has a column for each state of `FirstDefault`.
    """
    rows = np.flatnonzero(p)
    matrix, masses = np.ascontiguousarray(loss[rows]), p[rows]
    constraints = FirstDefault(counterparty, own)
    proposal = _rare.search(matrix, sign, masses, constraints)

    def offers() -> Iterator[TransportPrices]:
        yield from (starts := list(_offers(finite(proposal.multipliers))))
        for start in starts:
            yield TransportPrices(finite(constraints.repriced(sign * matrix, start.prices)), False)

    proposed = constraints.with_both_periods(proposal.plan)
    plan = feasible(proposed, (masses, counterparty, own)).renumbered(rows)
    problem = FirstDefaultMean(loss, (p, counterparty, own))
    return check(problem, sign, TransportPlan(*plan), offers())


def extreme(problem: Mean | FirstDefaultMean, sign: int) -> Optimum:
    """The greatest mean of sign * loss, with no budget."""
    p, q, *own = problem.marginals
    if own:
        return extreme_first_default(problem.loss, p, q, own[0], sign)
    return extreme_mean(problem.loss, p, q, sign)


def best_and_worst(
    solve: Callable[[int], Optimum], cells: int, workers: int
) -> tuple[Optimum, Optimum]:
    """The optima for the signs -1 and +1, side by side where that pays."""
    worthwhile = resources.workers(workers) > 1 and cells >= _THREADS_FROM
    worst, best = side_by_side(lambda: solve(+1), lambda: solve(-1), worthwhile)
    return best, worst
