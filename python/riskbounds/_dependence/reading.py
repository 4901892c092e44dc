"""From the marginals and `given=`, as a user passes them, to laws and a constraint."""

from typing import Any

from riskbounds._dependence.regimes.regimes import Regimes
from riskbounds._input.tables import by_name
from riskbounds._marginals.parse import portfolio_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._verify.problem import Constraint


def read(
    marginals: Any, given: Any, tail: float = 1.0, workers: int = 1
) -> tuple[Portfolio, Constraint | None]:
    """`tail` is the mass at the top of each risk that will be asked about first."""
    knowledge = None
    if given is not None:
        from riskbounds._dependence.combined.knowledge import checked_knowledge  # slow to import

        knowledge = checked_knowledge(given)
    if isinstance(marginals, Regimes):
        if knowledge is not None:
            raise ValueError(
                "Regimes already say what is known, and cannot be combined with given=. For a "
                "table, pass given=[rb.Factor(states), ...] instead."
            )
        return marginals._read()
    risks = by_name(marginals)
    pieces = knowledge._pieces if knowledge else ()
    portfolio = portfolio_of(risks, max([tail, *(each._tail_mass for each in pieces)]), workers)
    return portfolio, knowledge._applied(risks, portfolio) if knowledge else None
