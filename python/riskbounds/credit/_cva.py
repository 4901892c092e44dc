"""Bounds on unilateral and bilateral CVA, and on each trade's contribution."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._input import frames
from riskbounds._support.types import Floats
from riskbounds.credit._calendar import DayCount
from riskbounds.credit._counterparties import recovery_of
from riskbounds.credit._cva_results import (
    BilateralCvaBounds,
    ContributionBounds,
    CvaBounds,
    cva_result,
)
from riskbounds.credit._market import Conventions, Exposure, Market, checked_market
from riskbounds.credit._terms import CvaTerms
from riskbounds.transport._checker import FirstDefaultMean, Mean
from riskbounds.transport._results import plan_bound
from riskbounds.transport._solvers import best_and_worst, extreme
from riskbounds.transport._source import Source


def _solved(
    problem: Mean | FirstDefaultMean,
    terms: CvaTerms | None,
    ranking: Floats,
    note: str,
    workers: int,
) -> Any:
    """Without `terms`, the result cannot be saved."""
    source = Source(terms, problem.loss) if terms else None
    best, worst = best_and_worst(partial(extreme, problem), problem.loss.size, workers)
    return cva_result(problem, plan_bound(best, source), plan_bound(worst, source), ranking, note)


def netting_set(market: Market, values: Floats, terms: CvaTerms, workers: int) -> Any:
    problem = terms.problem(market, values)
    return _solved(problem, terms, market.ranking(values), market.note, workers)


def cva_bounds(
    values: ArrayLike,
    times: Any,
    default: Any,
    *,
    recovery: float,
    rate: float = 0.0,
    discount: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    exposure: Exposure = "average",
    today: Any = None,
    day_count: DayCount = "ACT/365F",
    workers: int = -1,
) -> CvaBounds:
    """The best, independent and worst CVA, whatever ties the default to the exposure.

    pandas arguments are matched by label, along the scenarios and along the dates. Labels that are
    dates, tenors such as "10Y", or the times themselves, are put in the order of time.

    Parameters
    ----------
    values : array_like, shape (m, n)
        The portfolio's simulated value to the bank, in money: scenarios by dates.
    times : array_like, shape (n,), or None
        Years from today, ascending, or dates; None takes the labels of the columns of `values`.
        If the first is after today, an earlier default loses that date's exposure.
    default : distribution, DefaultCurve, callable or array_like, shape (n,)
        The cumulative probability of default: a SciPy distribution of the default time in years,
        a curve on its own pillars, a function of one time in years, or a number for each of
        `times`.
    recovery : float
        The share of the exposure that is recovered, from 0 to 1.
    rate : float, default 0
        A flat, continuously compounded rate; 0.03 is 3% a year.
    discount : array_like, shape (n,) or (m, n), optional
        In place of `rate`, the discount factors for each date or for each value.
    weights : array_like, shape (m,), optional
        The scenarios' probabilities; equal by default.
    exposure : {"average", "end", "start"}, default "average"
        Which of its period's two dates a default loses the discounted exposure of.
    today : date, optional
        The valuation date, where `times` or a curve's pillars are dates. By default it is the
        first of `times`, and every scenario must then have the same value there.
    day_count : {"ACT/365F", "ACT/360", "ACT/ACT"}, default "ACT/365F"
        How dates become years; the last is ISDA's. The result states it, and the valuation date.
    workers : int, default -1
        With more than one thread, the two cases are solved side by side; -1 is every core.

    Returns
    -------
    CvaBounds
        ``.best``, ``.independent`` and ``.worst``, in the unit of `values`.

    Notes
    -----
    With ``exposure="average"``, a default loses the mean of the exposure at a period's ends. With
    ``E = discount * max(values, 0)``, and x_ij the probability of scenario i and a default in
    period j (Memartoluie, 2017, 2.6.3)::

        CVA = (1 - recovery) sum_ij x_ij (E[i, j - 1] + E[i, j]) / 2

    The bounds are its extremes over all x that keep `weights` and `default`.

    Examples
    --------
    >>> result = cva_bounds([[0, 4], [0, -4]], [0, 1], [0, 0.5], recovery=0.0)
    >>> result.best.value, result.independent, result.worst.value
    (0.0, 0.5, 1.0)
    """
    recovery = recovery_of("recovery", recovery)
    market = checked_market(
        {"values": values},
        times,
        {"default": default},
        Conventions.checked(exposure, today, day_count),
        rate=rate,
        discount=discount,
        weights=weights,
    )
    terms = CvaTerms.of(market, recovery)
    return cast(CvaBounds, netting_set(market, market.values[0], terms, workers))


def contribution_bounds(
    trades: Mapping[Any, ArrayLike] | Iterable[ArrayLike],
    times: Any,
    default: Any,
    *,
    recovery: float,
    rate: float = 0.0,
    discount: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    exposure: Exposure = "average",
    today: Any = None,
    day_count: DayCount = "ACT/365F",
    workers: int = -1,
) -> ContributionBounds:
    """Bounds on each trade's contribution to the CVA of one netting set.

    pandas arguments are matched by label, as in `cva_bounds`; the first trade orders the scenarios.

    Parameters
    ----------
    trades : mapping or sequence of array_like, each of shape (m, n)
        Each trade's simulated value to the bank, in money: scenarios by dates.
    times : array_like, shape (n,), or None
        Years from today or dates, as in `cva_bounds`.
    default : distribution, DefaultCurve, callable or array_like, shape (n,)
        The cumulative probability of default, as in `cva_bounds`.
    recovery : float
        The share of the exposure that is recovered, from 0 to 1.
    rate : float, default 0
        A flat, continuously compounded rate; 0.03 is 3% a year.
    discount : array_like, shape (n,) or (m, n), optional
        In place of `rate`, the discount factors for each date or for each value.
    weights : array_like, shape (m,), optional
        The scenarios' probabilities; equal by default.
    exposure, today, day_count
        As in `cva_bounds`.
    workers : int, default -1
        With more than one thread, the two cases are solved side by side; -1 is every core.

    Returns
    -------
    ContributionBounds
        ``.total`` for the netting set, and ``.trades`` by name or position, in the trades' unit.

    Notes
    -----
    A trade contributes its signed value wherever the netted value is positive: the formula is that
    of `cva_bounds`, with ``E = discount * trade * (sum(trades) > 0)`` (Memartoluie, 2017, 2.7.5).

    Examples
    --------
    >>> trades = {"swap": [[0, 6], [0, -4]], "hedge": [[0, -2], [0, 0]]}
    >>> hedge = contribution_bounds(trades, [0, 1], [0, 0.5], recovery=0.0).trades["hedge"]
    >>> hedge.best.value, hedge.worst.value
    (-0.5, 0.0)
    """
    if hasattr(trades, "columns"):
        raise TypeError(
            "trades is one table, but must map each trade's name to a table of scenarios by dates. "
            "If it is a cube in long form, pass credit.pivot_cube(cube, ..., by=trade)."
        )
    named = dict(trades.items() if isinstance(trades, Mapping) else frames.items(trades))
    recovery = recovery_of("recovery", recovery)
    market = checked_market(
        {f"trades[{name!r}]": each for name, each in named.items()},
        times,
        {"default": default},
        Conventions.checked(exposure, today, day_count),
        rate=rate,
        discount=discount,
        weights=weights,
    )
    netted = np.add.reduce(market.values)
    total: CvaBounds = netting_set(market, netted, CvaTerms.of(market, recovery), workers)

    def solve(values: Floats) -> Any:
        loss = market.losses(np.where(netted > 0, values, 0.0), recovery)
        problem = Mean(loss, total._problem.marginals)
        return _solved(problem, None, total._ranking, market.note, workers)

    each_trade = dict(zip(named, map(solve, market.values), strict=True))
    periods = tuple(market.dates.periods())
    return ContributionBounds(total, each_trade, market.scenarios, periods)


def bilateral_cva_bounds(
    values: ArrayLike,
    times: Any,
    default: Any,
    own_default: Any,
    *,
    recovery: float,
    own_recovery: float,
    rate: float = 0.0,
    discount: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    exposure: Exposure = "average",
    today: Any = None,
    day_count: DayCount = "ACT/365F",
    workers: int = -1,
) -> BilateralCvaBounds:
    """The best, independent and worst CVA when the bank can default too, and gains what it owes.

    pandas arguments are matched by label, as in `cva_bounds`.

    Parameters
    ----------
    values : array_like, shape (m, n)
        The portfolio's simulated value to the bank, in money: scenarios by dates.
    times : array_like, shape (n,), or None
        Years from today or dates, as in `cva_bounds`.
    default, own_default : distribution, DefaultCurve, callable or array_like, shape (n,)
        The counterparty's and the bank's cumulative probability of default, as in `cva_bounds`.
    recovery, own_recovery : float
        The share that is recovered from each, from 0 to 1.
    rate : float, default 0
        A flat, continuously compounded rate; 0.03 is 3% a year.
    discount : array_like, shape (n,) or (m, n), optional
        In place of `rate`, the discount factors for each date or for each value.
    weights : array_like, shape (m,), optional
        The scenarios' probabilities; equal by default.
    exposure, today, day_count
        As in `cva_bounds`.
    workers : int, default -1
        With more than one thread, the two cases are solved side by side; -1 is every core.

    Returns
    -------
    BilateralCvaBounds
        ``.best``, ``.independent`` and ``.worst``, in the unit of `values`. They can be negative.

    Notes
    -----
    Let lost_ij be the loss of `cva_bounds` in scenario i and period j, and owed_ik the same for
    ``-values`` and `own_recovery`. With x_ijk the probability of scenario i, the counterparty's
    default in period j and the bank's in period k (Memartoluie, 2017, 2.6.22)::

        CVA = sum_{j before k} x_ijk lost_ij - sum_{k before j} x_ijk owed_ik

    Where both default in one period, the counterparty goes first in the worst case, the bank in
    the best, and each half the time under independence.

    Examples
    --------
    >>> result = bilateral_cva_bounds(
    ...     [[0, 4], [0, -4]], [0, 1], [0, 0.5], [0, 0.25], recovery=0.0, own_recovery=0.0
    ... )
    >>> result.best.value, result.independent, result.worst.value
    (-0.5, 0.25, 1.0)
    """
    recovery = recovery_of("recovery", recovery)
    own_recovery = recovery_of("own_recovery", own_recovery)
    market = checked_market(
        {"values": values},
        times,
        {"default": default, "own_default": own_default},
        Conventions.checked(exposure, today, day_count),
        rate=rate,
        discount=discount,
        weights=weights,
    )
    terms = CvaTerms.of(market, recovery, own_recovery)
    return cast(BilateralCvaBounds, netting_set(market, market.values[0], terms, workers))
