"""The size against which the gap between two ends is judged."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._verify.problem import Problem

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

_TOPS: WeakKeyDictionary[Portfolio, float] = WeakKeyDictionary()
_SPREADS: WeakKeyDictionary[Portfolio, tuple[float, float]] = WeakKeyDictionary()


def scale(problem: Problem, lower: float, upper: float) -> float:
    """The size of the value. One near 0 has no size, and borrows one from the risks."""
    objective, portfolio = problem.objective, problem.marginals
    if isinstance(objective, Exceedance):
        return abs(upper) or _BORROWED_PROBABILITY
    magnitude = problem.measure._magnitude if isinstance(objective, Convex) else float
    size, in_losses = min(abs(lower), abs(upper)), magnitude(1.0) == 1.0
    if in_losses and not lower <= 0 <= upper:
        # The quartiles of a large table cost a sort, so they are read only if they may matter.
        if portfolio.supports.min() >= 0 or size >= _BORROWED_SHARE * _tops(portfolio):
            return size
        borrowed = _BORROWED_SHARE * min(_spread_and_gains(portfolio)[1], _tops(portfolio))
        return max(size, min(borrowed, max(_MOST_TIMES_OWN * size, _LEAST_BORROWED * borrowed)))
    borrowed = magnitude(_BORROWED_SHARE * _spread_and_gains(portfolio)[0])
    return borrowed if in_losses or size <= _VARIANCE_OF_ZERO * borrowed else size


def _tops(portfolio: Portfolio) -> float:
    if portfolio not in _TOPS:
        _TOPS[portfolio] = float(portfolio.total(abs(portfolio.bound(Points.at([0.999]), -1)))[0])
    return _TOPS[portfolio]


def _spread_and_gains(portfolio: Portfolio) -> tuple[float, float]:
    """The risks' spread, and the part of it in which gains can cancel losses."""
    if (portfolio.supports[:, 0] == portfolio.supports[:, 1]).all():
        return math.inf, math.inf  # constants leave nothing to refine
    if portfolio not in _SPREADS:
        least, first, third, greatest = portfolio.bound(Points.at([0.001, 0.25, 0.75, 0.999]), -1).T
        quartiles = np.maximum(third - first, 0.0)
        spreads = np.where(quartiles > 0, quartiles, _RANGE_SHARE * (greatest - least))
        gains = np.minimum(np.maximum(-first, 0.0), max(third.max(), 0.0))
        cancelling = min(2 * portfolio.total(gains), portfolio.total(quartiles))
        _SPREADS[portfolio] = float(portfolio.total(spreads)), float(cancelling)
    return _SPREADS[portfolio]
