"""The outer end for the best convex case of atoms, from prices.

Theorem (weak duality of the linear program over all joint laws). Give each atom x of risk i any
price p_i(x). A cell picks one atom of every risk. Whatever the dependence, and for any function h,

    E h(S)  >=  E p_1(X_1) + ... + E p_d(X_d)  +  the least, over cells, of (h(sum) - their prices).

Reason: add and take away the prices, whose means do not depend on the dependence. Stop loss,
variance, entropic risk and expectiles each come from one such h; see `Expectation`.

ES at a level a equals t + E max(S - t, 0) / (1 - a) where t is the VaR, which is a possible sum. So
it is at least the least, over all possible sums t, of that expression with the best bound that any
of several sets of prices gives.

Error: a sum may be off by `Portfolio.rounding` of its terms' sizes, so h is read on both sides of
it. The prices and h are added up with a relative error of ROUNDING.
"""

import math
from functools import partial
from typing import Self

import numpy as np

from riskbounds._measures.base import ConvexMeasure, Expectation
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.certificate import Argument, End
from riskbounds._verify.window import Window

SOURCE = "Weak duality of the linear program over all joint laws"


class PossibleSums:
    """Every sum of one atom of each risk, ascending. The window must hold all the atoms.

    They are built risk by risk. At each stage, `order` sorts the pairs of a sum so far and an atom
    by their new sum, and `firsts` says where each new sum starts in that order.
    """

    def __init__(self, window: Window, stages: list[tuple[Ints, Ints]], sums: Floats) -> None:
        self.window, self.stages, self.sums = window, stages, sums
        sizes = sum(float(np.abs(values).max()) for values, _ in window.atoms)
        self.error = window.portfolio.rounding * sizes

    @classmethod
    def of(cls, window: Window, most_pairs: int) -> Self | None:
        """None, if a stage has too many pairs."""
        stages, sums = [], np.zeros(1)
        for values, _ in window.atoms:
            if len(sums) * len(values) > most_pairs:
                return None
            pairs = np.add.outer(sums, values).ravel()
            order = np.argsort(pairs, kind="stable")
            sums, firsts = np.unique(pairs[order], return_index=True)
            stages.append((order, firsts))
        return cls(window, stages, sums)

    def dearest(self, prices: list[Floats]) -> list[Floats]:
        """Before each stage and after the last: the greatest price of a cell with each sum."""
        found = [np.zeros(1)]
        for (order, firsts), each in zip(self.stages, prices, strict=True):
            found.append(np.maximum.reduceat(np.add.outer(found[-1], each).ravel()[order], firsts))
        return found

    def surplus(self, prices: list[Floats]) -> Floats:
        """For each sum, at most the mean price less the price of any cell with that sum."""
        masses = [atoms.masses for atoms in self.window.atoms]
        mean = math.fsum(np.concatenate(prices) * np.concatenate(masses))
        size = sum(float(np.abs(each).max()) for each in prices)
        return np.asarray(mean - self.dearest(prices)[-1] - ROUNDING * size)


def _finite(proposal: list[Floats]) -> list[Floats]:
    return [np.clip(np.nan_to_num(each), -1e290, 1e290) for each in proposal]


def expectation_bound(
    measure: ConvexMeasure, expectation: Expectation, sums: PossibleSums, proposal: list[Floats]
) -> End:
    prices = _finite(proposal)
    h = np.minimum(*(expectation.of(sums.sums + side * sums.error) for side in (-1, 1)))
    least = np.min(sums.surplus(prices) + h * (1 - ROUNDING * np.sign(h)))
    lower = expectation.measure_from(float(least))
    claim = (
        f"So the mean of h(sum) is at least the mean price plus the least, over all outcomes, of "
        f"h(sum) less their price. Here {expectation.formula}, and the {measure._label} is at "
        f"least {expectation.inverse_formula}, where E is that bound."
    )
    return End(lower, lower, partial(_argument, sums.window, {"price": prices}, claim))


def shortfall_floors(level: float, sums: PossibleSums, proposal: list[Floats]) -> Floats:
    """For each possible sum t, at most t + E max(S - t, 0) / (1 - level)."""
    t, surplus = sums.sums, sums.surplus(_finite(proposal))
    # The least over cells with sums up to t, where the excess is 0, and over those from t on.
    up_to = np.minimum.accumulate(surplus)
    from_on = np.minimum.accumulate((surplus + t)[::-1])[::-1] - t
    rounding = 2 * sums.error + ROUNDING * np.abs(t)
    return np.asarray(
        t - rounding + np.maximum(np.minimum(up_to, from_on - rounding), 0) / (1 - level)
    )


def shortfall_bound(level: float, sums: PossibleSums, proposals: list[list[Floats]]) -> End:
    lower = float(np.max([shortfall_floors(level, sums, each) for each in proposals], axis=0).min())
    claim = (
        "So for each column of prices and each t, the mean of max(sum - t, 0) is at least the mean "
        "price plus the least, over all outcomes, of max(sum - t, 0) less their price. Let L(t) be "
        "the greatest of those bounds and 0. The ES is at least the least, over all possible sums "
        f"t, of t + L(t) / {1 - level:.12g}."
    )
    columns = {f"price {k}": _finite(each) for k, each in enumerate(proposals, 1)}
    return End(lower, lower, partial(_argument, sums.window, columns, claim))


def _argument(window: Window, columns: dict[str, list[Floats]], claim: str) -> Argument:
    statement = (
        "Give each loss its price. An outcome has one loss of each risk, and its price is the "
        "sum of theirs. Whatever the dependence, the mean price is the sum of probability times "
        "price. "
    )
    named = zip(window.portfolio.names, window.atoms, strict=True)
    table = {
        "risk": [name for name, atoms in named for _ in atoms.values],
        "loss": np.concatenate([atoms.values for atoms in window.atoms]),
        "probability": np.concatenate([atoms.masses for atoms in window.atoms]),
        **{name: np.concatenate(prices) for name, prices in columns.items()},
    }
    return Argument("convex prices", statement + claim, SOURCE, table)
