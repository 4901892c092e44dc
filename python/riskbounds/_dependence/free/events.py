"""The search for the masses m and the depths b_i of the majorant:

    maximise   the sum over i of (the integral of q_i over its top b_i and its bottom m - b_i)
    such that  b_1 + ... + b_d <= m.

`cpp/search/` finds the depths for each mass. Each round adds masses next to the majorant's corners.
"""

import math

import numpy as np

from riskbounds import _core
from riskbounds._dependence.free import sketch
from riskbounds._marginals import spacing
from riskbounds._measures.base import ConvexMeasure
from riskbounds._search.bracket import Bracket
from riskbounds._search.refinement import Round, Rounds, refine
from riskbounds._support import logistic
from riskbounds._support.types import Floats
from riskbounds._verify import comonotonic
from riskbounds._verify.majorant import Majorant
from riskbounds._verify.problem import Problem
from riskbounds._verify.window import Window

# The first masses are this far apart in the logit, and lie between the next two.
_STEP, _LOWEST, HIGHEST_LOGIT = 0.5, -30.0, 10.0
# ES needs masses from this many logits below its own.
_BELOW_LEVEL = 8.0
_MOST_ROUNDS = 7
# The risks times the masses that one majorant may have, and that are searched at once.
_MOST_EVENTS = 2**18
_BATCH = 2**16
# Two rounds in a row that gain less than this share of the tolerance show that there are enough.
_IDLE_GAIN = 0.05


class DepthSearch:
    """Finds the depths for masses down to about `least_depth`."""

    def __init__(self, problem: Problem, least_depth: float, memory_limit: float) -> None:
        self._problem, both = problem, (problem.portfolio, problem.portfolio.negated)
        self._sketches = [
            sketch.sketch(Window(each), problem.rtol, memory_limit / 2, least_depth)
            for each in both
        ]

    def __call__(self, masses: Floats) -> Floats:
        (tops, bottoms), problem = self._sketches, self._problem
        finest = sketch.finest_stride(problem.rtol)
        return _core.find_events(tops, bottoms, masses.tolist(), finest, problem.workers)


class EventSearch:
    """`measure` says which masses matter at first."""

    def __init__(self, bracket: Bracket, measure: ConvexMeasure) -> None:
        self._problem, self._watch = bracket.problem, bracket.watch
        portfolio, lowest = self._problem.portfolio, _LOWEST
        if level := measure._shortfall_level:  # ES reads the majorant at its level
            lowest = math.log1p(-level) - _BELOW_LEVEL
        elif measure._sees_far_tail:
            lowest = -comonotonic.remotest_logit(measure)
        if portfolio.denominator:  # a smaller mass holds only the greatest atoms
            lowest = max(lowest, -math.log(2 * portfolio.denominator * portfolio.d))
        least_depth = math.exp(lowest - sketch.FINE_LOGITS)
        self._find = DepthSearch(self._problem, least_depth, bracket.options.memory_limit)
        self._level_mass = measure._extreme_mass if level else None
        self._proposed = np.empty(0), np.empty((0, portfolio.d))
        self._masses = np.ones(1)
        masses = spacing.levels(_STEP, -lowest, HIGHEST_LOGIT).below
        self._add(np.append(measure._extreme_mass, masses))
        self._rounds, self._idle, self._last_gain = 0, 0, math.inf

    def _add(self, masses: Floats) -> None:
        """In batches, so that the time limit can end it. Any masses give a majorant."""
        portfolio, masses, parts = self._problem.portfolio, masses[masses < 1], [self._proposed]
        timed = math.isfinite(self._watch.deadline)
        size = max(_BATCH // portfolio.d, 2) if timed else max(len(masses), 1)
        for batch in (masses[first : first + size] for first in range(0, len(masses), size)):
            parts.append((batch, self._find(batch)))
            if self._watch.expired:
                break
        masses, depths = map(np.concatenate, zip(*parts, strict=True))
        masses, order = np.unique(masses, return_index=True)
        proposed = Majorant(masses, depths[order])
        (self._slopes, _, _), corners = proposed.law(portfolio, self._problem.accuracy)
        self._masses = np.union1d(self._masses, masses)
        at_corners = np.append(masses, 1.0)[corners]
        if self._level_mass:  # only the corners on either side of its mass count
            at = int(np.searchsorted(at_corners, self._level_mass))
            wanted = slice(max(at - 1 + (at_corners[at] == self._level_mass), 0), at + 1)
            corners, at_corners = corners[wanted], at_corners[wanted]
        self._corners = np.searchsorted(self._masses, at_corners)
        # A height that is no corner now will never be one.
        corners = corners[at_corners < 1]
        self._proposed = masses[corners], proposed.depths[corners]
        self.certificate = Majorant(*self._proposed) if self._level_mass else proposed

    def _next_masses(self, bracket: Bracket) -> Floats:
        """Beside the corners that count. For a measure with a kink, those are where the majorant's
        slope passes it."""
        logits, corners = logistic.logit(self._masses[:-1]), self._corners
        expectation = bracket.problem.measure._expectation(0.0, -bracket.upper)
        kink = expectation.kink if expectation and not self._level_mass else None
        if kink is not None:
            at = np.count_nonzero(self._slopes > kink)
            corners = corners[max(at - 2, 0) : at + 1]
        parts = 4 if self._level_mass or kink is not None else 2
        beside = np.zeros(len(logits) + 2, bool)
        beside[corners], beside[corners - 1] = True, True
        (gaps,) = np.nonzero(beside[: len(logits) - 1])
        new = logits[gaps, None] + np.diff(logits)[gaps, None] * np.arange(1, parts) / parts
        return np.asarray(logistic.expit(new.ravel()))

    def tighten(self, bracket: Bracket, insist: bool = False) -> None:
        refine(bracket, self._more_masses(bracket, insist))

    def _more_masses(self, bracket: Bracket, insist: bool) -> Rounds:
        while self._idle < 2 and self._rounds < _MOST_ROUNDS and not bracket.finished:
            # While the inner end is far off, a little more at this end would not be noticed.
            yield Round(2 * max(self._last_gain, bracket.allowed) / bracket.gap, cheap=insist)
            masses, before = self._next_masses(bracket), bracket.prove(self.certificate)
            count = (len(self._masses) + len(masses)) * len(self._problem.portfolio.laws)
            if len(masses) == 0 or count > _MOST_EVENTS:
                return
            self._add(masses)
            self._rounds += 1
            self._last_gain = before - bracket.prove(self.certificate)
            self._idle = 0 if self._last_gain > _IDLE_GAIN * bracket.allowed else self._idle + 1
