"""The search for the masses and depths of the majorant. `cpp/search/` finds the depths."""

import math

import numpy as np
import scipy

from riskbounds import _core
from riskbounds._dependence.free import sketch
from riskbounds._marginals import spacing
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._support.options import Options
from riskbounds._support.types import Floats
from riskbounds._verify import comonotonic, majorant
from riskbounds._verify.window import Window


class EventSearch:
    """Raises a bracket's outer end, by adding masses next to the majorant's corners."""

    def __init__(self, measure: ConvexMeasure, portfolio: Portfolio, options: Options) -> None:
        self._measure, self._portfolio, self._options = measure, portfolio, options
        lowest = tuning.MASS_LOWEST
        if measure._level:  # ES reads the majorant at its level, and at nothing far above
            lowest = math.log1p(-measure._level) - tuning.MASS_BELOW_LEVEL
        elif measure._sees_far_tail:
            lowest = -comonotonic.remotest_logit(measure)
        if portfolio.denominator:  # a smaller mass holds only the greatest atoms
            lowest = max(lowest, -math.log(2 * portfolio.denominator * portfolio.d))
        least_depth = math.exp(lowest - tuning.SKETCH_FINE_LOGITS)
        self._tops, self._bottoms = (
            sketch.sketch(Window(portfolio, sign, 1.0, 0.0), options.rtol, least_depth)
            for sign in (+1, -1)
        )
        self._known = majorant.whole(portfolio, options.integration)
        masses = spacing.levels(tuning.MASS_STEP / 2, -lowest, tuning.MASS_HIGHEST).below
        self._add(np.append(masses, measure._extreme_mass))
        self._rounds = self._idle = 0
        self._last_gain = math.inf

    def _add(self, masses: Floats) -> None:
        options = self._options
        finest = sketch.finest_stride(options.rtol)
        depths = _core.find_events(
            self._tops, self._bottoms, masses.tolist(), finest, options.workers
        )
        found = majorant.events(self._portfolio, masses, depths, options.integration)
        self._known = self._known.joined(found)
        self.end, self._corners = majorant.bound(self._measure, self._portfolio, self._known)

    @property
    def known(self) -> majorant.Events:
        return self._known

    def aim_at(self, measure: ConvexMeasure) -> None:
        """Go on for another measure, with the events so far."""
        self._measure = measure
        self.end, self._corners = majorant.bound(measure, self._portfolio, self._known)

    def _next_masses(self) -> Floats:
        masses, corners, parts = self._known.masses, self._corners, 2
        if self._measure._level:  # only the corners on either side of its mass count
            at = int(np.searchsorted(masses[corners], self._measure._extreme_mass))
            on_a_corner = masses[corners[at]] == self._measure._extreme_mass
            corners, parts = corners[max(at - 1 + on_a_corner, 0) : at + 1], 4
        logits = scipy.special.logit(masses[:-1])
        (gaps,) = np.nonzero(np.isin(np.arange(len(logits) - 1), [corners, corners - 1]))
        shares = np.arange(1, parts) / parts
        new = logits[gaps, None] + np.diff(logits)[gaps, None] * shares
        return np.asarray(scipy.special.expit(new.ravel()))

    def insist(self, bracket: Bracket) -> None:
        self.tighten(bracket, patience=math.inf)

    def tighten(self, bracket: Bracket, patience: float = tuning.GAP_OVER_GAIN) -> None:
        while not bracket.finished and self._idle < 2 and self._rounds < tuning.MASS_ROUNDS:
            # While the inner end is far off, a little more at this end would not be noticed.
            if bracket.gap > patience * max(self._last_gain, bracket.allowed):
                return
            masses, before = self._next_masses(), self.end.value
            count = (len(self._known.masses) + len(masses)) * len(self._portfolio.laws)
            if len(masses) == 0 or count > tuning.MOST_EVENTS:
                return
            self._add(masses)
            bracket.prove(self.end)
            self._rounds += 1
            self._last_gain = self.end.value - before
            gained = self._last_gain > tuning.IDLE_GAIN * bracket.allowed
            self._idle = 0 if gained else self._idle + 1
