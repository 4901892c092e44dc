"""The one place that decides the status of a bound."""

import math

from riskbounds._support.allowances import EXACT, EXACT_AT_ZERO
from riskbounds._support.types import Status
from riskbounds._verify.problem import Problem
from riskbounds._verify.tolerance import scale


def of(problem: Problem, lower: float, upper: float, sharp: bool, limited: bool) -> Status:
    """Only a theorem with known hypotheses, no extrapolation and close ends earns "exact"."""
    approximate = not problem.constraints and any(law.approximate for law in problem.marginals.laws)
    if sharp and not approximate and is_narrow(problem, lower, upper):
        return "exact"
    gap = upper - lower
    if math.isfinite(gap) and gap <= problem.rtol * scale(problem, lower, upper):
        return "converged"
    return "limit" if limited else "stalled"


def is_narrow(problem: Problem, lower: float, upper: float) -> bool:
    """Whether the ends differ by no more than numerical error should leave."""
    gap = upper - lower
    if lower == upper or not math.isfinite(gap):
        return lower == upper
    if gap <= EXACT * min(abs(lower), abs(upper)):
        return True
    return gap <= EXACT_AT_ZERO * scale(problem, lower, upper)
