"""From a group's sum back to its members, by the table's rows that have that sum."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbounds._dependence.regimes.trusted.columns import group_sums
from riskbounds._dependence.regimes.trusted.states import InStates, Mixture, State
from riskbounds._dependence.regimes.trusted.table import KnownTable
from riskbounds._evidence.joint_law import JointLaw, Piece, RowLaw, joint_law
from riskbounds._marginals.levels import Span
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.problem import Problem


@dataclass(frozen=True)
class Group:
    """Some `risks` on some `rows` of a `table`, which has a row for each risk; and their `sums`
    and `weights`."""

    table: Floats
    risks: Ints
    rows: Ints
    sums: Floats
    weights: Floats

    @cached_property
    def _ascending(self) -> tuple[Floats, Ints, Floats]:
        order = np.argsort(self.sums, kind="stable")
        return self.sums[order], self.rows[order], self.weights[order] / self.weights.sum()

    def draw(self, sums: Floats, generator: np.random.Generator) -> Floats:
        """For each sum, the losses on one of the rows that have it, by their weights."""
        ascending, rows, masses = self._ascending
        first, last = ascending.searchsorted(sums, "left"), ascending.searchsorted(sums, "right")
        edges = np.append(0.0, np.cumsum(masses))
        picks = edges.searchsorted(generator.uniform(edges[first], edges[last]), "right") - 1
        return self.table[np.ix_(self.risks, rows[np.clip(picks, first, last - 1)])]

    @cached_property
    def _given_sum(self) -> tuple[Floats, Floats, Floats]:
        """The distinct sums, their masses, and each risk's mean given each."""
        ascending, rows, masses = self._ascending
        sums, firsts = np.unique(ascending, return_index=True)
        totals = np.add.reduceat(self.table[np.ix_(self.risks, rows)] * masses, firsts, axis=1)
        masses = np.add.reduceat(masses, firsts)
        return sums, masses, totals / masses

    def at(self, totals: Floats) -> Floats:
        """Each risk's mean where the group's sum is each of these."""
        sums, _, means = self._given_sum
        return np.array([np.interp(totals, sums, each) for each in means])

    def means(self, span: Span) -> Floats:
        """Each risk's mean over some intervals of the levels of the group's sum."""
        _, masses, means = self._given_sum
        edges = np.append(0.0, np.cumsum(masses))
        running = np.pad(np.cumsum(means * masses, axis=1), ((0, 0), (1, 0)))
        ends = span.below, span.below + span.width
        integrals = [np.diff(np.interp(ends, edges, each), axis=0)[0] for each in running]
        return np.asarray(np.array(integrals) / span.width)


class _GroupedPiece(Piece):
    def __init__(self, piece: Piece, state: State, table: Floats, weights: Floats | None) -> None:
        super().__init__(piece.problem, piece.coupling, piece.probability)
        assert state.rows is not None
        pairs = zip(state.groups, group_sums(table, state.rows, state.groups), strict=True)
        sign = -1 if piece.problem.objective.negated else 1
        weights = np.ones(len(state.rows)) if weights is None else weights[state.rows]
        self._sign = sign
        self._groups = [
            Group(table, np.array(risks), state.rows, sign * sums, weights) for risks, sums in pairs
        ]
        self._order = np.argsort(np.concatenate(state.groups))

    def losses(self, values: Floats, generator: np.random.Generator) -> Floats:
        pairs = zip(self._groups, values, strict=True)
        return self._by_risk([group.draw(sums, generator) for group, sums in pairs])

    def lower_ends(self, cells: Span) -> Floats:
        pairs = zip(self._groups, super().lower_ends(cells), strict=True)
        return self._by_risk([group.at(sums) for group, sums in pairs])

    def means(self, cells: Span) -> Floats:
        return self._by_risk([group.means(cells[k]) for k, group in enumerate(self._groups)])

    def _by_risk(self, parts: list[Floats]) -> Floats:
        return np.asarray(self._sign * np.concatenate(parts)[self._order])


@joint_law.register
def _(certificate: Mixture, problem: Problem, value: float) -> JointLaw:
    known, pairs = problem.known(InStates), certificate.pairs(problem)
    pieces = [Piece(state.problem(problem), part, state.probability) for state, part in pairs]
    if isinstance(known, KnownTable) and any(state.groups for state, _ in pairs):
        table = known.columns.matrix()
        pieces = [
            _GroupedPiece(piece, state, table, known.weights) if state.groups else piece
            for piece, (state, _) in zip(pieces, pairs, strict=True)
        ]
    return RowLaw(problem, pieces, value)
