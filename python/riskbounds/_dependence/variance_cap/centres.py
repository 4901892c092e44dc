"""The search for the centres and the multiplier of `CrossMoments`.

For a threshold and a mass, the cross moments that are needed are climbed by their gradient, on a
sketch of each law. They rise with the threshold and with the mass, so a root search finds where
they meet what the cap allows. The checker's own figure then settles the last digits.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
import scipy

from riskbounds import _core
from riskbounds._dependence.variance_cap.trusted import cantelli
from riskbounds._dependence.variance_cap.trusted.cap import Capped
from riskbounds._dependence.variance_cap.trusted.cross_moments import (
    CrossMoments,
    from_least,
)
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import dot
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._search.roots import crossing
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats
from riskbounds._verify.convolution import QuantileShort
from riskbounds._verify.problem import Problem
from riskbounds._verify.record import Rejected

# A law's sketch has about this many atoms, and the sketches of all laws no more than that many.
_SKETCH_ATOMS, _MOST_SKETCH_ATOMS = 128, 2**15
_CLIMBING_STEPS = 25
# The root is found to this share of rtol, and first sought this share of the gap away.
_ROOT_SHARE, _FIRST_STEP = 1 / 4, 1 / 4
# The best point moves slowly with the root, so the sketch need find that only to this share.
_COARSE_SHARE, _FINEST_SHARE = 1 / 256, 1e-9


def is_upwards(problem: Problem) -> bool:
    """Whether the mean is nearer to the least sum than to the greatest, as it is for losses."""
    least, greatest = problem.portfolio.total(problem.portfolio.supports)
    return bool(2 * cantelli.mean_of(problem)[0] <= least + greatest)


def measured(problem: Problem) -> Portfolio:
    """The risks, or minus them, so that they are mostly near their least values."""
    return problem.portfolio if is_upwards(problem) else problem.portfolio.negated


def _sketch(y: Floats, masses: Floats, size: int) -> Floats:
    """Values and masses, padded to one size. Atoms whose depths have near logarithms are joined."""
    if len(y) > size:
        logs = np.log(np.maximum(np.cumsum(masses), math.exp(-tuning.TAIL_LOGIT)))
        groups = np.rint(logs / min(logs[0], -1.0) * (size - 2)).astype(np.int64) + 1
        groups[-1] = 0  # the least value often holds most of the mass
        totals, masses = (np.bincount(groups, x).astype(np.float64) for x in (y * masses, masses))
        y = totals / np.where(masses > 0, masses, 1.0)
    padded = np.zeros((2, size))
    padded[:, : len(y)] = y, masses
    return padded


class CentreSearch:
    """It works in units of the root mean square of Y that the cap allows."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._upwards = problem, is_upwards(problem)
        self._side, self._quantile = (
            2 * self._upwards - 1,
            not isinstance(problem.objective, Convex),
        )
        portfolio = measured(problem)
        self._laws, self._counts = from_least(portfolio), portfolio.counts
        figures = np.array([(end, dot(own, y), dot(own, y * y)) for end, y, own in self._laws])
        self._origin, mean, squares = portfolio.total(figures).tolist()
        self._unit = math.sqrt(problem.known(Capped).limit + mean * mean) or 1.0
        self._mean, self._allows = mean / self._unit, 1 - squares / self._unit / self._unit
        self._point: Floats | None = None

    @cached_property
    def _sketches(self) -> Floats:
        affordable = max(min(_SKETCH_ATOMS, _MOST_SKETCH_ATOMS // len(self._laws)), 4)
        size = min(max(len(y) for _, y, _ in self._laws), affordable)
        sketches = [_sketch(y / self._unit, masses, size) for _, y, masses in self._laws]
        return np.stack(sketches, axis=1)

    def spare(self, threshold: float, mass: float, rest: float) -> float:
        """What the cap leaves, on the sketches, at the best point. That point is kept."""
        t = max(self._side * threshold - self._origin, 0.0) / self._unit
        # In these units the curvatures are alike.
        scales = np.sqrt([mass, rest, min(mass, rest)])
        # A centre of 0 has no gradient. The high one stays far from that, and the low starts anew.
        high = self._mean + math.sqrt(max(1 - self._mean**2, 0.0) * mass / rest) / 2
        start = np.array([t, 0.0, t] if self._upwards else [0.0, high, 0.0])
        start = start if self._point is None else self._point.copy()
        low = int(self._upwards)
        start[low], least = max(start[low], self._mean / 2), np.zeros(3)
        least[1 - low] = t if self._quantile else t / 2

        def lack(scaled: Floats) -> tuple[float, Floats]:
            event, point = (t, mass, self._upwards, self._quantile), (scaled / scales).tolist()
            needs, *gradient = _core.needed_moments(self._sketches, self._counts, *event, point)
            return self._allows - needs, np.divide(gradient, -scales)

        found = scipy.optimize.minimize(
            lack,
            np.maximum(start, least) * scales,
            jac=True,
            method="L-BFGS-B",
            bounds=[(each, None) for each in least * scales],
            options={"maxfun": _CLIMBING_STEPS, "maxls": 8, "ftol": 1e-6},
        )
        self._point = found.x / scales
        return float(found.fun)

    def certificate(self, threshold: float) -> CrossMoments:
        assert self._point is not None
        return CrossMoments(float(threshold), self._upwards, *(self._point * self._unit).tolist())


def _proven_root(
    sketched: Callable[[float], float],
    exact: Callable[[float], float],
    limits: tuple[float, float],
    xtol: float,
) -> float:
    """The least point within the limits at which the cap has nothing to spare, or infinity."""
    low, high = limits
    cached = cache(sketched)
    xtol = max(xtol, _FINEST_SHARE * (high - low))
    if not -math.inf < low < high - xtol or not cached(high - xtol) < 0:
        return math.inf
    step, coarse = _FIRST_STEP * (high - low), max(xtol, _COARSE_SHARE * (high - low))
    root = min(crossing(cached, high - xtol, step, limits, coarse), high)
    sketched(root)
    return crossing(exact, root, 4 * xtol, limits, xtol)


def _spare(certificate: CrossMoments, problem: Problem) -> float:
    try:
        needs, allows, _ = certificate.balance(problem)
    except Rejected:  # the threshold is beyond the sums
        return 1.0
    return allows - needs


def tighten(bracket: Bracket) -> None:
    """Offer the theorem, if it improves on the outer end."""
    problem = bracket.problem
    search = CentreSearch(problem)
    if isinstance(objective := problem.objective, Exceedance):
        _tighten_probability(bracket, search, objective)
    elif (window := cantelli.window_of(problem)) and window.mass > 0 < window.rest:
        root = _proven_root(
            lambda threshold: search.spare(threshold, window.mass, window.rest),
            lambda threshold: _spare(search.certificate(threshold), problem),
            (bracket.lower, bracket.upper),
            _ROOT_SHARE * bracket.aim,
        )
        if root < math.inf:
            bracket.prove(search.certificate(root))


def _tighten_probability(bracket: Bracket, search: CentreSearch, objective: Exceedance) -> None:
    problem, goal = bracket.problem, objective.goal
    threshold = goal if problem.portfolio.integral else objective.short - ROUNDING * abs(goal)

    def masses(logit: float) -> list[float]:
        return list(scipy.special.expit([logit, -logit]).tolist())

    def short(logit: float) -> QuantileShort:
        mass, rest = masses(logit)
        return QuantileShort(mass, rest, search.certificate(threshold))

    ends = np.array([objective.masses(end) for end in (bracket.lower, bracket.upper)])
    low, high = np.clip(np.log(ends[:, 0] / ends[:, 1]), -tuning.TAIL_LOGIT, tuning.TAIL_LOGIT)
    root = _proven_root(
        lambda logit: search.spare(threshold, *masses(logit)),
        lambda logit: _spare(search.certificate(threshold), short(logit).quantile(problem)),
        (low, high),
        _ROOT_SHARE * problem.rtol,
    )
    if root < math.inf:
        bracket.prove(short(root))
