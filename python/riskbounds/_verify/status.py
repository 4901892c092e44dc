"""The one place that decides the status of a bound."""

import math

from riskbounds._search.bracket import Bracket
from riskbounds._support.allowances import EXACT, EXACT_AT_ZERO
from riskbounds._support.types import Status


def of(bracket: Bracket, theorem: bool) -> Status:
    """Only a theorem with known hypotheses, no extrapolation and close ends earns "exact"."""
    if theorem and not bracket.outer.extrapolated and is_narrow(bracket):
        return "exact"
    if bracket.closed:
        return "converged"
    return "limit" if bracket.out_of_memory or bracket.out_of_time else "stalled"


def is_narrow(bracket: Bracket) -> bool:
    """Whether the ends differ by no more than numerical error should leave."""
    lower, upper = bracket.ends
    gap = upper - lower
    if lower == upper:
        return True
    if not math.isfinite(gap):
        return False
    if gap <= EXACT * min(abs(lower), abs(upper)):
        return True
    return gap <= EXACT_AT_ZERO * bracket.tolerance.scale(lower, upper)
