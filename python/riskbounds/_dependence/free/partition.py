"""The search for cells on which a comonotonic sum is enclosed closely."""

import math

import numpy as np

from riskbounds._marginals import spacing
from riskbounds._marginals.levels import Points
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._search import tuning
from riskbounds._verify import comonotonic
from riskbounds._verify.certificate import End

# Each step is this many times finer than the last, so its error is 16 times smaller.
_REFINEMENT = 4
# A gap that is still infinite at this step will stay so.
_STEP_TO_GIVE_UP = 0.1


def jumps_of(portfolio: Portfolio) -> list[Points]:
    """The laws' jumps, unless there are too many to evaluate every law at."""
    found = {id(each): each for law in portfolio.laws if (each := law.jumps) is not None}
    count = sum(each.below.size for each in found.values())
    return list(found.values()) if count * len(portfolio.laws) <= 8 * tuning.MOST_CELLS else []


def opposed_knots(portfolio: Portfolio, step: float) -> list[Points]:
    """Levels for the sum of two opposed risks: `step` apart in the logit, and at either's jumps."""
    jumps = jumps_of(portfolio)
    levels = spacing.levels(step, tuning.OPPOSED_LOGIT, tuning.OPPOSED_LOGIT)
    return [levels, *jumps, *(each.mirrored() for each in jumps)]


def enclose(measure: ConvexMeasure, portfolio: Portfolio, rtol: float) -> tuple[End, float, End]:
    """The lower end, the best estimate and the upper end of the comonotonic sum's measure."""
    knots = jumps_of(portfolio)
    left, right = np.where(
        np.isinf(portfolio.supports).any(axis=0),
        comonotonic.remotest_logit(measure),
        tuning.BOUNDED_TAIL_LOGIT,
    )
    kinked = _kink(measure, 0.0) is not None
    wanted = min(rtol, tuning.KINKED_GAP if kinked else tuning.SMOOTH_GAP)
    step, coarser, gap_before = tuning.FIRST_CELL_STEP, math.nan, math.inf
    while True:
        levels = spacing.levels(step, left, right)
        lower, upper = comonotonic.enclose(measure, portfolio, [levels, *knots], rtol)
        # The gap that finer cells can close, as against the errors of the means.
        gap = upper.value - lower.value - 2 * (lower.estimate - lower.value)
        cells = levels.below.size * len(portfolio.laws)
        finest = step < tuning.FINEST_CELL_STEP or cells > tuning.MOST_CELLS
        stuck = not gap < gap_before / 2 and gap < lower.estimate - lower.value
        endless = math.isinf(gap_before + gap) and step < _STEP_TO_GIVE_UP
        if gap <= wanted * abs(lower.estimate) or finest or stuck or endless:
            break
        if (kink := _kink(measure, lower.estimate)) is not None:
            ascending = levels[np.argsort(levels.logit)]
            sums = portfolio.total(portfolio.bound(ascending, +1))
            knots.append(Points.from_logit(np.interp([kink], sums, ascending.logit)))
        step, coarser, gap_before = step / _REFINEMENT, lower.estimate, gap

    value = lower.estimate
    if math.isfinite(coarser) and not kinked:  # Richardson's extrapolation; a knot would spoil it
        value += min(max((value - coarser) / (_REFINEMENT**2 - 1), 0.0), max(gap, 0.0))
    return lower, min(max(value, lower.value), upper.value), upper


def _kink(measure: ConvexMeasure, value: float) -> float | None:
    expectation = measure._expectation(0.0, value)
    return expectation.kink if expectation else None
