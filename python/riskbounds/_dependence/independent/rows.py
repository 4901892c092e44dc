"""A coupling of a group's own risks that follows a program's solution on their nodes.

Each of the solution's cells is cut into rows, whose target is the cell's sum. Then each risk in
turn hands its highest levels to the rows that are furthest short of their targets. That is the
rearrangement algorithm, for rows of unequal masses.
"""

import math
from typing import NamedTuple

import numpy as np

from riskbounds._dependence.independent.programs import Group, Program
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.plans import Plan

_ROWS, _SWEEPS = 3072, 3
# Each cell leaves this mass at the bottom, so that no rounding takes a row across a jump.
_SPARE_MASS = 1e-13


class Rows(NamedTuple):
    """For each risk, the `orders` of the rows from its top down; and about their least sums."""

    orders: list[Ints]
    masses: Floats
    floors: Floats

    def plan(self) -> Plan:
        count = len(self.masses)
        ranks = np.full((len(self.orders), count + 1), count)
        np.put_along_axis(ranks, np.array(self.orders), np.arange(count), axis=1)
        return Plan(ranks, np.append(self.masses, 1 - math.fsum(self.masses)), 0.0)


def _handed(group: Group, j: int, order: Ints, masses: Floats, share: float) -> Floats:
    """Risk j's value in each row, at this share of the way down through the row's cell."""
    risk, own, values = group.risks[j], masses[order], np.empty(len(order))
    cells = group.edges.above[-2:0:-1].searchsorted(own.cumsum() - (1 - share) * own)
    values[order] = risk.floors[::-1][cells]
    return np.clip(values, risk.low, risk.high)


def _rows(group: Group, orders: list[Ints], masses: Floats) -> Rows:
    floors = [_handed(group, j, order, masses, 1.0) for j, order in enumerate(orders)]
    return Rows(orders, masses, np.sum(floors, axis=0))


def of(program: Program, group: Group, step: float) -> Rows:
    """If every value has a node of its own, the rows are the cells."""
    spare = _SPARE_MASS + program.misfit
    used = program.masses > 2 * spare
    cells, masses = program.cells[used].T.astype(np.int64), program.masses[used]
    masses -= spare
    if all(risk.distinct <= len(own) for risk, own in zip(group.risks, program.nodes, strict=True)):
        return _rows(group, list(np.argsort(-cells, axis=1, kind="stable")), masses)
    parts, generator = max(_ROWS // len(masses), 1), np.random.default_rng(0)
    masses, keys = np.repeat(masses / parts, parts), np.repeat(cells, parts, axis=1)
    orders = list(np.argsort(generator.random(keys.shape) - keys, axis=1))
    values = [_handed(group, j, order, masses, 0.5) for j, order in enumerate(orders)]
    # No two rows tie, so that every machine sorts them alike.
    targets = np.repeat(program.sums[used], parts) + generator.random(len(masses)) / 1000
    excess = np.sum(values, axis=0) - targets * step
    for j in list(range(len(orders))) * _SWEEPS:
        excess -= values[j]
        orders[j] = np.argsort(excess)
        values[j] = _handed(group, j, orders[j], masses, 0.5)
        excess += values[j]
    return _rows(group, orders, masses)
