"""The search for bilateral CVA, by HiGHS.

The loss depends only on the scenario and on who defaults first, when. So with n periods the states
are: the counterparty first in each period, the bank first in each, and neither. Masses for them
come from a joint law exactly if neither party goes first more often than it defaults, and by each
date first defaults are at least as likely as either party's own. `_proof.first_default_upper` has
these constraints as formulas, in the order of their multipliers.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats, Ints
from riskbounds.transport._generation import Constraints, Proposal
from riskbounds.transport._plans import Plan, first_default_state, north_west_corner
from riskbounds.transport._rare import PRICE_MARGIN
from riskbounds.transport._sharpening import sharpened_prices

# HiGHS starts afresh each round, and its time grows with the square of the scenarios left open.
# From this many on, good first prices pay for their cost.
_SHARPEN_FROM = 2000
# A state that can take less than this share of what another can is beneath HiGHS's tolerance.
_NEGLIGIBLE = 1e-6
_HIGHS_OPTIONS = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "presolve": False,
}


class FirstDefault(Constraints):
    """`counterparty` and `own` are the chances of default in each period, and last of none."""

    per_row = 4
    near_ties = 1.5

    def __init__(self, counterparty: Floats, own: Floats) -> None:
        self.counterparty, self.own = counterparty, own
        n = len(own) - 1
        self.usual = 2 * n
        (theirs, ours), masses = north_west_corner(counterparty, own)
        states = first_default_state(theirs, ours, n, they_win_ties=True)
        self.feasible = np.bincount(states, masses, 2 * n + 1).astype(np.float64)
        # The constraints are: limits @ the states' masses <= bounds.
        by_date = np.hstack([np.tri(n), np.tri(n), np.zeros((n, 1))])
        self._limits = scipy.sparse.csr_array(np.vstack([np.eye(2 * n, 2 * n + 1), -by_date]))
        defaulted = np.maximum(cumulative(counterparty), cumulative(own))[:n]
        self.bounds = np.concatenate([counterparty[:n], own[:n], -defaulted])

    def prices(self, multipliers: Floats) -> Floats:
        return np.asarray(self._limits.T @ multipliers)

    def unusual_mass(self) -> float:
        return float(self.counterparty[:-1].sum() + self.own[:-1].sum())

    def magnified(self, factor: float) -> FirstDefault:
        defaults = (factor * masses[:-1] for masses in (self.counterparty, self.own))
        return FirstDefault(*(np.append(masses, 1 - masses.sum()) for masses in defaults))

    def sharpened(self, gains: Callable[[], Floats], p: Floats, prices: Floats) -> Floats:
        if len(p) < _SHARPEN_FROM:
            return prices
        return sharpened_prices(gains(), p, self._limits, self.bounds, prices)

    def solve(self, p: Floats, rows: Ints, columns: Ints, gains: Floats) -> Proposal | None:
        # A scenario with one arc has no choice, and stays out of the program.
        states, free = len(self.feasible), np.bincount(rows)[rows] > 1
        settled = Plan((rows[~free], columns[~free]), p[rows[~free]])
        open_rows, rows = np.unique(rows[free], return_inverse=True)
        m, scale, columns, gains = len(open_rows), len(p), columns[free], gains[free]
        arcs = np.arange(len(rows))
        # The variables are the arcs' and then the states' masses, both scaled to be near 1.
        entries = np.concatenate([np.ones(2 * len(arcs)), -np.ones(states)])
        where = (
            np.concatenate([rows, m + columns, m + np.arange(states)]),
            np.concatenate([arcs, arcs, len(arcs) + np.arange(states)]),
        )
        unused = scipy.sparse.csr_array((len(self.bounds), len(arcs)))
        result = scipy.optimize.linprog(
            np.append(-gains, np.zeros(states)),
            A_ub=scipy.sparse.hstack([unused, self._limits]),
            b_ub=scale * self.bounds,
            A_eq=scipy.sparse.csr_array((entries, where)),
            b_eq=scale * np.append(p[open_rows], -settled.marginal(1, states)),
            method="highs-ds",
            options=_HIGHS_OPTIONS,
        )
        if result.status != 0:
            return None
        chosen = Plan((open_rows[rows], columns), result.x[: len(arcs)] / scale)
        plan = settled.joined(chosen.only(chosen.masses > 0))
        return Proposal(plan, np.maximum(-result.ineqlin.marginals, 0.0))

    def repriced(self, gains: Floats, multipliers: Floats) -> Floats:
        """The multipliers, with each negligible state priced so that no scenario prefers it."""
        limits = self.bounds[: self.usual]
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
