"""The search when every state but one is rare, as default is under a tiny hazard.

A mass of 1e-12 loses its digits beside a scenario's whole mass. But no scenario can
give the rare states more than their total mass. So whatever it has beyond that goes to the usual
state in any plan, and may be set aside. What is left is magnified to a total of 1, and solved.
"""

from __future__ import annotations

import numpy as np

from riskbounds._support.types import Floats
from riskbounds.transport._plans import Plan
from riskbounds.transport._search import Constraints, Proposal

# A scenario keeps this many times the rare states' mass, so that they can never use it up.
ROOM = 2.0
# A price is raised by this share of the greatest, so that rounding cannot leave it too low.
PRICE_MARGIN = 1e-14


def search(loss: Floats, sign: int, p: Floats, constraints: Constraints) -> Proposal:
    """The solver's proposal, with the rare states magnified if a scenario outweighs them."""
    cap = ROOM * constraints.unusual_mass()
    if not 0 < cap < p.max():
        return constraints.solve(loss, sign, p)
    kept, capped = np.minimum(p, cap), np.flatnonzero(p > cap)
    total = float(kept.sum())
    plan, multipliers = constraints.magnified(1 / total).solve(loss, sign, kept / total)
    set_aside = Plan((capped, np.full(len(capped), constraints.usual)), p[capped] - cap)
    plan = Plan(plan.cells, total * plan.masses).joined(set_aside)

    # At the right prices no capped scenario prefers a rare state. The solver's rounding may make
    # one do so, and its whole mass would multiply that error; a higher price costs next to nothing.
    gains = sign * loss[capped]
    advantage = (gains - gains[:, [constraints.usual]]).max(axis=0)
    margin = PRICE_MARGIN * np.abs(multipliers).max()
    rise = np.maximum(advantage + margin - constraints.prices(multipliers), 0.0)
    rare = np.flatnonzero(np.arange(len(rise)) != constraints.usual)
    multipliers[rare] += rise[rare]
    return Proposal(plan, multipliers)
