"""What one group's sum is at least, or at most, in the usual stochastic order.

1. Risks that move together through a cell of levels sum to at least the total of the cell's deep
   ends, and to at most that of its shallow ends.
2. Whatever their dependence, the quantile of their sum with a mass m above it is at most any
   convolution bound for m (see `convolution`). So the sum is stochastically below the law that has
   those bounds as its quantiles: its envelope. Here, for a share s between 0 and 1, the d risks
   divide the depth s m evenly and have the width (1 - s) m; or one of them has all of m as its
   depth. For one risk that is its own law.

Everything is in the given sign. Error: each mean's own, and `Portfolio.rounding` for the additions.
"""

from collections.abc import Sequence

import numpy as np

from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats
from riskbounds._verify.floors import Floors


def together(portfolio: Portfolio, sign: int, cells: Span) -> Floats:
    """What the signed sum is at least on each cell, when the risks move together."""
    ends = sign * portfolio.cell_ends(cells)[sign < 0]
    rounding = 0.0 if portfolio.d == 1 and portfolio.atomic else portfolio.rounding
    return portfolio.total(np.where(np.isfinite(ends), ends - rounding * np.abs(ends), -np.inf))


def envelope(
    portfolio: Portfolio, sign: int, cells: Span, shares: Sequence[float], rtol: float
) -> Floors:
    """Floors of minus the signed sum, whatever the dependence. `cells` cover all the levels."""
    if portfolio.d == 1:
        return Floors.of(together(portfolio, -sign, cells), cells.width)
    signed = cells if sign > 0 else cells.mirrored()
    mass, rest = signed.above, signed.end.below  # at each cell's shallow end
    outermost = sign * portfolio.supports[:, int(sign > 0)]
    ceilings = np.full(len(mass), portfolio.total(_raised(portfolio, outermost)))

    if np.isfinite(outermost).all():
        own = sign * portfolio.cell_ends(cells)[sign > 0]
        ceilings += (_raised(portfolio, own) - _raised(portfolio, outermost)[:, None]).min(axis=0)
        ceilings += portfolio.rounding * portfolio.total(np.abs(outermost))
    reach = max(law.reach[sign > 0] for law in portfolio.laws)
    for share in np.clip(shares, 0.0, 1 - 1e-6):
        depth, width = share * mass / portfolio.d, (1 - share) * mass
        usable = (mass > 0) & (depth >= reach)
        span = Span(rest + share * mass - depth, width, depth)[usable]
        mean, error = portfolio.mean(span if sign > 0 else span.mirrored(), rtol)
        terms = sign * mean + error + ROUNDING * np.abs(mean)
        ceilings[usable] = np.fmin(ceilings[usable], portfolio.total(terms))
    return Floors.of(-(np.floor(ceilings) if portfolio.integral else ceilings), cells.width)


def _raised(portfolio: Portfolio, values: Floats) -> Floats:
    return np.where(np.isfinite(values), values + portfolio.rounding * np.abs(values), np.inf)
