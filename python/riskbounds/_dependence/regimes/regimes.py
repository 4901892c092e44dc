"""Marginals that are known in each state of the world."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from riskbounds._input.tables import by_name
from riskbounds._marginals.law import Law
from riskbounds._marginals.parse import portfolio_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._marginals.public import COMPLETE
from riskbounds._support import checks
from riskbounds._support.quiet import quietly
from riskbounds._verify.problem import Constraint

# From this many different laws on, the range with the marginals alone is found only coarsely.
_MANY_LAWS, _COARSE_RTOL = 200, 0.05


class Regimes:
    """Each risk's law in each state of the world. Within a state, the dependence is unknown.

    Pass it as the marginals of `worst`, `best`, `bounds` or `curve`. The states may be those of a
    common factor, such as the economy in a model of defaults.

    Parameters
    ----------
    states : sequence of (probability, marginals)
        The probabilities add up to 1. Every state has the same risks, in any form that `bounds`
        takes; risks with names are matched by name.

    Notes
    -----
    A risk's law over all the states is their mixture. Unless its laws are all made of atoms, that
    is tabulated, so the comonotonic value and the range with the marginals alone are approximate.
    The bounds given the regimes do not rest on it. From 200 different risks on, the range with the
    marginals alone is refined only to 5%.

    Examples
    --------
    >>> import riskbounds as rb
    >>> calm, crisis = [[0, 0, 0, 1]] * 4, [[0, 1, 1, 1]] * 4
    >>> spread = rb.bounds(rb.VaR(0.99), rb.Regimes([(0.9, calm), (0.1, crisis)]))
    >>> spread.best.value, spread.worst.value
    (3.0, 4.0)
    """

    def __init__(self, states: Iterable[tuple[float, Any]]) -> None:
        pairs = list(states) if isinstance(states, Iterable) else [states]
        if not pairs or not all(isinstance(p, tuple | list) and len(p) == 2 for p in pairs):
            raise TypeError("states must be a list of one or more pairs (probability, marginals).")
        weights = [
            checks.real(f"The probability of state {k}", p, 0) for k, (p, _) in enumerate(pairs)
        ]
        total = math.fsum(weights)
        if abs(total - 1) > COMPLETE:
            raise ValueError(
                f"The probabilities of the states add up to {total:.9g}, not 1. Add the missing "
                "states, or divide by that sum."
            )
        self._probabilities = [weight / total for weight in weights]
        self._risks = [
            by_name(marginals, f"state {k}'s marginals") for k, (_, marginals) in enumerate(pairs)
        ]
        copies: dict[int, tuple[Any, Any]] = {}
        for risks in self._risks:  # they are read later, when the user's arrays may have changed
            kinds = set(map(type, risks.values()))
            data = {k for k in kinds if issubclass(k, np.ndarray | list) or hasattr(k, "to_numpy")}
            for name, each in risks.items():
                if type(each) in data:
                    risks[name] = copies.setdefault(id(each), (each, copy.copy(each)))[1]
        names = self._risks[0].keys()
        for k, risks in enumerate(self._risks):
            if risks.keys() != names:
                odd = [name for name in (*names, *risks) if (name in names) != (name in risks)]
                raise ValueError(
                    f"Every state must have the same risks, but only one of the states 0 and {k} "
                    f"has the risk {odd[0]!r}."
                )

    def __repr__(self) -> str:
        return f"Regimes({len(self._risks)} states of {len(self._risks[0])} risks)"

    @property
    def _names(self) -> list[Hashable]:
        return list(self._risks[0])

    def _ordered(self, names: list[Hashable]) -> Regimes:
        """The same, with the risks in this order."""
        if names == self._names:
            return self
        pairs = zip(self._probabilities, self._risks, strict=True)
        return Regimes([(probability, risks.ordered(names)) for probability, risks in pairs])

    def _portfolio(self, k: int) -> Portfolio:
        try:
            return portfolio_of(self._risks[k].ordered(self._names))
        except (TypeError, ValueError) as error:
            raise type(error)(f"In state {k}, {error}") from error

    @cached_property
    def _parsed(self) -> tuple[Portfolio, Constraint | None]:
        # Every call asks whether its marginals are regimes, and few need these.
        from riskbounds._dependence.regimes.trusted.states import InStates, State
        from riskbounds._marginals import mixture

        states = [State(k, p, self._portfolio(k)) for k, p in enumerate(self._probabilities) if p]
        if len(states) == 1:
            return states[0].portfolio, None
        weights = np.array([state.probability for state in states])
        # Risks that have the same law in every state share their mixture.
        sources = list(zip(*(state.portfolio.sources for state in states), strict=True))
        mixed: dict[tuple[int, ...], Law] = {
            each: mixture.of(
                [s.portfolio.laws[k] for s, k in zip(states, each, strict=True)], weights
            )
            for each in dict.fromkeys(sources)
        }
        portfolio = Portfolio(
            [mixed[each] for each in sources], states[0].portfolio.names, states[0].portfolio.header
        )
        known = InStates(states, f"{len(states):,} regimes", exact=portfolio.atomic)
        known.free_rtol = _COARSE_RTOL if len(portfolio.laws) >= _MANY_LAWS else 0.0
        return portfolio, known

    @quietly
    def _read(self) -> tuple[Portfolio, Constraint | None]:
        return self._parsed
