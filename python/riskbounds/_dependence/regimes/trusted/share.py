"""A table's own joint law with a given probability, and otherwise any with the same marginals.

That is one more state, the table's row sums, beside those of whatever else is known of the table.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

from riskbounds._dependence.regimes.trusted.states import State
from riskbounds._dependence.regimes.trusted.table import KnownTable, TableStatement, columns_of
from riskbounds._input.tables import Risks
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.allowances import ON_A_JUMP, ROUNDING
from riskbounds._verify.problem import Constraint
from riskbounds._verify.record import require


class ShareStatement(TableStatement, kind="trusted share"):
    """The table's joint law has the probability `share`. The other fields speak of the rest."""

    share: float = 0.0

    def applied(self, risks: Risks, portfolio: Portfolio) -> Constraint:
        require(0 <= self.share <= 1, "its trusted share is not one")
        return SharedTable(self, portfolio, columns_of(risks, portfolio))


class SharedTable(KnownTable):
    statement: ShareStatement

    def _trust(self) -> str:
        return f"a trusted share of {100 * self.statement.share:.10g}%"

    @property
    def vacuous(self) -> bool:  # type: ignore[override]
        return not self.statement.share and super().vacuous

    def with_share(self, share: float) -> Self:
        """The two build the states of the table only once."""
        other = object.__new__(type(self))
        built = {name: getattr(self, name) for name in ("layout", "_observed", "_built")}
        vars(other).update(self.__getstate__() | built)
        other.statement = replace(self.statement, share=share)
        return other

    def each_state(self) -> Iterator[State]:
        if share := self.statement.share:
            yield replace(self._observed, label="trusted share", probability=share)
        if share < 1:
            for state in super().each_state():
                yield replace(state, probability=(1 - share) * state.probability)


def share_to_reach(limit: float, own: float, worst: float, side: int) -> float:
    """At most (-1) or at least (+1) the untrusted share at which a probability reaches `limit`.

    Theorem. If an event has the probability `own` in the table, and at most `worst` elsewhere, then
    with the share w untrusted its greatest probability is (1 - w) own + w worst. That rises with
    both, so their upper ends give a lower end for w, and their lower ends an upper one.

    Error: the limit is moved by more than a level's rounding, and than that of this formula.
    """
    limit += side * (2 * ON_A_JUMP + ROUNDING * limit)
    if own >= limit:
        return 0.0
    return (limit - own) / (worst - own) if worst >= limit else math.inf
