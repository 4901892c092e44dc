"""The inner ends from the plan of a linear program.

A plan gives masses to some cells, each of which picks one atom of every risk. A solver keeps to the
atoms' masses only within its tolerance, so a plan is not yet a joint law. It becomes one as
follows. For each risk, sort the cells by its atom, and hand its levels out to them in that order.
Every risk then has exactly its own law, whatever the masses were; but a cell may reach past its
atom.

For a convex measure that does no harm: the ends are computed from the levels themselves. For a
tail, each cell is first shrunk until no risk has more mass on its first k atoms than those atoms
hold. Every level is then at an atom at least as far out as the cell's own, and so every sum at
least the cell's.
"""

import math
from typing import NamedTuple

import numpy as np

from riskbounds._evidence.joint_law import RowLaw
from riskbounds._marginals import jumps
from riskbounds._marginals.levels import EVERY_LEVEL, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats, Ints
from riskbounds._verify import two_point
from riskbounds._verify.two_point import Cells
from riskbounds._verify.window import Window


class Plan(NamedTuple):
    """`cells` has a row for each cell, with each risk's atom as `Window.atoms` numbers them."""

    cells: Ints
    masses: Floats


class Packing(NamedTuple):
    """With the probability `mass`, the signed sum is at least `least_sum`."""

    mass: float
    least_sum: float
    law: RowLaw


def _levels(plan: Plan, sign: int, rest: float) -> Span:
    """The levels that the cells are handed, with a row for each risk."""
    before, after = np.empty((2, *plan.cells.T.shape))
    for risk, atoms in enumerate(plan.cells.T):
        order = np.argsort(atoms, kind="stable")
        masses = plan.masses[order]
        before[risk, order] = np.append(0.0, cumulative(masses[:-1]))
        after[risk, order] = rest + np.append(cumulative(masses[:0:-1])[::-1], 0.0)
    span = Span(after, plan.masses, before)
    return span if sign > 0 else span.mirrored()


def _used(plan: Plan) -> Plan:
    used = np.isfinite(plan.masses) & (plan.masses > 0)
    return Plan(plan.cells[used], plan.masses[used])


def packing(window: Window, proposal: Plan) -> Packing | None:
    """What the plan attains. A risk's last atom stands for all the window's levels that are
    left."""
    cells, masses = _used(proposal)
    if len(masses) == 0:
        return None
    shrinking = np.ones(len(masses))
    for atoms, (_, depths) in zip(cells.T, window.atoms, strict=True):
        room = depths[:-1] / np.maximum(
            cumulative(np.bincount(atoms, masses, len(depths)).astype(float))[:-1], 1e-300
        )
        # A cell counts towards the first k atoms for every k from its own on.
        tightest = np.minimum.accumulate(np.append(room, 1.0)[::-1])[::-1]
        shrinking = np.minimum(shrinking, tightest[atoms])
    masses = masses * shrinking
    mass = min(math.fsum(masses), *(float(depths[-1]) for _, depths in window.atoms))
    if abs(mass - window.mass) <= jumps.program_slack(window.mass, window.rest):
        mass = window.mass
    plan, rest = (
        Plan(cells, masses * (mass / math.fsum(masses))),
        window.rest + (window.mass - mass),
    )

    values = np.array(
        [values[atoms] for atoms, (values, _) in zip(cells.T, window.atoms, strict=True)]
    )
    sums = values.sum(axis=0)
    least = float(np.min(sums - window.portfolio.rounding * np.abs(values).sum(axis=0)))
    levels = _levels(plan, window.sign, max(rest, 0.0))
    law = RowLaw(
        window.portfolio,
        Span(max(rest, 0.0), mass, 0.0) if window.sign > 0 else Span(0.0, mass, max(rest, 0.0)),
        lambda: plan.masses,
        lambda rows, shares: levels[:, rows].inside(shares),
        lambda: window.sign * values[:, np.argmin(sums)],
    )
    return Packing(mass, least, law)


def mixing(measure: ConvexMeasure, portfolio: Portfolio, proposal: Plan) -> tuple[float, RowLaw]:
    """At least the measure of a plan over all the atoms, from the top down; and its joint law."""
    cells, masses = _used(proposal)
    if len(masses) == 0:  # then the risks move together
        cells, masses = np.zeros((1, portfolio.d), np.int64), np.ones(1)
    plan = Plan(cells, masses / math.fsum(masses))
    levels = _levels(plan, +1, 0.0)
    tables = portfolio.by_risk(levels, lambda laws, at: laws.cells(at, 0.0))
    tables[1] += portfolio.rounding * np.abs(tables[0])
    rows = Cells(*(table.sum(axis=0) for table in tables))
    outcomes = rows.dominating(plan.masses, ROUNDING)
    value = two_point.ceiling(measure, outcomes)[0]

    def parts() -> Floats:
        weights = measure._extreme_weights(rows.mean, plan.masses)
        return np.asarray((tables[0] * weights).sum(axis=1) / weights.sum())

    return value, RowLaw(
        portfolio,
        EVERY_LEVEL,
        lambda: plan.masses,
        lambda rows, shares: levels[:, rows].inside(shares),
        parts,
        lambda: outcomes[outcomes.weights > 0],
    )
