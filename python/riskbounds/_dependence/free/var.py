"""The worst or the best VaR."""

import math
from collections.abc import Callable

import numpy as np

from riskbounds._dependence.free import intervals, packing
from riskbounds._dependence.free.grids import Refinement
from riskbounds._dependence.free.intervals import IntervalSearch
from riskbounds._dependence.free.var_arranger import VarArranger
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import Measure
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._support.options import Options
from riskbounds._verify import convolution, status
from riskbounds._verify.certificate import End
from riskbounds._verify.convolution import Intervals
from riskbounds._verify.problem import Answer, Problem, estimate
from riskbounds._verify.sharpness import Attained
from riskbounds._verify.window import Window


def comonotonic(measure: Measure, portfolio: Portfolio) -> float:
    """The sum of the risks' VaRs."""
    assert measure._level
    window = Window.of_var(portfolio, measure._level, +1)
    return float(portfolio.total(window.quantile(np.array([window.mass])))[0])


def sharp_end(window: Window, sharp: Attained, rtol: float) -> End:
    """The outer end at a theorem's intervals. Where their width tends to 0, 0 does better."""
    end = convolution.bound(window, sharp.intervals, rtol)
    depths, width = sharp.intervals
    if 0 < width < 1e-4 * window.mass:
        standard = convolution.bound(
            window, Intervals(depths * (window.mass / depths.sum()), 0.0), rtol
        )
        return min(end, standard, key=lambda each: window.sign * each.value)
    return end


def outer_end(window: Window, options: Options) -> End:
    """The least convolution bound that is found."""
    proposal = IntervalSearch(window, options.rtol, options.workers).at(window.mass)[0]
    ends = [convolution.bound(window, proposal, options.integration)]
    if sharp := intervals.by_theorem(window, options.integration):
        ends.append(sharp_end(window, sharp, options.integration))
    return _finite(min(ends, key=lambda each: window.sign * each.value))


def _finite(end: End) -> End:
    if not math.isfinite(end.value):
        raise ValueError("The quantiles at this level overflow. Rescale the losses.")
    return end


def solve(problem: Problem) -> Answer:
    assert problem.measure._level
    portfolio, sign, options = problem.portfolio, problem.sign, problem.options
    window = Window.of_var(portfolio, problem.measure._level, sign)
    search, rtol = IntervalSearch(window, options.rtol, options.workers), options.integration
    searched = False

    def tighten(bracket: Bracket) -> None:
        nonlocal searched
        if not searched:
            searched = True
            bracket.prove(convolution.bound(window, search.at(window.mass)[0], rtol))

    if sharp := intervals.by_theorem(window, rtol):
        proposal, bracket = sharp.intervals, problem.bracket(sharp_end(window, sharp, rtol))
        if options.theorems:
            bracket.by_theorem = (
                sign * (math.ceil(sharp.value) if portfolio.integral else sharp.value) + 0.0
            )
            if not status.is_narrow(bracket):
                tighten(bracket)
            _finite(bracket.outer)
            # With atoms an arrangement may still help. Otherwise the gap is the terms' own error.
            if bracket.closed or status.is_narrow(bracket) or not portfolio.atomic:
                value = (
                    comonotonic(problem.measure, portfolio)
                    if portfolio.d == 1
                    else bracket.outer.estimate
                )
                return Answer.of(bracket, value, theorem=True)
    else:
        cheap = intervals.whole_window(window)
        proposal, searched = (cheap or search.at(window.mass))[0], cheap is None
        bracket = problem.bracket(convolution.bound(window, proposal, rtol))
    if not math.isfinite(bracket.outer.value):
        tighten(bracket)
    _finite(bracket.outer)

    _attain(window, bracket, proposal, options, tighten)
    together = sign * comonotonic(problem.measure, portfolio)  # that is attained too
    value = (
        max(sign * estimate(bracket, portfolio.atomic), together) if portfolio.d > 1 else together
    )
    return Answer.of(bracket, sign * value + 0.0)


def _attain(
    window: Window,
    bracket: Bracket,
    proposal: Intervals,
    options: Options,
    tighten: Callable[[Bracket], None],
) -> None:
    def insist(bracket: Bracket) -> None:
        search = IntervalSearch(window, options.rtol, options.workers, thorough=True)
        bracket.prove(convolution.bound(window, search.at(window.mass)[0], options.integration))

    arranger = VarArranger(window, options)
    refinement = Refinement(
        arranger, bracket, arranger.rows_for(proposal, bracket.allowed), tighten, insist=insist
    )
    refinement.grow(tuning.CELLS_BEFORE_PROGRAM)
    if not bracket.finished and packing.is_small(window):
        packing.close_var(window, bracket, options.memory_limit)
    refinement.grow()
    refinement.polish()
