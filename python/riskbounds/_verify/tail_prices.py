"""The outer end for VaR and tail probabilities of atoms, from prices.

Theorem (weak duality of the linear program over all joint laws). Give each atom x of risk i a price
p_i(x) >= 0. A cell picks one atom of every risk, and costs the sum of their prices. Let c(t) be the
least cost of a cell whose sum is at least t. Whatever the dependence,

    P(S >= t)  <=  (E p_1(X_1) + ... + E p_d(X_d)) / c(t).

That is Markov's inequality for the cost, whose mean does not depend on the dependence. A sum of
atoms has the VaR t at the level 1 - m only if P(S >= t) > m. So that VaR is at most the greatest
sum of a cell that costs less than (the mean cost) / m. For the right quantile P(S >= t) = m is
enough, so a cell that costs just that much counts too.

Each risk's last priced atom is free, and stands for all the atoms below it, which can only give
smaller sums. c(t) comes from the cells that no other beats in both sum and cost, built up risk by
risk.

Error: sums get `Portfolio.rounding`. A bound within `jumps.program_slack` of m counts as equal to
it.
"""

import math
from itertools import pairwise

import numpy as np

from riskbounds import _core
from riskbounds._marginals.atomic import Atoms
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.objectives import Exceedance
from riskbounds._support.allowances import EPSILON, PROGRAM_MASS
from riskbounds._support.sums import cancelled
from riskbounds._support.types import Floats
from riskbounds._verify.coupling import require_levels
from riskbounds._verify.problem import Figure, Outer, Problem
from riskbounds._verify.record import Rejected, remembered, require
from riskbounds._verify.window import Window

# A program's prices make the cells that matter cost about 1, so costlier ones are not listed.
_GREATEST_COST = 2.0
# A positive price adds at least this to the mean cost, so that underflow cannot make it free.
_LEAST_COST = 1e-300
_GREATEST_PRICE, _MOST_WORK = 1e100, 2**27


class TailPrices(Outer, kind="tail prices"):
    """For each risk, a price for each distinct atom from the top down to the level `rest`."""

    mass: float
    rest: float
    prices: tuple[Floats, ...]

    @remembered
    def priced(self, portfolio: Portfolio) -> tuple[list[Atoms], list[Floats], float]:
        """The atoms, prices that obey the hypotheses, and the mean cost."""
        require_levels(self.mass, self.rest)
        require(portfolio.atomic, "the risks are not made of atoms")
        atoms = Window(portfolio, self.mass, self.rest).atoms
        fit = [each.shape for each in self.prices] == [each.values.shape for each in atoms]
        require(fit, "its prices do not fit the atoms")
        ends = np.cumsum([len(each) for each in self.prices])
        flat = np.minimum(np.fmax(np.concatenate(self.prices), 0.0), _GREATEST_PRICE)
        flat[ends - 1] = 0.0
        prices = [flat[first:end] for first, end in pairwise([0, *ends.tolist()])]
        masses = np.concatenate([own.masses for own in atoms])
        return atoms, prices, math.fsum(np.maximum(masses * flat, _LEAST_COST * (flat > 0)))

    def _frontier(self, portfolio: Portfolio, most: float) -> tuple[Floats, Floats]:
        """The sums and costs, both falling, of the unbeaten cells that cost at most `most`."""
        atoms, prices, _ = self.priced(portfolio)
        values = [each.values for each in atoms]
        flat = np.concatenate(values), np.concatenate(prices), list(map(len, values))
        found = _core.frontier(*flat, math.nextafter(most, math.inf), _MOST_WORK)
        if found is None:
            raise Rejected("its prices leave too many outcomes")
        (sums, costs), ends = found, np.array([(each[-1], each[0]) for each in values])
        return sums + portfolio.rounding * (np.abs(sums) + 2 * cancelled(ends)), costs

    def upper(self, problem: Problem) -> Figure:
        portfolio, objective = problem.portfolio, problem.objective
        mean_cost = self.priced(portfolio)[2]
        if not isinstance(objective, Exceedance):
            require(problem.window.needed > 0, "it bounds no quantile of probability 0")
            return Figure.plain(self._frontier(portfolio, mean_cost / problem.window.needed)[0][0])
        sums, costs = self._frontier(portfolio, _GREATEST_COST)
        least_cost = float(np.min(costs[sums >= objective.goal], initial=_GREATEST_COST))
        mass = min(mean_cost / least_cost, 1.0) if least_cost > 0 else 1.0
        upper = min(mass * (1 + (portfolio.d + 4) * EPSILON), 1.0)
        rest = 1 - upper if 1 - upper > PROGRAM_MASS else 0.0
        return Figure(objective.value(upper, rest), objective.value(mass, 1 - mass))
