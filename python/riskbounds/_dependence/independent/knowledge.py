"""Groups of risks that are independent of each other."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from riskbounds._dependence.independent import evidence, solver  # noqa: F401
from riskbounds._dependence.independent.trusted.groups import IndependenceStatement
from riskbounds._dependence.knowledge import Knowledge
from riskbounds._input import grouping
from riskbounds._input.tables import Risks
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._verify.groups import Partition
from riskbounds._verify.problem import Statement


class Independent(Knowledge):
    """The groups are independent of each other. Within a group, nothing is known.

    Parameters
    ----------
    groups : list of lists of names, or a mapping to such lists
        A risk that is left out is a group of its own, so `[]` makes all the risks independent.
        Risks without names go by their positions, from 0.
    level : name or position of a level, or a list of those, optional
        Instead of `groups`: the risks that share this level of the columns' MultiIndex.

    Notes
    -----
    The convex order survives independent sums. So the worst case of a convex measure is that of the
    convolution of the groups' comonotonic sums, and the best that of their least sums. For VaR and
    tail probabilities the outer end is not sharp, unless every group is a single risk.

    Examples
    --------
    >>> import riskbounds as rb
    >>> coins = {name: [0, 1] for name in "abcd"}
    >>> rb.worst(rb.ES(0.5), coins).value
    4.0
    >>> round(rb.worst(rb.ES(0.5), coins, given=rb.Independent([["a", "b"], ["c", "d"]])).value, 6)
    3.0
    """

    def __init__(
        self,
        groups: Iterable[Iterable[Hashable]] | Mapping[Any, Iterable[Hashable]] | None = None,
        *,
        level: Any = None,
    ) -> None:
        self._grouping = grouping.Grouping("Independent", groups, level)

    def __repr__(self) -> str:
        if self._grouping.level is not None:
            return f"Independent(level={self._grouping.level!r})"
        groups = {label: list(names) for label, names in self._grouping.groups.items()}
        return f"Independent({groups!r})"

    @property
    def _tail_mass(self) -> float:
        return 1.0

    def _statement(self, risks: Risks, portfolio: Portfolio) -> Statement:
        groups = self._grouping.positions(portfolio.names, risks.levels)
        return IndependenceStatement(Partition.of(groups))
