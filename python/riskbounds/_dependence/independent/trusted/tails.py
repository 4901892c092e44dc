"""The outer ends for a quantile or a tail probability of independent groups.

1. The sum is below T, the sum of the groups' independent comonotonic sums, in convex order. So its
   quantile is at most the mean of T beyond the level. And by Markov's inequality,
   P(S >= t) <= E max(T - r, 0) / (t - r) for every r below t. That suits light tails.
2. Whatever their dependence, the quantile of a group's sum with a mass m above it is at most any
   convolution bound for m. So the sum is stochastically below the law that has those bounds as its
   quantiles: its envelope. Here, for a share s between 0 and 1, the d risks divide the depth s m
   evenly and have the width (1 - s) m; or one of them has all of m as its depth. For one risk that
   is its own law. The stochastic order survives independent sums. That suits heavy tails.

Error: each mean's own, `Portfolio.rounding` for the additions, and that of the independent sums.
"""

from dataclasses import replace

import numpy as np

from riskbounds._dependence.independent.trusted import lattice
from riskbounds._dependence.independent.trusted.groups import GroupLaws, each_group
from riskbounds._dependence.independent.trusted.lattice import Lattice
from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import mass_above
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._measures.spectral import ES
from riskbounds._support.allowances import REMOTEST_LOGIT_FOR_MEANS, ROUNDING
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats
from riskbounds._verify.comonotonic import Knots
from riskbounds._verify.coupling import reached
from riskbounds._verify.floors import Floors
from riskbounds._verify.problem import Figure, Outer, Problem, as_kind
from riskbounds._verify.record import remembered, require

# Only means matter, as for any ES.
_MEANS = ES(0.5)
_GREATEST_SHARE = 1 - 1e-6


def greatest_in_convex_order(problem: Problem) -> Problem:
    return replace(problem, objective=Convex(_MEANS, +1, problem.objective.negated))


class TailMean(Outer, kind="tail mean"):
    """The first theorem. `laws` are above the groups' sums."""

    laws: GroupLaws

    @remembered
    def bound(self, problem: Problem) -> tuple[float, float]:
        """The end, and for a tail probability its r."""
        means = all(tail.power < 1 for tails in problem.marginals.tails for tail in tails)
        require(means, "a risk has no mean")
        law = as_kind(GroupLaws, self.laws).extreme_law(greatest_in_convex_order(problem))
        values, above = np.maximum.accumulate(law.values + law.errors), mass_above(law.weights)
        # A group's outermost cells may be unbounded, and its law have only their mean.
        unbounded = 2 * len(self.laws.parts) * float(np.exp(-REMOTEST_LOGIT_FOR_MEANS))
        if not isinstance(objective := problem.objective, Exceedance):
            require(ROUNDING * problem.window.mass > unbounded, "its level is too far out")
            within = np.clip(problem.window.mass - above, 0.0, law.weights)
            mean = float(np.sum((within * values)[within > 0]) / within.sum())
            # A sum of whole numbers has whole quantiles.
            return float(np.floor(mean)) if problem.portfolio.integral else mean, np.nan
        premiums = np.append(cumulative((np.diff(values) * above[:-1])[::-1])[::-1], 0.0)
        ratios = np.where(values < objective.goal, premiums / (objective.goal - values), np.inf)
        at = int(np.argmin(ratios))
        mass = min(float(ratios[at]) * (1 + ROUNDING) + unbounded, 1.0)
        return objective.value(mass, 1 - mass), float(values[at])

    def upper(self, problem: Problem) -> Figure:
        return Figure.plain(self.bound(problem)[0], problem.marginals.extrapolated)


def _raised(portfolio: Portfolio, values: Floats) -> Floats:
    return np.where(np.isfinite(values), values + portfolio.rounding * np.abs(values), np.inf)


class Envelope(Knots, kind="envelope"):
    """One group's envelope, on the cells between knots that cover all the levels."""

    shares: Floats

    @remembered
    def floors(self, portfolio: Portfolio, accuracy: float) -> Floors:
        """Of minus the sum, whatever the dependence."""
        cells = Span.between(self.knots())
        require(cells.below[0] == 0 == cells.above[-1], "its envelope leaves some levels out")
        require(self.shares.ndim == 1, "its shares are not a list")
        greatest = portfolio.supports[:, 1]
        ceilings = np.full(len(cells.width), portfolio.total(_raised(portfolio, greatest)))
        if portfolio.d == 1:
            return Floors.of(-_raised(portfolio, portfolio.cell_ends(cells)[1][0]), cells.width)
        if np.isfinite(greatest).all():
            own = _raised(portfolio, portfolio.cell_ends(cells)[1])
            ceilings += (own - _raised(portfolio, greatest)[:, None]).min(axis=0)
            ceilings += portfolio.rounding * portfolio.total(np.abs(greatest))
        mass, rest = cells.above, cells.end.below  # at each cell's top
        for share in np.clip(np.nan_to_num(self.shares), 0.0, _GREATEST_SHARE):
            depth, width = share * mass / portfolio.d, (1 - share) * mass
            usable = (mass > 0) & (depth >= portfolio.reaches[:, 1].max())
            mean, error = portfolio.mean(
                Span(rest + share * mass - depth, width, depth)[usable], accuracy
            )
            terms = mean + error + ROUNDING * np.abs(mean)
            ceilings[usable] = np.fmin(ceilings[usable], portfolio.total(terms))
        return Floors.of(-(np.floor(ceilings) if portfolio.integral else ceilings), cells.width)


class Envelopes(Outer, kind="envelopes"):
    """The second theorem. The envelopes are added on the `lattice`, or without one pair by pair."""

    parts: tuple[Envelope, ...]
    lattice: Lattice | None = None

    def laws(self, problem: Problem) -> list[Floors]:
        return each_group(
            problem,
            self.parts,
            Envelope,
            lambda part, own: part.floors(own.portfolio, own.accuracy),
        )

    def upper(self, problem: Problem) -> Figure:
        total = lattice.total(self.laws(problem), self.lattice)
        return Figure.plain(-reached(problem.opposite, total).value)
