"""Couplings under a cap for risks with two values each, such as loans.

Cantelli's bound is attained by a sum with two values. Identical loans come as near to that as whole
numbers allow. For different ones, a fixed set defaults on the event, the likeliest first, and the
defaults that are left are spread evenly over the other outcomes.
"""

import math

import numpy as np
import scipy

from riskbounds._dependence.free.var_arranger import least_span
from riskbounds._dependence.variance_cap.candidates import Candidates
from riskbounds._dependence.variance_cap.centres import is_upwards, measured
from riskbounds._dependence.variance_cap.trusted.arcs import Arcs
from riskbounds._dependence.variance_cap.trusted.cross_moments import from_least
from riskbounds._dependence.variance_cap.trusted.exchangeable import Exchangeable
from riskbounds._marginals.levels import Points, Span
from riskbounds._measures.objectives import Convex, Quantile
from riskbounds._support.types import Floats
from riskbounds._verify.problem import Problem

# The mass of an event among loans is sought from 2e-16 to 1 - 2e-16, to 3e-13 of its logit.
_REMOTEST_MASS_LOGIT, _BISECTIONS = 36.0, 48
# The variance within the two states is learnt in so many tries. Each takes it this much larger.
_TRIES, _CAUTION = 5, 1.02


def _event_mass(candidates: Candidates) -> float:
    window = candidates.window
    assert window is not None
    quantile = isinstance(candidates.problem.objective, Quantile)
    return float(least_span(window).width) if quantile else window.mass


def attain_with_identical(candidates: Candidates, cells: Span) -> None:
    """Bisect for the greatest count, or mass, that the cap allows."""
    problem, window = candidates.problem, candidates.window
    d, expected = problem.portfolio.d, problem.portfolio.d * float(cells.width[1])

    def obeys(count: int, mass: float) -> bool:
        return candidates.offer(Exchangeable(count, float(mass))) <= candidates.cap.limit

    obeys(0, 0.0)
    if isinstance(problem.objective, Convex) and problem.sign < 0:
        return
    if window:
        mass = _event_mass(candidates)
        low, high = math.floor(expected), d + 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if obeys(middle, mass) else (low, middle)
        if low < d:  # less mass on the next count still raises an ES
            obeys(low + 1, min(mass, expected / (low + 1)))
        return
    (least, greatest), counts = problem.portfolio.supports[0], np.arange(d + 1.0)
    count = int(np.searchsorted(greatest * counts + least * (d - counts), problem.exceedance.goal))
    lowest, highest = -_REMOTEST_MASS_LOGIT, _REMOTEST_MASS_LOGIT
    for _ in range(_BISECTIONS):
        logit = (lowest + highest) / 2
        lowest, highest = (
            (logit, highest) if obeys(count, scipy.special.expit(logit)) else (lowest, logit)
        )


def tops_of(problem: Problem) -> Floats | None:
    """The mass of each risk's greater value, if none has more than two. A constant has 1 / 2."""
    portfolio = problem.portfolio
    if not portfolio.atomic or len(portfolio.atomic_laws[0].atoms(Points.at(0.0)).values) > 2:
        return None
    upwards, portfolio = is_upwards(problem), measured(problem)
    laws = [masses for _, _, masses in from_least(portfolio)]
    if any(len(masses) > 2 for masses in laws):
        return None
    tops = [masses[0 if upwards else 1] if len(masses) == 2 else 0.5 for masses in laws]
    return np.array(tops)[portfolio.sources]


def _arcs(tops: Floats, sizes: Floats, mass: float, rise: float, at_least: bool) -> Arcs:
    """On the event, the sum's mean is about `rise` above its own: at most that, or `at_least`."""
    shortest, longest = np.maximum(1 - (1 - tops) / mass, 0.0), np.minimum(tops / mass, 1.0)
    lengths, gains = shortest.copy(), sizes * (longest - shortest)
    left, passed = rise + float(sizes @ (tops - shortest)), []
    # An arc of length 0 or 1 adds no variance. The small risks come last, to fill what is left.
    for risk in np.lexsort((-sizes, shortest - longest)).tolist():
        if gains[risk] <= left:
            lengths[risk], left = longest[risk], left - gains[risk]
        else:
            passed.append(risk)
    if at_least and passed and left > 0:
        least = passed[int(np.argmin(gains[passed]))]
        lengths[least] = longest[least]
    # In the order of their sizes, a risk's arc ends where that of a like one starts.
    return Arcs(tops, mass, lengths, np.argsort(-sizes, kind="stable"))


def attain_with_different(candidates: Candidates, tops: Floats) -> None:
    """The cap, less the variance within the states, is spent on the distance between them."""
    problem, bracket, cap = candidates.problem, candidates.bracket, candidates.cap.least
    portfolio, within, short, tried = problem.portfolio, 0.0, 0.0, set[tuple[float, bytes]]()
    sizes = np.diff(portfolio.supports[portfolio.sources])[:, 0]
    candidates.offer(Arcs(tops, 0.5, tops, np.argsort(-sizes, kind="stable")))
    if isinstance(problem.objective, Convex) and problem.sign < 0:
        return
    for _ in range(_TRIES):
        if bracket.finished or not (between := cap - _CAUTION * within) > 0:
            return
        if candidates.window:
            mass = _event_mass(candidates)
            rise = math.sqrt(between * (1 - mass) / mass) if 0 < mass < 1 else 0.0
        else:
            rise = problem.exceedance.goal - candidates.mean + short
            mass = between / (between + rise * rise)
        if not (rise > 0 and 0 < mass < 1):
            return
        arcs = _arcs(tops, sizes, mass, rise, at_least=not candidates.window)
        if (key := (mass, arcs.lengths.tobytes())) in tried:
            return
        tried.add(key)
        if (variance := candidates.offer(arcs)) == math.inf:
            return
        risen = float(sizes @ (arcs.lengths - tops))
        within = variance - (risen if candidates.window else rise) ** 2 * mass / (1 - mass)
        if not candidates.window:  # the event's least sum must reach the goal
            rows = np.cumsum(arcs.masses(portfolio)) <= mass * (1 + 1e-9)
            short = max(short, candidates.mean + risen - arcs.row_floors(portfolio)[rows].min())
