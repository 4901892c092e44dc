"""What is known of a table, together with constraints on its groups' sums.

Without groups, those sums are the risks themselves. A theorem that holds for either kind of
knowledge holds for both. A joint law must obey both: it is a law of the sums, if nothing but groups
is known of the table; or else a mixture over the table's states, which `means` tests.
"""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from riskbounds._dependence.combined.trusted import means
from riskbounds._dependence.pairs.trusted.caps import PairsStatement
from riskbounds._dependence.regimes.trusted.columns import group_sums
from riskbounds._dependence.regimes.trusted.states import Mixture, State, mixed
from riskbounds._dependence.regimes.trusted.table import KnownTable, TableStatement, columns_of
from riskbounds._input.tables import Risks
from riskbounds._marginals import jumps
from riskbounds._marginals.parse import portfolio_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import Measure
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._support.allowances import EPSILON
from riskbounds._support.sums import cancelled
from riskbounds._support.types import Floats
from riskbounds._verify import checker
from riskbounds._verify.comonotonic import ComonotonicAtoms
from riskbounds._verify.coupling import ConvexOrderBound, Coupling, measured
from riskbounds._verify.groups import Partition
from riskbounds._verify.problem import Constraint, Figure, Inner, Outer, Problem, Statement, as_kind
from riskbounds._verify.record import Record, remembered, require

_MOST_CONSTRAINTS = 4


def sums_of(groups: Partition | None, risks: Risks, portfolio: Portfolio) -> tuple[Risks, State]:
    """The groups' sums, as a table and as the one state of all the rows."""
    if groups is None:
        return risks, State("all", 1.0, portfolio)
    columns, members = columns_of(risks, portfolio), groups.groups(portfolio.d)
    rows = np.arange(columns.shape[1])
    table = Risks().of_columns(groups.labels, group_sums(columns, rows, members), risks.weights)
    rounding = 0.0 if portfolio.integral else portfolio.d * EPSILON
    return table, State(
        "all", 1.0, portfolio_of(table), members, rows, rounding, portfolio.cancelled
    )


def _past_ties(sums: State, portfolio: Portfolio, thresholds: Floats) -> Floats:
    """A group's sum that only rounding puts above its VaR does not exceed it."""
    supports, raised = portfolio.supports[portfolio.sources], thresholds.copy()
    for own, risks in zip(raised, sums.groups, strict=True):
        if len(risks) > 1:
            offset = cancelled(supports[list(risks)])
            own[:] = [jumps.raised_threshold(each, len(risks), offset) for each in own]
    return raised


class Combination(Statement, kind="combination"):
    """The `others` speak of the sums of the groups in `table`."""

    table: TableStatement | None
    others: tuple[Statement, ...]

    def applied(self, risks: Risks, portfolio: Portfolio) -> Constraint:
        nested = any(isinstance(each, Combination | TableStatement) for each in self.others)
        require(not nested and len(self.others) <= _MOST_CONSTRAINTS, "its knowledge is nested")
        known = as_kind(KnownTable, self.table.applied(risks, portfolio)) if self.table else None
        table, sums = sums_of(self.table.groups if self.table else None, risks, portfolio)
        others = [
            each.applied(table, sums.portfolio, partial(_past_ties, sums, portfolio))
            if isinstance(each, PairsStatement) and sums.rounding
            else each.applied(table, sums.portfolio)
            for each in self.others
        ]
        return Combined(known, sums, others)


class Combined(Constraint):
    def __init__(self, table: KnownTable | None, sums: State, others: list[Constraint]) -> None:
        self.table, self.sums, self.given = table, sums, others
        self.others = tuple(each for each in others if not each.vacuous)
        told = [table] if table and not table.vacuous else []
        self.description = " and ".join(each.description for each in told + others)
        self.vacuous = not told and not self.others
        self.extrapolated = any(each.extrapolated for each in others)
        # Whether the table has states or trusted rows, of which a law of the sums knows nothing.
        # Trusted rows are a state of one risk, even where they are the only state.
        self.has_states = any(
            len(each.states) > 1 or each.states[0].portfolio.d == 1 for each in told
        )

    @property
    def members(self) -> tuple[Constraint, ...]:
        return (self, self.table) if self.table else (self,)

    def on_sums(self, problem: Problem) -> Problem:
        own = self.sums.problem(problem) if self.sums.groups else problem
        return replace(own, constraints=self.others)

    def admits(self, problem: Problem, certificate: Inner) -> bool:
        if isinstance(certificate, OnSums):
            return not self.has_states
        if not isinstance(certificate, Mixture) or self.table is None:
            return False
        if certificate.observed:
            return self.table_obeys
        pairs = certificate.pairs(problem)
        return all(means.obeyed(each, problem, self.table, pairs) for each in self.others)

    @cached_property
    def table_obeys(self) -> bool:
        table = self.table
        return table is not None and all(means.obeyed_by(each, table) for each in self.others)

    def observed(self, measure: Measure) -> float | None:
        return self.table.observed(measure) if self.table and self.table_obeys else None

    def parts(self) -> list[tuple[str, Portfolio]]:
        return [] if self.table else [part for each in self.others for part in each.parts()]


OBSERVED = Mixture((ComonotonicAtoms(),), observed=True)


class OnSums(Outer, Inner, kind="on sums"):
    """A certificate for the groups' sums. Each end allows for the rounding of those sums."""

    part: Record

    @property
    def outer(self) -> Outer:
        return as_kind(Outer, self.part)

    @property
    def inner(self) -> Inner:
        return as_kind(Inner, self.part)

    @property
    def explicit(self) -> bool:
        return isinstance(self.part, Inner) and self.part.explicit

    @remembered
    def problem(self, whole: Problem) -> Problem:
        return whole.known(Combined).on_sums(whole)

    def upper(self, problem: Problem) -> Figure:
        return self._widened(problem, checker.outer_end(self.outer, self.problem(problem)), +1)

    def lower(self, problem: Problem) -> Figure:
        return self._widened(problem, checker.inner_end(self.inner, self.problem(problem)), -1)

    def _widened(self, problem: Problem, end: Figure, side: int) -> Figure:
        state, objective, own = (
            problem.known(Combined).sums,
            problem.objective,
            self.problem(problem),
        )
        if not state.rounding or isinstance(objective, Exceedance):  # whose goal has been moved
            return end
        error = state.error(
            float(state.portfolio.total(np.abs(state.portfolio.supports).max(axis=1)))
        )
        if isinstance(objective, Convex):
            measure = problem.measure
            with_cash = measure._moves_with_cash and type(measure).__module__.startswith(
                "riskbounds."
            )
            if measure._adds_if_independent and not measure._exponential_rate:  # the variance
                error *= 2 * math.sqrt(abs(end.value)) + error
            elif not (with_cash or measure._exponential_rate):
                beside = side * problem.sign
                law = (
                    as_kind(ConvexOrderBound, self.part).extreme_law(own)
                    if side > 0
                    else as_kind(Coupling, self.part).law_beside(own, beside)
                )
                return measured(problem, mixed([state], [law]), beside)
        return end._replace(value=end.value + side * error)
