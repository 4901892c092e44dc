"""A table of joint scenarios, cut into states by what is known of it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from riskbounds._dependence.knowledge import Constraint
from riskbounds._dependence.regimes import solver as regimes
from riskbounds._dependence.regimes.trusted.states import Group, State
from riskbounds._input.tables import Risks
from riskbounds._marginals import jumps
from riskbounds._marginals.parse import portfolio_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import Measure
from riskbounds._support.allowances import EPSILON
from riskbounds._support.report import counted
from riskbounds._support.types import Bools, Floats, Ints
from riskbounds._verify.problem import Answer, Problem


@dataclass(frozen=True, eq=False)
class KnownTable(Constraint):
    """`columns` has a row for each risk. Scenario i is in the state `labels[codes[i]]`, unless it
    is `trusted`. `groups` has the numbers of each group's risks, under its name."""

    columns: Floats
    groups: dict[Hashable, list[int]]
    rounding: float
    cancelled: float
    trusted: Bools | None = None
    labels: Sequence[Hashable] = ()
    codes: Ints | None = None

    @classmethod
    def of(cls, portfolio: Portfolio, columns: Floats) -> Self:
        """Nothing is known yet."""
        alone = {name: [k] for k, name in enumerate(portfolio.names)}
        rounding = 0.0 if portfolio.integral else portfolio.d * EPSILON
        return cls(columns, alone, rounding, portfolio.cancelled)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def description(self) -> str:  # type: ignore[override]
        (d, n), parts = self.columns.shape, []
        if self.trusted is not None:
            parts.append(f"{np.count_nonzero(self.trusted):,} trusted rows of {n:,}")
        if self.codes is not None:
            parts.append(f"a factor of {counted(len(self.labels), 'state')}")
        if len(self.groups) < d or not parts:
            parts.append(counted(len(self.groups), "group"))
        return " and ".join(parts)

    @cached_property
    def _sums(self) -> Floats:
        return np.asarray(self.columns.sum(axis=0))

    def _state(self, label: Hashable, rows: Ints, groups: dict[Hashable, list[int]]) -> State:
        d, n = self.columns.shape
        as_given = list(groups.values()) == [[k] for k in range(d)]
        if len(groups) == 1:
            sums = self._sums[rows][None]
        else:
            sums = self.columns.take(rows, axis=1)
            if not as_given:
                sums = np.array([sums[risks].sum(axis=0) for risks in groups.values()])
        table = Risks(zip(groups, sums, strict=True))
        table.is_table = True
        if as_given:
            return State(label, len(rows) / n, portfolio_of(table))
        parts = zip(groups.values(), sums, strict=True)
        members = tuple(Group(self.columns, risks, rows, each) for risks, each in parts)
        return State(
            label, len(rows) / n, portfolio_of(table), members, self.rounding, self.cancelled
        )

    def _as_they_are(self, rows: Ints) -> State:
        return self._state("trusted", rows, {"sum": list(range(len(self.columns)))})

    @cached_property
    def _states(self) -> list[State]:
        n = self.columns.shape[1]
        codes = np.zeros(n, np.int64) if self.codes is None else self.codes
        fixed = np.zeros(n, bool) if self.trusted is None else self.trusted
        # A row that is alone in its state, or a table that is one group, has only one pairing.
        counts = np.bincount(codes[~fixed], minlength=len(self.labels) or 1)
        fixed = fixed | (counts[codes] == 1) | (len(self.groups) == 1)
        loose = np.flatnonzero(~fixed)
        loose = loose[np.argsort(codes[loose], kind="stable")]
        present, firsts = np.unique(codes[loose], return_index=True)
        labels = self.labels or ["all" if self.trusted is None else "untrusted"]
        states = [
            self._state(labels[code], rows, self.groups)
            for code, rows in zip(present.tolist(), np.split(loose, firsts[1:]), strict=False)
        ]
        return [self._as_they_are(np.flatnonzero(fixed)), *states] if fixed.any() else states

    def observed(self, measure: Measure) -> float:
        sums = self._sums
        if (
            threshold := getattr(measure, "threshold", None)
        ) is not None and measure._is_probability:
            # As in the bounds, a sum within its rounding of the threshold does not exceed it.
            limit = jumps.raised_threshold(threshold, len(self.columns), self.cancelled)
            return float(np.mean(sums > limit))
        return measure(sums)

    def solve(self, problem: Problem, free: Callable[[], Answer]) -> Answer:
        states = self._states
        if len(states) == 1 and not states[0].groups:
            return free()
        found, sign = regimes.solve(problem, states, free().outer), problem.sign
        observed = self.observed(problem.measure)
        if not found.theorem and sign * observed > sign * found.value:
            # The table's own pairing obeys what is known of it, and does better than the search.
            own = regimes.solve(problem, [self._as_they_are(np.arange(len(self._sums)))]).bracket
            if own.joint is not None:
                found.bracket.attain(own.attained, own.joint)
            found = found._replace(value=observed)
        return found.answer()
