"""The gate between the searches under a cap on the variance, and the inner end."""

import math

import numpy as np

from riskbounds._dependence.free.reach import goal_of
from riskbounds._dependence.variance_cap.evidence import CappedLaw, Pieces
from riskbounds._dependence.variance_cap.trusted import cantelli
from riskbounds._dependence.variance_cap.trusted.cantelli import Moments
from riskbounds._measures.quantile import TailProbability
from riskbounds._measures.spectral import ES
from riskbounds._search.bracket import Bracket
from riskbounds._support.allowances import ON_A_JUMP, ROUNDING
from riskbounds._verify.problem import Problem
from riskbounds._verify.window import Window

# Rows whose floors are this close to the VaR, relatively, count towards each risk's part of it.
_AT_THE_VAR = 1e-3
# A mixture stops short of the cap, so that rounding does not carry it over.
_JUST_SHORT = 1 - 1e-9


class Offers:
    """Takes joint laws, and gives the bracket those that obey the cap."""

    def __init__(
        self, problem: Problem, bracket: Bracket, moments: Moments, cap: float, leeway: float
    ) -> None:
        self.problem, self.bracket, self._moments = problem, bracket, moments
        # A mixture must not spend the leeway: the sliver of mass that it buys can move a VaR by
        # a whole atom.
        self.cap, self._strict_cap = (math.sqrt(cap) + leeway) ** 2, cap
        measure, portfolio, sign = problem.measure, problem.portfolio, problem.sign
        self.centre = sign * moments.mean
        self.window = Window.of_var(portfolio, measure._level, sign) if measure._level else None
        self.goal = math.nan
        if isinstance(measure, TailProbability):
            self.goal = goal_of(portfolio, measure.threshold, sign)
        # The law with the least variance so far, and that variance.
        self.calmest: tuple[float, Pieces] | None = None

    def __call__(self, law: Pieces, shortfall: float = math.inf) -> float:
        """Returns the law's variance. Above the cap, it is mixed with the calmest law.

        Its ES may be known to be at most `shortfall`.
        """
        variance = law.rows.mean_square(self.centre)
        if self.calmest is None or variance < self.calmest[0]:
            self.calmest = variance, law
        least, calmest = self.calmest
        if self.cap < variance < math.inf and least < self._strict_cap:
            share = (self._strict_cap - least) / (variance - least)
            law = law.mixed(calmest, share * _JUST_SHORT)
        if law.rows.mean_square(self.centre) <= self.cap:
            self._attain(law, shortfall if variance <= self.cap else math.inf)
        return variance

    def _attain(self, law: Pieces, shortfall: float) -> None:
        measure, sign, rows = self.problem.measure, self.problem.sign, law.rows
        total = None
        if isinstance(measure, ES):
            value = total = min(rows.shortfall(measure, sign), shortfall)
            weights = measure._extreme_weights(sign * rows.mean, rows.masses)
            event = np.zeros(len(weights), bool) if sign < 0 else weights > 0
        elif self.window:
            # Rows without a floor may leave none, but Cantelli's inequality holds for this law too.
            opposite = Window(self.problem.portfolio, -sign, self.window.rest, self.window.mass)
            assured = cantelli.beyond_level(self._moments, opposite, whole=False).value
            reached = max(rows.floors.reached(self.window), sign * assured)
            value = total = sign * reached + 0.0
            event = rows.floor >= reached
            weights = rows.masses * (event & (rows.floor <= reached + _AT_THE_VAR * abs(reached)))
            weights = weights if weights.any() else rows.masses
        else:
            value, event = rows.floors.probability(self.goal, sign), rows.floor >= self.goal
            weights = rows.masses * event if (rows.masses * event).any() else rows.masses
            # Within rounding, the masses of atoms may seem to pass the outer end.
            if math.isclose(value, self.bracket.outer.value, rel_tol=ROUNDING, abs_tol=ON_A_JUMP):
                value = self.bracket.outer.value
        if math.isfinite(value):
            joint = CappedLaw(self.problem.portfolio, law, sign, event, weights, total)
            self.bracket.attain(value, joint)
