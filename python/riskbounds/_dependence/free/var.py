"""The greatest quantile of the sum.

The outer end is the convolution bound, at the depths and the width that `intervals` finds. The
inner end is a sharpness theorem if one applies, and otherwise the least row sum of a rearranged
grid of the window. With few atoms, the linear program of `packing` closes what is left.
"""

import math

import numpy as np

from riskbounds._dependence.free import intervals, packing
from riskbounds._dependence.free.grids import GridSearch
from riskbounds._dependence.free.intervals import IntervalSearch
from riskbounds._dependence.free.var_arranger import VarArranger
from riskbounds._marginals import jumps
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._verify.checker import Proposal
from riskbounds._verify.convolution import Convolution
from riskbounds._verify.layers import FACTOR
from riskbounds._verify.window import Window

OVERFLOW = "The quantiles at this level overflow. Rescale the losses."
# A gap within this factor of the forecast is the grid's own.
_ON_COURSE = 1.1


def comonotonic(window: Window) -> float:
    """The sum of the risks' own quantiles."""
    portfolio, level = window.portfolio, window.points(np.array([window.mass]))
    own = portfolio.quantile(level) if window.strict else portfolio.right_floor(level)
    if not (window.strict or portfolio.atomic):  # a floor stays below a jump that a function hides
        known = np.array([[law.closed_form] for law in portfolio.laws])
        own = np.where(known, own, portfolio.quantile(jumps.past(level)))
    return float(portfolio.total(own)[0])


def prove(bracket: Bracket) -> None:
    """Offer the least convolution bound that is found, and no inner end."""
    problem = bracket.problem
    bracket.prove(IntervalSearch.of(bracket).at(problem.window.mass)[0])
    if sharp := intervals.by_theorem(problem):
        bracket.prove(sharp[1])
    if not math.isfinite(bracket.upper):
        raise ValueError(OVERFLOW)


def solve(bracket: Bracket) -> Proposal:
    problem, window = bracket.problem, bracket.problem.window
    portfolio, search, searched = problem.portfolio, IntervalSearch.of(bracket), False

    def tighten() -> None:
        nonlocal searched
        if not searched:
            searched = True
            bracket.prove(search.at(window.mass)[0])

    def insist() -> None:
        bracket.prove(IntervalSearch.of(bracket, thorough=True).at(window.mass)[0])

    if sharp := intervals.by_theorem(problem):
        bracket.prove(first := sharp[1])
        if bracket.options.theorems:
            bracket.attain(sharp[0])
            if not bracket.narrow:
                tighten()
            # With atoms an arrangement may still help. Otherwise the gap is the terms' own error.
            settled = bracket.closed or bracket.narrow or not portfolio.atomic
            if settled and math.isfinite(bracket.upper):
                value = comonotonic(window) if portfolio.d == 1 else bracket.estimate
                return bracket.proposal(value, sharp=True)
    else:
        even = intervals.whole_window(window)
        first, searched = (even or search.at(window.mass))[0], even is None
        bracket.prove(first)
    if not math.isfinite(bracket.upper):
        tighten()
    if not math.isfinite(bracket.upper):
        share = window.mass / (portfolio.d + 1)
        bracket.prove(first := Convolution(np.full(portfolio.d, share), share))
    if not math.isfinite(bracket.upper):
        raise ValueError(OVERFLOW)

    arranger = VarArranger(bracket)
    rows = arranger.rows_for(first)
    warm_rows = max(rows / FACTOR, tuning.FEW_CELLS / portfolio.d)
    warming = warm_rows < rows

    def tighten_unless_on_course() -> None:
        """A first grid that only warms up leaves a gap in proportion to the rows that it lacks."""
        nonlocal warming
        on_course = warming and bracket.gap <= _ON_COURSE * bracket.allowed * rows / warm_rows
        warming = False
        if not on_course:
            tighten()

    grids = GridSearch(arranger, rows, tighten_unless_on_course, insist)
    grids.grow(tuning.FEW_CELLS)
    if not bracket.finished and packing.is_small(window):
        packing.close_quantile(bracket)
    grids.grow()
    if not bracket.finished:
        tighten()
    grids.polish()
    least = comonotonic(window)
    return bracket.proposal(max(bracket.best_guess, least) if portfolio.d > 1 else least)
