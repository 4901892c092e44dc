"""A table of joint scenarios, cut into states by what is known of it."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from riskbounds import _core
from riskbounds._dependence.regimes.trusted.columns import Columns, group_sums
from riskbounds._dependence.regimes.trusted.states import InStates, State
from riskbounds._input.tables import Risks, joint_columns
from riskbounds._marginals import jumps
from riskbounds._marginals.parse import portfolio_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import ConvexMeasure, Measure
from riskbounds._support.allowances import EPSILON
from riskbounds._support.cached import cached_property
from riskbounds._support.report import counted
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Bools, Floats, Ints
from riskbounds._verify.groups import Partition
from riskbounds._verify.problem import Constraint, Statement
from riskbounds._verify.record import require

_MADE_ON_USE = ("states", "_observed", "_rows", "layout", "_built", "_unsorted")


def scenarios_of(risks: Risks, portfolio: Portfolio, kind: str) -> Risks:
    if risks.weights is None and not all(law.equal_atoms for law in portfolio.laws):
        raise TypeError(
            f"{kind} needs the marginals as a table of joint scenarios, with a row for each "
            "scenario and a column for each risk. For laws in each state, use rb.Regimes."
        )
    return joint_columns(risks, "marginals")


def columns_of(risks: Risks, portfolio: Portfolio) -> Columns:
    return Columns(scenarios_of(risks, portfolio, "What was given"))


class TableStatement(Statement, kind="table"):
    """The rows `trusted` are right, or those with no risk above its quantile at `below`. Any other
    row i is in the state `labels[codes[i]]`. The joint law within each of the `groups` is right."""

    trusted: Bools | None = None
    below: float | None = None
    labels: tuple[Hashable, ...] = ()
    codes: Ints | None = None
    groups: Partition | None = None

    def applied(self, risks: Risks, portfolio: Portfolio) -> Constraint:
        return KnownTable(self, portfolio, columns_of(risks, portfolio))


class KnownTable(InStates):
    """`portfolio` has the laws of the `columns`."""

    statement: TableStatement
    exact = has_rows = True
    # The groups' sums on the rows of the states, until those are built.
    _unsorted: Floats | None = None

    def __init__(self, statement: TableStatement, portfolio: Portfolio, columns: Columns) -> None:
        self.statement, self.columns, (d, n) = statement, columns, columns.shape
        self._portfolio, self.weights = portfolio, portfolio.header.weights
        self._cancelled, self._trusted = portfolio.cancelled, statement.trusted
        for each in (statement.trusted, statement.codes):
            require(each is None or each.shape == (n,), f"it is not of a table with {n:,} rows")
        if (codes := statement.codes) is not None:
            require(0 <= codes.min() <= codes.max() < len(statement.labels), "a state has no label")
        self._names, self._groups = portfolio.names, [[k] for k in range(d)]
        if named := statement.groups:
            self._names, self._groups = named.labels, named.groups(d)
        require(len(set(self._names)) == len(self._names), "two of its groups have one name")
        limits = []
        if (below := statement.below) is not None:
            require(0 <= below <= 1, "the level of trust is not one")
            own = portfolio.quantile(jumps.users_level(below, portfolio.laws).reshaped(1))
            limits = own[portfolio.sources, 0].tolist()
        self._read(limits)

    def _read(self, limits: list[float]) -> None:
        """Every column is read now, so that any later change to it is noticed. What the states need
        is taken at once, which saves looking for a change again."""
        d, groups, portfolio = len(self.columns), self._groups, self._portfolio
        in_passing = 1 < len(groups) <= d / 2 and all(each == sorted(each) for each in groups)
        found = self.columns.surveyed([range(d), *groups * in_passing], limits, portfolio.workers)
        self._rounding = 0.0 if found.whole and portfolio.adds_exactly else d * EPSILON
        self._sums = found.sums[0].copy() if in_passing else found.sums[0]
        if limits:
            self._trusted = found.within if self.statement.below else np.zeros_like(found.within)
        if (loose := self.layout[1]) and not self._is_one_state:
            rows = np.concatenate([rows for _, rows in loose])
            self._unsorted = (
                found.sums[1:].take(rows, axis=1)
                if in_passing
                else _core.group_sums(found.columns, groups, rows, portfolio.workers)
            )

    @property
    def _is_one_state(self) -> bool:
        """Whether that has all the rows, and each risk as it was given."""
        fixed, loose = self.layout
        return self.statement.groups is None and not len(fixed) and len(loose) == 1

    def __getstate__(self) -> dict[str, Any]:
        return {key: item for key, item in vars(self).items() if key not in _MADE_ON_USE}

    def _trust(self) -> str:
        if (rows := self._trusted) is None:
            return ""
        return f"{np.count_nonzero(rows):,} trusted rows of {len(rows):,}"

    def described(self, trust: bool = True) -> str:
        parts = [self._trust()] if trust and self._trust() else []
        if self.statement.codes is not None:
            parts.append(f"a factor of {counted(len(self.statement.labels), 'state')}")
        if len(self._groups) < len(self.columns) or not parts:
            parts.append(counted(len(self._groups), "group"))
        return " and ".join(parts)

    @property
    def description(self) -> str:  # type: ignore[override]
        return self.described()

    @property
    def vacuous(self) -> bool:  # type: ignore[override]
        fixed, loose = self.layout
        return not len(fixed) and len(loose) == 1 and max(map(len, self._groups)) == 1

    def sums(self, rows: Ints, groups: Sequence[Sequence[int]]) -> Floats:
        """Each group's sum on these rows. For more than one, that takes a pass over the table."""
        if len(groups) == 1:
            return np.asarray(self._sums[rows][None])
        return group_sums(self.columns, rows, groups)

    def _state(
        self, label: Hashable, rows: Ints, names: Any, groups: list[list[int]], sums: Floats
    ) -> State:
        weights = None if self.weights is None else self.weights[rows]
        portfolio = portfolio_of(Risks().of_columns(tuple(names), sums, weights))
        as_given = len(groups) == len(self.columns) and groups == sorted(groups)
        grouped = () if as_given else (groups, rows, self._rounding, self._cancelled)
        return State(label, self._weight(rows) / self._total, portfolio, *grouped)

    def _weight(self, rows: Any) -> float:
        return float(len(rows) if self.weights is None else cumulative(self.weights[rows])[-1])

    @cached_property
    def _rows(self) -> Ints:
        """Those that have any weight."""
        n = self.columns.shape[1]
        return np.arange(n) if self.weights is None else np.flatnonzero(self.weights)

    @cached_property
    def _total(self) -> float:
        return self._weight(range(len(self._sums)) if self.weights is None else self._rows)

    def _as_they_are(self, rows: Ints) -> State:
        together = [list(range(len(self.columns)))]
        return self._state("trusted", rows, ["sum"], together, self.sums(rows, together))

    @cached_property
    def _observed(self) -> State:
        return self._as_they_are(self._rows)

    def observed_states(self) -> list[State]:
        return [self._observed]

    def observed_mass(self, least: float, negated: bool) -> float:
        reaching = self._sums <= -least if negated else self._sums >= least
        if self.weights is None:
            return np.count_nonzero(reaching) / len(reaching)
        return float(self.weights[reaching].sum()) / self._total

    def observed_roughly(self, measure: ConvexMeasure, negated: bool) -> float:
        sums = -self._sums if negated else self._sums
        if self.weights is None:
            return measure._unsorted(sums, np.full(len(sums), 1 / len(sums)))
        return measure._unsorted(sums[self._rows], self.weights[self._rows] / self._total)

    @cached_property
    def layout(self) -> tuple[Ints, list[tuple[Hashable, Ints]]]:
        """The rows whose pairing is fixed; and the label and the rows of each other state."""
        said = self.statement
        labels = said.labels or ["all" if self._trusted is None else "untrusted"]
        fixed = np.full(self.columns.shape[1], len(self._groups) == 1)  # which has one pairing
        if self._trusted is not None:
            fixed |= self._trusted
        loose = self._among_rows(~fixed)
        counts = np.array([len(loose)])
        if said.codes is not None:
            codes = said.codes[loose].astype(np.min_scalar_type(len(labels)))  # quick to sort
            loose, counts = loose[np.argsort(codes, kind="stable")], np.bincount(codes)
        ends = np.cumsum(counts)
        fixed[loose[ends[counts == 1] - 1]] = True  # so has a row that is alone in its state
        shared = np.flatnonzero(counts > 1).tolist()
        states = [(labels[k], loose[ends[k] - counts[k] : ends[k]]) for k in shared]
        return self._among_rows(fixed), states

    def _among_rows(self, marked: Bools) -> Ints:
        return np.flatnonzero(marked if self.weights is None else marked & (self.weights != 0))

    def each_state(self) -> Iterator[State]:
        """They are built one by one, and kept."""
        (fixed, loose), built = self.layout, self._built
        if len(fixed) and not built:
            built.append(self._as_they_are(fixed))
        yield from built[:]
        if not (left := loose[len(built) - bool(len(fixed)) :]):
            return
        if self._is_one_state:
            built.append(State(left[0][0], 1.0, self._portfolio))  # which is sorted already
            yield built[-1]
            return
        sums, self._unsorted = self._unsorted, None
        if sums is None:
            sums = self.sums(np.concatenate([rows for _, rows in left]), self._groups)
        for label, rows in left:
            own, sums = sums[:, : len(rows)], sums[:, len(rows) :]
            built.append(self._state(label, rows, self._names, self._groups, own))
            yield built[-1]

    @cached_property
    def _built(self) -> list[State]:
        return []

    @cached_property
    def states(self) -> list[State]:  # type: ignore[override]
        return list(self.each_state())

    def observed(self, measure: Measure) -> float:
        return measure._of_sums(self._sums, self.weights, len(self.columns), self._cancelled)
