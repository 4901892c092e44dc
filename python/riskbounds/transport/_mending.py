"""A solver's plan, mended until the checker accepts it.

A solver's plan is feasible only to an absolute tolerance, near 1e-10, which can be all of a small
probability. The method is much that of Altschuler, Weed and Rigollet (2017, Algorithm 2).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from riskbounds._support.types import Floats
from riskbounds.transport._plans import Plan, north_west_corner
from riskbounds.transport._proof import fits

_REPAIRS = 8


def finite(prices: Floats) -> Floats:
    return np.where(np.isfinite(prices), prices, 0.0)


def feasible(plan: Plan, marginals: Sequence[Floats]) -> Plan:
    """A plan near this one whose marginals are the given ones, each mass to PLAN_MISFIT."""
    plan = plan.only((plan.masses > 0) & (plan.masses < math.inf))
    for _ in range(_REPAIRS):
        if fits(plan, marginals):
            return plan
        # Scaling mends a solver's round-off without bringing in a cell that it avoided.
        plan = _scaled(plan, marginals, grow=True)
        if not fits(plan, marginals):
            plan = _filled(_scaled(plan, marginals, grow=False), marginals)
    raise ValueError(
        "No plan fits these probabilities to twelve digits. Set those below 1e-300 to 0."
    )


def _scaled(plan: Plan, marginals: Sequence[Floats], *, grow: bool) -> Plan:
    """Each axis in turn scaled down to its marginal, and with `grow` also up to it."""
    for axis, wanted in enumerate(marginals):
        held, index = plan.marginal(axis, len(wanted)), plan.cells[axis]
        target = wanted if grow else np.minimum(wanted, held)
        plan = Plan(plan.cells, plan.masses / held[index] * target[index])
        plan = plan.only(plan.masses > 0)
    return plan


def _filled(plan: Plan, marginals: Sequence[Floats]) -> Plan:
    """A plan that exceeds no marginal, completed with the mass that it lacks."""
    lacking = [
        np.maximum(wanted - plan.marginal(axis, len(wanted)), 0.0)
        for axis, wanted in enumerate(marginals)
    ]
    # The axes lack the same total but for rounding, which is spread in proportion to the masses.
    most = max(masses.sum() for masses in lacking)
    lacking = [m + (most - m.sum()) * wanted for m, wanted in zip(lacking, marginals, strict=True)]
    # The lightest go first, so that the running sums do not swallow them.
    orders = [np.argsort(masses, kind="stable") for masses in lacking]
    rest = north_west_corner(*(m[order] for m, order in zip(lacking, orders, strict=True)))
    return plan.joined(rest.renumbered(*orders))
