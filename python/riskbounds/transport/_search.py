"""What the searches share. Each is one call of the network simplex in cpp/transport/.

It maximises sum_ij x_ij g_ij, for the gains g = sign * loss, over plans x >= 0 that give row i, a
scenario, the mass p_i, and whose columns, the states, obey some `Constraints`. The search only
proposes; `_proof` turns a proposal into ends.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from riskbounds import _core
from riskbounds._support.types import Floats
from riskbounds.transport._plans import Plan

# Prices are sums of gains, so losses near the greatest double are scaled by this first.
_ROOM_FOR_SUMS = 2.0**-64


class Proposal(NamedTuple):
    """What a search found: a plan, and the multipliers of the states' constraints."""

    plan: Plan
    multipliers: Floats


class Constraints(ABC):
    """What the states, the columns of the matrix, ask of a plan."""

    # The state that takes the mass that the others leave. Its price is 0.
    usual: int

    @abstractmethod
    def prices(self, multipliers: Floats) -> Floats:
        """The price of each state. Multiplier j raises that of state j, unless it is the usual."""

    @abstractmethod
    def unusual_mass(self) -> float:
        """The most that all the states but the usual one can take."""

    @abstractmethod
    def magnified(self, factor: float) -> Constraints:
        """These constraints, with all the states but the usual one `factor` times as likely."""

    @abstractmethod
    def solve(self, loss: Floats, sign: int, p: Floats) -> Proposal:
        """The optimum, for positive masses p."""


def network_simplex(loss: Floats, sign: int, p: Floats, q: Floats) -> tuple[Plan, Floats]:
    """The best plan with the marginals p and q, and the columns' prices."""
    rows, columns, masses, prices = _core.transport(loss, sign, p, q)
    if not np.abs(prices).max() < _ROOM_FOR_SUMS * np.finfo(float).max:
        rows, columns, masses, prices = _core.transport(_ROOM_FOR_SUMS * loss, sign, p, q)
        with np.errstate(over="ignore"):
            prices = prices / _ROOM_FOR_SUMS
    return Plan((rows, columns), masses), prices
