"""The outer end for VaR and tail probabilities: the convolution bound.

Theorem (Blanchet, Lam, Liu and Wang, "Convolution bounds on quantile aggregation", Theorem 2). Let
g_i(t) be the quantile of risk i with a mass t above it. Take depths b_i >= 0 and a width w > 0 with
b_1 + ... + b_d + w <= m. Whatever the dependence, the quantile of the sum with a mass m above it is
at most

    sum over i of (the mean of g_i over [b_i, b_i + w]).

Nothing is assumed of the risks, not even a mean. Reason: suppose that the sum is at least s on an
event of mass m. Take out of it the top b_i of each risk. A mass w or more is left; on any part of
it with mass w, risk i averages at most its mean over [b_i, b_i + w], and the sum at least s.

With w = 0 the terms are the risks' own left quantiles at the depths b_i. That is the standard
bound: the sum exceeds their total only if some risk exceeds its own term, which has a mass of at
most b_1 + ... + b_d. The best case is the same theorem for the negated risks; see `window`.

Error: each term's own, as its law bounds it, and `Portfolio.rounding` of its size for the addition.
Everything here is in the window's sign, but for the `End`.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Floats
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.window import Window

SOURCE = (
    'Blanchet, Lam, Liu and Wang, "Convolution bounds on quantile aggregation", arXiv:2007.09320'
)


class Intervals(NamedTuple):
    """A proposal: a depth for each of the d risks, and their common width."""

    depths: Floats
    width: float


def feasible(window: Window, proposal: Intervals) -> Intervals:
    """The proposal, moved within the theorem's hypothesis and away from extrapolated tails."""
    least = window.reach[window.portfolio.sources]
    extra = np.clip(np.nan_to_num(proposal.depths) - least, 0.0, 1.0)
    width = min(proposal.width, 1.0) if proposal.width > 0 else 0.0
    # A mass that `jumps` takes for rounding must not buy a risk a lower quantile.
    if width <= (crumb := 2 * float(jumps.slack(min(window.mass, window.rest)))):
        extra[extra <= crumb], width = 0.0, 0.0
    room, asked = window.mass - math.fsum(least), math.fsum(extra) + width
    share = room / asked if asked > room else 1.0
    return Intervals(least + share * extra, share * width)


def terms(window: Window, intervals: Intervals, rtol: float) -> tuple[Floats, Floats]:
    """Each risk's term and its error. `rtol` is for integrals that have only monotonicity to go
    by."""
    portfolio, depths = window.portfolio, intervals.depths[:, None]
    if intervals.width > 0:
        span = window.span(depths, intervals.width)
        value, error = portfolio.by_risk(span, lambda laws, at: laws.mean(at, rtol))
    else:
        low, high = portfolio.by_risk(window.points(depths), _floor_and_ceiling)
        value, error = (low + high) / 2, (high - low) / 2
    return window.sign * value[:, 0], (error + portfolio.rounding * np.abs(value))[:, 0]


def _floor_and_ceiling(laws: Portfolio, points: Points) -> list[Floats]:
    return [laws.bound(points, -1), laws.bound(points, +1)]


def bound(window: Window, proposal: Intervals, rtol: float) -> End:
    """No dependence takes the VaR at the window's level beyond this."""
    intervals = feasible(window, proposal)
    values, errors = terms(window, intervals, rtol)
    total, upper = math.inf, math.inf
    if np.isfinite(values.sum() + errors.sum()):
        total = math.fsum(values)
        upper = total + math.fsum(errors)
        if window.portfolio.integral:  # a sum of whole numbers has a whole VaR
            total = upper = float(math.floor(upper))
    argument = partial(_argument, window, intervals, window.sign * values)
    return End(window.sign * upper + 0.0, window.sign * total + 0.0, argument)


def _argument(window: Window, intervals: Intervals, values: Floats) -> Argument:
    span = window.span(intervals.depths, intervals.width)
    term = "mean of its quantiles between the levels start and end"
    if intervals.width == 0:
        term = "quantile at the level start"
    if window.sign > 0:
        level, side, outside = window.rest, "at most", "above end"
    else:
        level, side, outside = window.mass, "at least", "below start"
    statement = (
        f"Whatever the dependence, the VaR of the sum at the level {level:.12g} is {side} the sum "
        f"of the terms, where a risk's term is the {term}. That holds because the risks' "
        f"probabilities {outside}, together with the width end - start that they share, add up to "
        f"no more than {window.mass:.12g}."
    )
    if window.portfolio.integral:
        direction = "down" if window.sign > 0 else "up"
        statement += f" All the losses are whole numbers, so the sum is rounded {direction} to one."
    table = {
        "risk": list(window.portfolio.names),
        "start": span.below,
        "end": span.end.below,
        "term": values,
    }
    return Argument("convolution", statement, SOURCE, table)
