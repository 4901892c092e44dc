"""A table's own joint law with a given probability, and otherwise any with the same marginals.

That is one more state, the table's row sums, beside those of whatever else is known of the table.
"""

from collections.abc import Iterator
from dataclasses import replace

from riskbounds._dependence.regimes.trusted.states import State
from riskbounds._dependence.regimes.trusted.table import KnownTable, TableStatement, columns_of
from riskbounds._input.tables import Risks
from riskbounds._marginals.portfolio import Portfolio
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

    def each_state(self) -> Iterator[State]:
        if share := self.statement.share:
            yield replace(self._observed, label="trusted share", probability=share)
        if share < 1:
            for state in super().each_state():
                yield replace(state, probability=(1 - share) * state.probability)
