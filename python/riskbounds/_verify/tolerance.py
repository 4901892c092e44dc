"""The size against which the gap between two ends is judged."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._verify.problem import Problem

T = TypeVar("T")
# A value near 0 is judged against up to this share of the sum of the interquartile ranges.
_BORROWED_SHARE = 0.1
# It borrows no more than so many times its own size, if that is at least this share of the most.
_MOST_TIMES_OWN, _LEAST_BORROWED = 19, 0.3
# A risk that is constant between its quartiles lends this share of its range, from 0.1% to 99.9%.
_RANGE_SHARE = 0.01
# Rounding keeps a variance of 0 above it, by up to this share of the scale.
_VARIANCE_OF_ZERO = 1e-12
# A probability of 0 is judged against this one.
_BORROWED_PROBABILITY = 1e-3

# A value far from 0 is judged against no more than so many times its height above the least losses,
# unless that is within this share of it, where rounding rules.
_MOST_TIMES_HEIGHT, _ROUNDING_SHARE = 3, 1e-10
_FIGURES: WeakKeyDictionary[Portfolio, dict[Callable[..., Any], Any]] = WeakKeyDictionary()


def _kept(function: Callable[[Portfolio], T]) -> Callable[[Portfolio], T]:
    def recall(portfolio: Portfolio) -> T:
        figures = _FIGURES.setdefault(portfolio, {})
        if function not in figures:
            figures[function] = function(portfolio)
        return cast(T, figures[function])

    return recall


def scale(problem: Problem, lower: float, upper: float) -> float:
    """The size of the value. One near 0 has no size, and borrows one from the risks; and a sure
    loss that is added to them must not blur it."""
    objective, portfolio = problem.objective, problem.marginals
    if isinstance(objective, Exceedance):
        return abs(upper) or _BORROWED_PROBABILITY
    convex, size = isinstance(objective, Convex), min(abs(lower), abs(upper))
    if convex and not problem.measure._moves_with_cash:
        # It is small because a tail is remote, and not because gains cancel losses.
        magnitude = problem.measure._magnitude
        if magnitude(1.0) == 1.0 and not lower <= 0 <= upper:
            return size
        borrowed = magnitude(_BORROWED_SHARE * _spread_and_gains(portfolio)[0])
        return borrowed if size <= _VARIANCE_OF_ZERO * borrowed or lower <= 0 <= upper else size
    if lower <= 0 <= upper:
        return _BORROWED_SHARE * _spread_and_gains(portfolio)[0]
    # The quartiles of a large table cost a sort, so they are read only if they may matter.
    loss = (-1 if objective.negated else 1) * (problem.sign if convex else 1) * upper
    if (height := _MOST_TIMES_HEIGHT * abs(loss - _bottoms(portfolio))) < size:
        spread = _BORROWED_SHARE * _spread_and_gains(portfolio)[0]
        return min(size, max(height, spread, _ROUNDING_SHARE * size / problem.rtol))
    if portfolio.supports.min() >= 0 or size >= _BORROWED_SHARE * _tops(portfolio):
        return size
    borrowed = _BORROWED_SHARE * min(_spread_and_gains(portfolio)[1], _tops(portfolio))
    return max(size, min(borrowed, max(_MOST_TIMES_OWN * size, _LEAST_BORROWED * borrowed)))


@_kept
def _tops(portfolio: Portfolio) -> float:
    return float(portfolio.total(abs(portfolio.bound(Points.at([0.999]), -1)))[0])


@_kept
def _bottoms(portfolio: Portfolio) -> float:
    low = portfolio.supports if portfolio.atomic else portfolio.bound(Points.at([0.001]), -1)
    return float(portfolio.total(low[:, 0]))


@_kept
def _spread_and_gains(portfolio: Portfolio) -> tuple[float, float]:
    """The risks' spread, and the part of it in which gains can cancel losses."""
    if (portfolio.supports[:, 0] == portfolio.supports[:, 1]).all():
        return math.inf, math.inf  # constants leave nothing to refine
    least, first, third, greatest = portfolio.bound(Points.at([0.001, 0.25, 0.75, 0.999]), -1).T
    quartiles = np.maximum(third - first, 0.0)
    spreads = np.where(quartiles > 0, quartiles, _RANGE_SHARE * (greatest - least))
    gains = np.minimum(np.maximum(-first, 0.0), max(third.max(), 0.0))
    cancelling = min(2 * portfolio.total(gains), portfolio.total(quartiles))
    return float(portfolio.total(spreads)), float(cancelling)
