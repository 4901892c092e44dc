"""A state of the world, in which the marginals are known and their dependence is not.

In a state, a group of risks whose joint law is known counts as one risk, its sum. Trusted rows are
a state in which all the risks are one group.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from riskbounds._marginals.levels import Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.certificate import Argument


@dataclass(frozen=True)
class Group:
    """Some `risks` on some `rows` of a `table`, which has a row for each risk; and their `sums`."""

    table: Floats
    risks: list[int]
    rows: Ints
    sums: Floats

    @cached_property
    def _ascending(self) -> tuple[Floats, Ints]:
        order = np.argsort(self.sums, kind="stable")
        return self.sums[order], self.rows[order]

    def _losses(self, rows: Ints) -> Floats:
        return np.asarray(self.table[np.array(self.risks)[:, None], rows])

    def draw(self, sums: Floats, generator: np.random.Generator) -> Floats:
        """For each sum, the losses on one of the rows that have it, each equally likely."""
        ascending, rows = self._ascending
        first, last = ascending.searchsorted(sums, "left"), ascending.searchsorted(sums, "right")
        return self._losses(rows[generator.integers(first, last)])

    @cached_property
    def _given_sum(self) -> tuple[Floats, Floats, Floats]:
        """The distinct sums, their masses, and each risk's mean given each."""
        ascending, rows = self._ascending
        sums, firsts, counts = np.unique(ascending, return_index=True, return_counts=True)
        totals = np.add.reduceat(self._losses(rows), firsts, axis=1)
        return sums, counts / len(rows), totals / counts

    def at(self, total: float) -> Floats:
        """Each risk's mean where the group's sum is this."""
        sums, _, means = self._given_sum
        return np.array([np.interp(total, sums, each) for each in means])

    def integrals(self, span: Span) -> Floats:
        """Each risk's integral over some intervals of the levels of the group's sum."""
        _, masses, means = self._given_sum
        edges = np.append(0.0, np.cumsum(masses))
        running = np.pad(np.cumsum(means * masses, axis=1), ((0, 0), (1, 0)))
        ends = span.below + span.width
        return np.array(
            [np.interp(ends, edges, r) - np.interp(span.below, edges, r) for r in running]
        )


@dataclass(frozen=True)
class State:
    """`portfolio` has a risk for each of `groups`; with none, it has the original risks.

    Adding up a group rounds, so a sum s of the portfolio is within `error(s)` of the original
    risks' sum. `cancelled` bounds the gains and losses that offset each other in it.
    """

    label: Hashable
    probability: float
    portfolio: Portfolio
    groups: tuple[Group, ...] = ()
    rounding: float = 0.0
    cancelled: float = 0.0

    def error(self, sums: Any) -> Any:
        return self.rounding * (np.abs(sums) + 2 * self.cancelled) if self.rounding else 0.0

    def _by_risk(self, parts: Sequence[Floats]) -> Floats:
        order = np.argsort([risk for group in self.groups for risk in group.risks])
        return np.asarray(np.concatenate(parts)[order])

    def ungrouped(self, draws: Floats, generator: np.random.Generator) -> Floats:
        """Draws of the portfolio, as draws of the original risks."""
        if not self.groups:
            return draws
        pairs = zip(self.groups, draws.T, strict=True)
        return self._by_risk([group.draw(sums, generator) for group, sums in pairs]).T

    def parts_at(self, parts: Floats) -> Floats:
        """One outcome of the portfolio, shared out among the original risks."""
        if not self.groups:
            return parts
        return self._by_risk([g.at(part) for g, part in zip(self.groups, parts, strict=True)])

    def integrals(self, span: Span) -> Floats:
        """Each original risk's integral over levels that have a row for each of the portfolio's."""
        if self.groups:
            return self._by_risk([group.integrals(span[k]) for k, group in enumerate(self.groups)])
        (means,) = self.portfolio.by_risk(span, lambda laws, at: [laws.mean(at).value])
        return np.where(span.width > 0, means * span.width, 0.0)


def stacked(
    states: Sequence[State], arguments: Sequence[Argument], **columns: Sequence[Any]
) -> Mapping[str, list[Any]]:
    """The states' own tables, one below another. `columns` have an entry for each state."""
    names = list(dict.fromkeys(name for each in arguments for name in each.table))
    heads: dict[str, Sequence[Any]] = {
        "state": [state.label for state in states],
        "weight": [state.probability for state in states],
        **columns,
        "kind": [each.kind for each in arguments],
    }
    table: dict[str, list[Any]] = {name: [] for name in (*heads, *names)}
    for k, argument in enumerate(arguments):
        rows = len(next(iter(argument.table.values())))
        for name, entries in heads.items():
            table[name] += [entries[k]] * rows
        for name in names:
            column = argument.table.get(name, [None] * rows)
            table[name] += column.tolist() if isinstance(column, np.ndarray) else column
    return table
