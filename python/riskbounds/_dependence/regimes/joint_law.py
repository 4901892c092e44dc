"""The joint law that picks a state, and then draws from that state's own joint law.

It has the given marginals in every state, so it obeys what was known.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskbounds._dependence.regimes.trusted.states import State
from riskbounds._evidence import joint_law as joint
from riskbounds._evidence.joint_law import JointLaw, RowLaw
from riskbounds._marginals.levels import EVERY_LEVEL, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure, mass_above
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.two_point import Outcomes


class Piece(NamedTuple):
    """A state's joint law. Its span is part of the event that decides, unless it is `idle`."""

    state: State
    law: RowLaw
    idle: bool = False

    @property
    def mass(self) -> float:
        return 0.0 if self.idle else float(self.law.span.width)


def together(portfolio: Portfolio) -> RowLaw:
    return joint.together(portfolio, EVERY_LEVEL, EVERY_LEVEL)


def _shared_out(count: int, masses: Floats, generator: np.random.Generator) -> Ints:
    """How many of `count` draws go to each of the masses: their share, rounded at random."""
    if count == 0:
        return np.zeros(len(masses), np.int64)
    edges = np.cumsum(masses)
    positions = (np.arange(count) + joint.stratified(generator, 1)) / count
    return np.bincount(np.searchsorted(edges, positions * edges[-1]), minlength=len(masses))


@dataclass(frozen=True)
class MixtureLaw(JointLaw):
    """`portfolio` has the original risks' laws over all the states. `sign` is that of the case."""

    portfolio: Portfolio
    pieces: Sequence[Piece]
    sign: int
    risk_parts: Callable[[], Floats]

    def _masses(self, inside: bool) -> Floats:
        return np.array(
            [p.state.probability * (p.mass if inside else 1 - p.mass) for p in self.pieces]
        )

    def _draws(self, count: int, inside: bool, generator: np.random.Generator) -> Floats:
        draws = [np.empty((0, self.portfolio.d))]
        counts = _shared_out(count, self._masses(inside), generator).tolist()
        for (state, law, idle), size in zip(self.pieces, counts, strict=True):
            if size:
                draw = law.draw_inside if inside or idle else law.draw_outside
                draws.append(state.ungrouped(draw(size, generator), generator))
        return np.vstack(draws)

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        count = size
        if self._masses(inside=False).any():
            mass = min(math.fsum(self._masses(inside=True)), 1.0)
            count = joint.counted(size, mass, self.sign > 0, generator)
        return np.vstack(
            [self._draws(count, True, generator), self._draws(size - count, False, generator)]
        )

    def levels(self, size: int, generator: np.random.Generator) -> Floats:
        losses = zip(self.portfolio.risks, self._draws(size, True, generator).T, strict=True)
        with np.errstate(all="ignore"):
            return np.array([law.level_of(column).below for law, column in losses])

    def parts(self) -> Floats:
        return self.risk_parts()


def parts_of_comonotonic(
    measure: ConvexMeasure, states: Sequence[State], sums: Sequence[Outcomes]
) -> Floats:
    """Each risk's mean over the top of the mixture. `sums` are the states' comonotonic sums."""
    integrals = []
    for state, within in zip(states, _within_top(measure, states, sums), strict=True):
        mass = np.full((state.portfolio.d, 1), min(within.sum(), 1.0))
        integrals.append(state.probability * state.integrals(Span(1 - mass, mass, 0.0))[:, 0])
    return np.asarray(np.sum(integrals, axis=0) / measure._extreme_mass)


def parts_of_rows(
    measure: ConvexMeasure, pieces: Sequence[Piece], sums: Sequence[Outcomes]
) -> Floats:
    """The same for arrangements, whose top is made of the rows with the greatest means."""
    states, integrals = [piece.state for piece in pieces], []
    for (state, law, _), within in zip(pieces, _within_top(measure, states, sums), strict=True):
        masses, mass = law.row_masses(), min(float(within.sum()), 1.0)
        if state.portfolio.d == 1:
            top = state.integrals(Span([[1 - mass]], mass, 0.0))[:, 0]
        else:
            rows = np.flatnonzero(masses > 0)
            one, other = (law.points(rows, np.full(len(rows), share)) for share in (0.0, 1.0))
            below, above = np.minimum(one.below, other.below), np.minimum(one.above, other.above)
            means = state.integrals(Span(below, masses[rows], above)) / masses[rows]
            order = np.argsort(means.sum(axis=0), kind="stable")
            weights = masses[rows][order]
            top = (means[:, order] * np.clip(mass - mass_above(weights), 0, weights)).sum(axis=1)
        integrals.append(state.probability * top)
    return np.asarray(np.sum(integrals, axis=0) / measure._extreme_mass)


def _within_top(
    measure: ConvexMeasure, states: Sequence[State], sums: Sequence[Outcomes]
) -> list[Floats]:
    """For each state, how much of each outcome's weight lies in the top of the mixture."""
    weights = [state.probability * each.weights for state, each in zip(states, sums, strict=True)]
    within = measure._extreme_weights(Outcomes.joined(list(sums)).values, np.concatenate(weights))
    parts = np.split(within, np.cumsum([len(each) for each in weights])[:-1])
    return [part / state.probability for state, part in zip(states, parts, strict=True)]
