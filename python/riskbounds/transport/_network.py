"""The searches for the transport problems with two marginals."""

from __future__ import annotations

import numpy as np

from riskbounds._support.types import Floats, Ints
from riskbounds.transport import _rare
from riskbounds.transport._plans import Plan, north_west_corner
from riskbounds.transport._search import Constraints, Proposal, network_simplex

# A side is lopsided if all but its likeliest entry have less than this mass together.
_LOPSIDED = 1e-4
# The columns that may hold the tail have this much more mass than it, so that one has some spare.
_TAIL_MARGIN = 1 + 1e-12


def _unusual_mass(masses: Floats) -> float:
    return float(np.delete(masses, masses.argmax()).sum())


class _Marginal(Constraints):
    """Each state has a given mass, and its multiplier is its price."""

    def __init__(self, q: Floats) -> None:
        self.q = q
        self.usual = int(q.argmax())

    def prices(self, multipliers: Floats) -> Floats:
        return multipliers

    def unusual_mass(self) -> float:
        return _unusual_mass(self.q)

    def magnified(self, factor: float) -> _Marginal:
        q = factor * self.q
        q[self.usual] = 1 - factor * self.unusual_mass()
        magnified = _Marginal(q)
        magnified.usual = self.usual
        return magnified

    def solve(self, loss: Floats, sign: int, p: Floats) -> Proposal:
        plan, prices = network_simplex(loss, sign, p, self.q)
        return Proposal(plan, prices - prices[self.usual])


def better_transposed(p: Floats, q: Floats) -> bool:
    """A lopsided side must be the columns; otherwise the longer is far faster as the rows."""
    rows, columns = _unusual_mass(p), _unusual_mass(q)
    if 0 < min(rows, columns) < _LOPSIDED:
        return rows < columns
    return len(p) < len(q)


def extreme_mean(loss: Floats, sign: int, p: Floats, q: Floats) -> Proposal:
    """A plan with the greatest mean of sign * loss, and the columns' prices. No mass is 0."""
    return _rare.search(loss, sign, p, _Marginal(q))


def _undominated(loss: Floats, q: Floats, tail: float) -> Ints:
    """The columns that the worst tail can need: not those below every column of a full set."""
    order = np.argsort(-loss.sum(axis=0), kind="stable")
    top = order[: int(np.searchsorted(np.cumsum(q[order]), tail * _TAIL_MARGIN)) + 1]
    needed = (loss > loss[:, top].min(axis=1, keepdims=True)).any(axis=0)
    needed[top] = True
    return np.flatnonzero(needed)


def worst_tail(loss: Floats, p: Floats, q: Floats, tail: float) -> Proposal:
    """A plan with the greatest mean loss on a mass `tail`, and the columns' prices. No mass is 0.

    Only that mass moves between real scenarios; a dummy row and column take the rest. No scenario
    can give the tail more than all of it, so the masses are capped as in `_rare`.
    """
    columns = _undominated(loss, q, tail)
    rows = _undominated(loss[:, columns].T, p, tail)
    kept = loss[np.ix_(rows, columns)]
    # Flow between the dummies would let more than the tail move, so it must never pay.
    least, greatest = kept.min(), kept.max()
    padded = np.pad(kept, ((0, 1), (0, 1)))
    padded[-1, -1] = -greatest - (max(greatest - least, abs(greatest)) or 1.0)
    supply, demand = (np.minimum(masses, _rare.ROOM * tail) for masses in (p[rows], q[columns]))
    spare_supply, spare_demand = (
        max(masses.sum() - tail, tail * (_TAIL_MARGIN - 1)) for masses in (supply, demand)
    )
    supply, demand = np.append(supply, spare_demand), np.append(demand, spare_supply)
    total = float(supply.sum())
    supply, demand = supply / total, demand / demand.sum()

    if better_transposed(supply, demand):
        plan, row_prices = extreme_mean(np.ascontiguousarray(padded.T), +1, demand, supply)
        plan, kept_prices = plan.transposed(), (padded - row_prices[:, None]).max(axis=0)
    else:
        plan, kept_prices = extreme_mean(padded, +1, supply, demand)
    # A column that the tail does not use up has the least price, and so have those left out.
    prices = np.zeros(len(q))
    prices[columns] = kept_prices[:-1] - kept_prices[:-1].min()

    real = plan.only((plan.rows < len(rows)) & (plan.columns < len(columns)))
    moved = Plan(real.cells, total * real.masses).renumbered(rows, columns)
    left = [np.maximum(m - moved.marginal(axis, len(m)), 0.0) for axis, m in enumerate((p, q))]
    orders = [np.argsort(masses, kind="stable") for masses in left]
    rest = north_west_corner(left[0][orders[0]], left[1][orders[1]]).renumbered(*orders)
    return Proposal(moved.joined(rest), prices)
