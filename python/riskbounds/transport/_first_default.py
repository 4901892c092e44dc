"""The search for bilateral CVA.

The loss depends only on the scenario and on who defaults first, when. So with n periods the states
are: the counterparty first in each period, the bank first in each, and neither. Masses for them
come from a joint law exactly if neither party goes first more often than it defaults, and by each
date first defaults are at least as likely as either party's own. `_proof.first_default_upper` has
these constraints as formulas, in the order of their multipliers.

That is a transport problem too. Each of the first 2 n states takes its party's whole chance, but
spare rows may fill some of it. By date k they may fill as much as the lesser of the two parties'
chances of default. So there is a spare row for each period, which gains 0 in that period's states
and the later ones, and in the last state.
"""

from __future__ import annotations

import numpy as np

from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats
from riskbounds.transport._plans import Plan, north_west_corner
from riskbounds.transport._rare import PRICE_MARGIN
from riskbounds.transport._search import Constraints, Proposal, network_simplex

# A state that can take less than this share of what another can may be priced too low, by rounding.
_NEGLIGIBLE = 1e-6


class FirstDefault(Constraints):
    """`counterparty` and `own` are the chances of default in each period, and last of none."""

    def __init__(self, counterparty: Floats, own: Floats) -> None:
        self.counterparty, self.own, self.usual = counterparty, own, 2 * (len(own) - 1)

    def prices(self, multipliers: Floats) -> Floats:
        theirs, ours, by_date = np.split(multipliers, 3)
        later = cumulative(by_date[::-1])[::-1]
        return np.concatenate([theirs - later, ours - later, [0.0]])

    def unusual_mass(self) -> float:
        return float(self.counterparty[:-1].sum() + self.own[:-1].sum())

    def magnified(self, factor: float) -> FirstDefault:
        defaults = (factor * masses[:-1] for masses in (self.counterparty, self.own))
        return FirstDefault(*(np.append(masses, 1 - masses.sum()) for masses in defaults))

    def solve(self, loss: Floats, sign: int, p: Floats) -> Proposal:
        theirs, ours, n = self.counterparty[:-1], self.own[:-1], len(self.own) - 1
        spare = np.diff(np.minimum(cumulative(theirs), cumulative(ours)), prepend=0.0).clip(0)
        allowed = np.hstack([np.tri(n).T, np.tri(n).T, np.ones((n, 1))])
        neither = min(self.counterparty[-1], self.own[-1])
        plan, prices = network_simplex(
            np.vstack([loss, np.where(allowed, 0.0, -sign * np.inf)]),
            sign,
            np.append(p, spare),
            np.concatenate([theirs, ours, [neither]]),
        )
        prices = (prices[:-1] - prices[-1]).reshape(2, n)
        later = np.maximum.accumulate(np.maximum(-prices.min(axis=0), 0.0)[::-1])[::-1]
        multipliers = np.append(prices + later, -np.diff(later, append=0.0))
        return Proposal(plan.only(plan.rows < len(p)), multipliers)

    def repriced(self, gains: Floats, multipliers: Floats) -> Floats:
        """The multipliers, with each negligible state priced so that no scenario prefers it."""
        limits = np.append(self.counterparty[:-1], self.own[:-1])
        negligible = np.flatnonzero(limits <= _NEGLIGIBLE * limits.max())
        surplus = gains - self.prices(multipliers)
        otherwise = np.delete(surplus, negligible, axis=1).max(axis=1, keepdims=True)
        rise = (surplus[:, negligible] - otherwise).max(axis=0)
        changed = multipliers.copy()
        changed[negligible] += rise + PRICE_MARGIN * (np.abs(rise) + np.abs(multipliers).max())
        return changed

    def with_both_periods(self, plan: Plan) -> Plan:
        """A plan of scenarios by states, as one of scenarios by each party's period of default.

        The party that does not go first takes its earliest periods after the earliest first
        defaults, and whatever is left of it never defaults.
        """
        n = len(self.own) - 1
        period = np.where(plan.columns == self.usual, n, plan.columns % n)
        went_first = plan.marginal(1, 2 * n + 1)[:-1].reshape(2, n)
        whole = Plan((plan.rows, period, period), plan.masses).only(plan.columns == self.usual)
        for party, other in enumerate((self.own, self.counterparty)):
            first = np.flatnonzero(plan.columns // n == party)
            first = first[np.argsort(period[first], kind="stable")]
            spare = np.maximum(other[:n] - went_first[1 - party], 0.0)
            (entry, second), masses = north_west_corner(plan.masses[first], np.append(spare, 1.0))
            rows, earlier = plan.rows[first[entry]], period[first[entry]]
            later = np.maximum(second, earlier)
            cells = (rows, earlier, later) if party == 0 else (rows, later, earlier)
            whole = whole.joined(Plan(cells, masses))
        return whole
