"""Couplings that are to obey a cap on the variance.

All have one mean, so the variance of a blend of two is the blend of their variances. One that is
above the cap v is therefore blended with the coupling of the least variance so far, at the share

    (v - the least variance) / (its variance - the least variance).
"""

import math

import numpy as np

from riskbounds._dependence.variance_cap.trusted import cantelli, moments
from riskbounds._dependence.variance_cap.trusted.cantelli import Cantelli
from riskbounds._dependence.variance_cap.trusted.cap import Capped
from riskbounds._measures.objectives import Quantile
from riskbounds._search import tuning
from riskbounds._search.bracket import Bracket
from riskbounds._verify.checker import Opposite
from riskbounds._verify.coupling import Blend, RowCoupling
from riskbounds._verify.record import Rejected
from riskbounds._verify.window import Window

# A blend stops short of the cap, so that rounding does not carry it over.
_JUST_SHORT = 1 - 1e-9


class Candidates:
    def __init__(self, bracket: Bracket, cap: Capped) -> None:
        self.bracket, self.problem, self.cap = bracket, bracket.problem, cap
        self.reader, self.mean = cap.reader(self.problem), cantelli.mean_of(self.problem)[0]
        # That of the measure's level; None for a tail probability.
        self.window: Window | None = cantelli.window_of(self.problem)
        self.min_variance = math.inf
        self.min_variance_coupling: RowCoupling | None = None

    def leaves_more_than(self, share: float) -> bool:
        """Whether the gap is over this share of the value. A fine rtol makes the share smaller."""
        allowed = max(share / max(self.problem.rtol, tuning.DEFAULT_RTOL), 1.0) * self.bracket.aim
        return not self.bracket.finished and self.bracket.gap > allowed

    def offer(self, coupling: RowCoupling) -> float:
        """Returns its variance, which is infinite if it is no coupling."""
        try:
            variance = moments.mean_square(coupling, self.problem.portfolio, self.reader)
        except Rejected:
            return math.inf
        if variance < self.min_variance:
            self.min_variance, self.min_variance_coupling = variance, coupling
        least, first = self.min_variance, self.bracket.coupling is None
        if variance <= self.cap.limit:
            self.bracket.attain(coupling)
        elif variance < math.inf and least < self.cap.least and self.min_variance_coupling:
            # It must not spend the leeway: the sliver of mass that buys can move a VaR by an atom.
            share = _JUST_SHORT * (self.cap.least - least) / (variance - least)
            parts = coupling, self.min_variance_coupling
            self.bracket.attain(Blend(parts, np.array([share, 1 - share])))
        if first and self.bracket.coupling and isinstance(self.problem.objective, Quantile):
            # Unbounded rows may give no floor, but Cantelli's inequality holds for this law too.
            self.bracket.attain(Opposite(Cantelli()))
        return variance
