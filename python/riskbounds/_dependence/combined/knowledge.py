"""What a user passes as `given=`, as one piece of knowledge."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

from riskbounds._dependence.combined import evidence, solver, states  # noqa: F401
from riskbounds._dependence.combined.trusted.combination import Combination, Combined, sums_of
from riskbounds._dependence.independent.knowledge import Independent
from riskbounds._dependence.independent.trusted.groups import IndependenceStatement
from riskbounds._dependence.knowledge import Knowledge
from riskbounds._dependence.pairs.knowledge import Pairs
from riskbounds._dependence.regimes.knowledge import Groups, TableKnowledge
from riskbounds._dependence.regimes.trusted.table import TableStatement
from riskbounds._input.tables import Risks
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Ints, Names
from riskbounds._verify.groups import Partition
from riskbounds._verify.problem import Constraint, Statement, as_kind


def checked_knowledge(given: Any) -> Knowledge | None:
    listed = [] if given is None else given if isinstance(given, list | tuple) else [given]
    for piece in listed:
        if not isinstance(piece, Knowledge):
            raise TypeError(
                "given must be rb.Trusted(...), rb.Factor(...), rb.Groups(...), rb.Pairs(...), "
                f"rb.Independent(...), rb.VarianceCap(...) or a list of those, not {piece!r:.60}."
            )
    pieces: list[Knowledge] = [piece for each in listed for piece in each._pieces]
    _refuse_contradictions(pieces)
    of_table = [each for each in pieces if isinstance(each, TableKnowledge)]
    table = reduce(TableKnowledge._joined, of_table) if of_table else None
    others = [each for each in pieces if not isinstance(each, TableKnowledge)]
    if len(pieces) == 1 and not isinstance(pieces[0], Pairs):
        return pieces[0]
    return _Together(table, others) if others else table


def _refuse_contradictions(pieces: Sequence[Knowledge]) -> None:
    kinds = [type(piece).__name__ for piece in pieces]
    for kind in kinds:
        if kinds.count(kind) > 1:
            raise ValueError(f"given holds {kind} twice. Merge the two.")
    if any(isinstance(piece, Independent) for piece in pieces):
        for piece in pieces:
            if not isinstance(piece, Independent | Groups):
                raise ValueError(
                    f"Independent and {type(piece).__name__} cannot be given together: each says "
                    "how the groups depend on each other. Independent combines only with Groups. "
                    "Ask with each alone; both ranges hold."
                )


class _Together(Knowledge):
    def __init__(self, table: TableKnowledge | None, others: list[Knowledge]) -> None:
        self._table, self._others = table, others

    @property
    def _pieces(self) -> Sequence[Knowledge]:
        return [*(self._table._pieces if self._table else ()), *self._others]

    def _of_rows(self, rows: Ints, risks: Risks | None) -> Knowledge:
        table = self._table._of_rows(rows, risks) if self._table else None
        return _Together(table, [each._of_rows(rows, risks) for each in self._others])

    def _statement(self, risks: Risks, portfolio: Portfolio) -> Statement:
        table: TableStatement | None = None
        if self._table:
            table = as_kind(TableStatement, self._table._statement(risks, portfolio))
        groups = table.groups if table else None
        sums, state = sums_of(groups, risks, portfolio)
        others = tuple(
            _of_groups(each, groups, portfolio.names, risks.levels)
            if groups and isinstance(each, Independent)
            else each._statement(sums, state.portfolio)
            for each in self._others
        )
        # A table's own rows are one more joint law, which may obey the others.
        own_pairs = any(isinstance(p, Pairs) and p._correlation is None for p in self._others)
        if table is None and (risks.is_table or own_pairs):
            table = TableStatement()
        return others[0] if table is None and len(others) == 1 else Combination(table, others)

    def _applied(self, risks: Risks, portfolio: Portfolio) -> Constraint:
        constraint = super()._applied(risks, portfolio)
        if isinstance(constraint, Combined):
            states.refuse_if_impossible(constraint)
        return constraint


def _of_groups(said: Independent, groups: Partition, names: Names, levels: Names) -> Statement:
    """Independent sets of groups, which may be named by the groups or by their members."""
    grouping = said._grouping
    named = [name for each in grouping.groups.values() for name in each]
    if grouping.level is None and set(named) <= set(groups.labels):
        return IndependenceStatement(Partition.of(grouping.positions(groups.labels, ())))
    members, found = groups.groups(len(names)), []
    left_out = set(names) - set(named) if grouping.level is None else set()
    alone = [k for k, own in enumerate(members) if left_out >= {names[risk] for risk in own}]
    for label, risks in grouping.positions(names, levels):
        inside = [k for k, own in enumerate(members) if k not in alone and set(own) & set(risks)]
        for k in inside:
            if not set(members[k]) <= set(risks):
                raise ValueError(
                    f"Independent splits the group {groups.labels[k]!r}, whose joint law Groups "
                    "takes from the table. Put each group wholly within one independent set."
                )
        found += [(label, inside)] * bool(inside)
    return IndependenceStatement(Partition.of(found + [(groups.labels[k], [k]) for k in alone]))
