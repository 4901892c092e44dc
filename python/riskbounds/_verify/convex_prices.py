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
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np

from riskbounds._marginals.atomic import Atoms
from riskbounds._marginals.levels import EVERY_LEVEL_ROW
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.base import Expectation
from riskbounds._support.allowances import ROUNDING
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.problem import Figure, Outer, Problem, as_kind
from riskbounds._verify.record import Record, remembered, require
from riskbounds._verify.window import Window

# The pairs of a sum so far and an atom that one risk may add.
_MOST_PAIRS = 200_000
# Each set of prices costs a pass over all the possible sums, and keeps a figure for each.
_MOST_SETS, _MOST_FIGURES = 2**12, 2**26
_GREATEST_PRICE = 1e290
_SUMS: WeakKeyDictionary[Portfolio, "PossibleSums | None"] = WeakKeyDictionary()


class Stage(NamedTuple):
    """Of the pairs of an atom and a sum so far: what sorts them by their new sum, where each new
    sum starts in that order, and the new sum that each pair leads to."""

    order: Ints
    firsts: Ints
    leads: Ints


class PossibleSums:
    """Every sum of one atom of each risk, ascending. They are built risk by risk."""

    def __init__(self, portfolio: Portfolio) -> None:
        self.atoms: list[Atoms] = Window(portfolio).atoms
        self.stages: list[Stage] = []
        self.sums: Floats = np.zeros(1)
        self.error = portfolio.rounding * sum(float(abs(values).max()) for values, _ in self.atoms)

    @classmethod
    def of(cls, portfolio: Portfolio) -> "PossibleSums | None":
        """None, unless the risks are made of few enough atoms."""
        if portfolio not in _SUMS:
            _SUMS[portfolio] = cls(portfolio)._built() if portfolio.atomic else None
        return _SUMS[portfolio]

    def _built(self) -> Self | None:
        for values, _ in self.atoms:
            if len(self.sums) * len(values) > _MOST_PAIRS:
                return None
            pairs = np.add.outer(values, self.sums).ravel()
            order = np.argsort(pairs, kind="stable")
            ascending, leads = pairs[order], np.empty(len(pairs), np.int64)
            new = np.append(True, ascending[1:] > ascending[:-1])
            self.sums, leads[order] = ascending[new], np.cumsum(new) - 1
            self.stages.append(Stage(order, np.flatnonzero(new), leads))
        self.sums.flags.writeable = False
        return self

    def max_price_by_sum(self, prices: list[Floats]) -> list[Floats]:
        """Before each stage and after the last: the greatest price of a cell with each sum."""
        found = [np.zeros(1)]
        for stage, each in zip(self.stages, prices, strict=True):
            found.append(np.full(len(stage.firsts), -np.inf))
            np.maximum.at(found[-1], stage.leads, np.add.outer(each, found[-2]).ravel())
        return found


def possible_sums(portfolio: Portfolio) -> PossibleSums:
    return as_kind(PossibleSums, PossibleSums.of(portfolio))


class Prices(Record, kind="prices"):
    """For each risk, a price for each of its distinct atoms, from the top down."""

    prices: tuple[Floats, ...]

    def finite(self) -> list[Floats]:
        return [
            np.where(x == x, x, 0.0).clip(-_GREATEST_PRICE, _GREATEST_PRICE) for x in self.prices
        ]

    @remembered
    def surplus(self, portfolio: Portfolio) -> Floats:
        """For each sum, at most the mean price less the price of any cell with that sum."""
        sums, prices = possible_sums(portfolio), self.finite()
        fit = [each.shape for each in prices] == [each.values.shape for each in sums.atoms]
        require(fit, "its prices do not fit the atoms")
        mean = math.fsum(np.concatenate(prices) * np.concatenate([a.masses for a in sums.atoms]))
        size = sum(float(np.abs(each).max()) for each in prices)
        return np.asarray(mean - sums.max_price_by_sum(prices)[-1] - ROUNDING * size)

    def least_mean(self, portfolio: Portfolio, h: Callable[[Floats], Floats]) -> float:
        """At most E h(S)."""
        sums = possible_sums(portfolio)
        least = np.minimum(*(h(sums.sums + side * sums.error) for side in (-1, 1)))
        return float(np.min(self.surplus(portfolio) + least * (1 - ROUNDING * np.sign(least))))

    @remembered
    def shortfall_floors(self, portfolio: Portfolio, level: float) -> Floats:
        """For each possible sum t, at most t + E max(S - t, 0) / (1 - level)."""
        sums, surplus = possible_sums(portfolio), self.surplus(portfolio)
        t = sums.sums
        # The least over cells with sums up to t, where the excess is 0, and over those from t on.
        up_to = np.minimum.accumulate(surplus)
        from_on = np.minimum.accumulate((surplus + t)[::-1])[::-1] - t
        rounding = 2 * sums.error + ROUNDING * np.abs(t)
        excess = np.maximum(np.minimum(up_to, from_on - rounding), 0)
        return np.asarray(t - rounding + excess / (1 - level))


def expectation_at(problem: Problem, anchor: float) -> Expectation:
    """The measure's h, for a value near `anchor`. Any anchor gives a valid end."""
    require(problem.sign < 0 and math.isfinite(anchor), "prices bound only the least measure")
    portfolio = problem.portfolio
    mean = portfolio.total(portfolio.mean(EVERY_LEVEL_ROW).value)[0]
    return as_kind(Expectation, problem.measure._expectation(float(mean), anchor))


class ConvexPrices(Outer, kind="convex prices"):
    """For ES, any number of sets of prices. For another measure, one, and the `anchor` of its h."""

    sets: tuple[Prices, ...]
    anchor: float = 0.0

    def _sets(self) -> list[Prices]:
        require(0 < len(self.sets) <= _MOST_SETS, "it has no prices, or too many sets of them")
        return [as_kind(Prices, each) for each in self.sets]

    def shortfall_floors(self, portfolio: Portfolio, level: float) -> Floats:
        sets = dict.fromkeys(self._sets())
        figures = len(sets) * len(possible_sums(portfolio).sums)
        require(figures <= _MOST_FIGURES, "it has too many sets of prices for so many sums")
        return reduce(np.maximum, (each.shortfall_floors(portfolio, level) for each in sets))

    def least_mean(self, portfolio: Portfolio, h: Callable[[Floats], Floats]) -> float:
        return self._sets()[-1].least_mean(portfolio, h)

    def upper(self, problem: Problem) -> Figure:
        require(problem.sign < 0, "prices bound only the least measure")
        if level := problem.measure._shortfall_level:
            return Figure.plain(-self.shortfall_floors(problem.portfolio, level).min())
        expectation = expectation_at(problem, self.anchor)
        least = self.least_mean(problem.portfolio, expectation.of)
        return Figure.plain(-expectation.measure_from(least))
