"""Caps on pairs and on the variance, for a mixture over the states of a table.

Each caps the mean of some function of the groups' sums: of the product of two events, or of the
squared distance of the total from a centre, which is at least the variance. A mean adds up over the
states. Where a state's rows are fixed, it is a mean over those rows.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from riskbounds._dependence.pairs.trusted import events
from riskbounds._dependence.pairs.trusted.caps import Paired
from riskbounds._dependence.regimes.trusted.columns import group_sums
from riskbounds._dependence.regimes.trusted.states import State
from riskbounds._dependence.regimes.trusted.table import KnownTable
from riskbounds._dependence.variance_cap.trusted import moments
from riskbounds._dependence.variance_cap.trusted.cap import Capped
from riskbounds._measures.base import dot
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.problem import Constraint, Inner, Problem


def _masses(table: KnownTable, rows: Ints) -> Floats:
    weights = np.ones(len(rows)) if table.weights is None else table.weights[rows]
    return np.asarray(weights / weights.sum())


def _totals(table: KnownTable, rows: Ints) -> Floats:
    return np.asarray(table.sums(rows, [range(len(table.columns))])[0])


def all_rows(table: KnownTable) -> Ints:
    return np.arange(table.columns.shape[1])


def centre(table: KnownTable) -> float:
    return dot(_masses(table, all_rows(table)), _totals(table, all_rows(table)))


def sums_on(table: KnownTable, rows: Ints) -> Floats:
    groups, d = table.statement.groups, len(table.columns)
    return group_sums(table.columns, rows, groups.groups(d) if groups else [[k] for k in range(d)])


def on_rows(constraint: Paired | Capped, table: KnownTable, rows: Ints) -> Any:
    """The mean over these rows, as they are. The cap's leeway covers the rounding of a total."""
    if isinstance(constraint, Capped):
        return dot(_masses(table, rows), (_totals(table, rows) - centre(table)) ** 2)
    bands = events.bands_of_losses(list(sums_on(table, rows)), constraint.thresholds)
    return events.joint_masses(bands, _masses(table, rows), constraint.thresholds.shape[1])


def on_fixed_state(constraint: Paired | Capped, table: KnownTable, state: State) -> Any:
    """For a state of one risk. If the table has but one, each state counts as all of its rows."""
    return on_rows(constraint, table, all_rows(table) if state.rows is None else state.rows)


def in_state(
    constraint: Paired | Capped, problem: Problem, table: KnownTable, state: State, part: Inner
) -> Any:
    """At least the mean under the coupling of a state."""
    if state.portfolio.d == 1:
        return on_fixed_state(constraint, table, state)
    own = state.problem(problem)
    if isinstance(constraint, Capped):
        about = (-1 if problem.objective.negated else 1) * centre(table)
        return moments.of_whole(part, own.portfolio, constraint.reader(own), about)
    return events.under(part, own, events.masses_above(state.portfolio, constraint.thresholds))


def obeyed(
    constraint: Constraint, problem: Problem, table: KnownTable, pairs: Sequence[tuple[State, Any]]
) -> bool:
    if not isinstance(constraint, Paired | Capped):
        return False
    mean = sum(s.probability * in_state(constraint, problem, table, s, part) for s, part in pairs)
    return bool(np.all(mean <= constraint.limit))


def obeyed_by(constraint: Constraint, table: KnownTable) -> bool:
    """By the table's own rows."""
    if isinstance(constraint, Paired) and constraint.statement.correlation is None:
        return True
    return isinstance(constraint, Paired | Capped) and bool(
        np.all(on_rows(constraint, table, all_rows(table)) <= constraint.limit)
    )
