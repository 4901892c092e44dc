"""The transport problems, their certificates, and the checker that makes both ends from those."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskbounds._support.quiet import quietly
from riskbounds._support.types import Floats, Ints
from riskbounds._verify.record import Record, Rejected, require
from riskbounds.transport import _budget_proof, _proof
from riskbounds.transport._plans import Plan, first_default_state, first_defaults
from riskbounds.transport._proof import End

# Where prices leave a relative gap above this, the next ones on offer are tried too.
_OPEN_GAP = 1e-10
# The difference of two prices in a tilt must not overflow.
_GREATEST_PRICE = 1e300


class Certificate(Record):
    """What a search proposes for one end of a transport problem."""


class TransportPlan(Certificate, kind="transport plan"):
    """`masses[k]` lies on the cell ``(cells[0][k], cells[1][k], ...)``; a cell may recur."""

    cells: tuple[Ints, ...]
    masses: Floats

    def fitted(self, marginals: tuple[Floats, ...]) -> Plan:
        masses, shapes = self.masses, [index.shape for index in self.cells]
        require(shapes == [(masses.size,)] * len(marginals), "its plan has the wrong shape")
        positive = masses.ndim == 1 and masses.size and masses.min() > 0 and masses.max() < 2
        require(positive, "a mass of its plan is not a probability")
        for index, wanted in zip(self.cells, marginals, strict=True):
            require(index.min() >= 0 and index.max() < len(wanted), "its plan has a cell outside")
        plan = Plan(self.cells, masses)
        require(_proof.fits(plan, marginals), "its plan does not have the given probabilities")
        return plan


class TransportPrices(Certificate, kind="transport prices"):
    """A price for each column, or for each row; for a first default, the multipliers."""

    prices: Floats
    of_rows: bool


class Tilt(Certificate, kind="tilt"):
    """A strength and the columns' prices, which give both a plan and a bound within a budget."""

    strength: float
    prices: Floats

    def checked(self, columns: int) -> tuple[float, Floats]:
        require(0 <= self.strength < math.inf, "its strength is negative, or not finite")
        _require_prices(self.prices, columns)
        require(np.abs(self.prices).max() < _GREATEST_PRICE, "a price is too large")
        return self.strength, self.prices


def _require_prices(prices: Floats, count: int) -> None:
    require(prices.shape == (count,), "it has the wrong number of prices")
    require(np.isfinite(prices).all(), "a price is not finite")


def _plan_of(inner: Certificate, marginals: tuple[Floats, ...]) -> Plan:
    if not isinstance(inner, TransportPlan):
        raise Rejected(f"a record of the kind {inner.kind!r} is no plan for this problem")
    return inner.fitted(marginals)


def _prices_of(outer: Certificate, count: int, *, of_rows: bool = False) -> Floats:
    if not isinstance(outer, TransportPrices) or outer.of_rows != of_rows:
        raise Rejected(f"its record of the kind {outer.kind!r} is no bound for this problem")
    _require_prices(outer.prices, count)
    return outer.prices


def _possible(loss: Floats, q: Floats, prices: Floats) -> tuple[Floats, Floats, Floats]:
    """Without the columns that have no mass, which need no price."""
    return (loss, q, prices) if q.all() else (loss[:, q > 0], q[q > 0], prices[q > 0])


def _reach(gains: Floats, columns: Ints, capacities: Floats) -> float:
    """The sum of the most mass that each column can take, times its largest gain in the plan."""
    largest = np.zeros(len(capacities))
    np.maximum.at(largest, columns, np.abs(gains))
    return float(np.sum(capacities * largest))


class Attained(NamedTuple):
    plan: Plan | Floats
    end: End
    # By how much the objective can move for each relative unit of mass that strays in the plan.
    reach: float


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """Maximise an objective of the gains sign * loss, over the plans with these marginals."""

    loss: Floats
    marginals: tuple[Floats, ...]

    @abstractmethod
    def lower(self, sign: int, inner: Certificate) -> Attained: ...

    @abstractmethod
    def upper(self, sign: int, outer: Certificate) -> End: ...

    @property
    def capacities(self) -> Floats:
        """The most mass that each column of `loss` can take."""
        return self.marginals[1]

    def size(self) -> float:
        """The mean size of a loss, had each column its capacity in every scenario."""
        return float(np.einsum("i,ij,j", self.marginals[0], np.abs(self.loss), self.capacities))


@dataclass(frozen=True, eq=False)
class Mean(Problem):
    """The mean, over the plans whose relative entropy to independence is within the budget."""

    budget: float = math.inf

    def independent_rows(self) -> Floats:
        return np.asarray(np.einsum("ij,j->i", self.loss, self.marginals[1]))

    def admits(self, plan: Plan) -> bool:
        if self.budget == math.inf:
            return True
        cells = np.ravel_multi_index(plan.cells, self.loss.shape)
        masses = Plan((cells,), plan.masses).marginal(0, self.loss.size).reshape(self.loss.shape)
        return sum(_budget_proof.entropy(masses, *self.marginals)) <= self.budget

    def lower(self, sign: int, inner: Certificate) -> Attained:
        p, q = self.marginals
        if isinstance(inner, Tilt):
            gains = sign * self.loss
            masses = _budget_proof.tilted_plan(gains, p, q, self.budget, *inner.checked(len(q)))
            return Attained(masses, _budget_proof.lower(gains, masses), 0.0)
        plan = _plan_of(inner, self.marginals)
        require(self.admits(plan), "its plan has more entropy than the budget")
        gains = sign * self.loss[plan.cells]
        return Attained(plan, _proof.mean_lower(gains, plan.masses), _reach(gains, plan.columns, q))

    def upper(self, sign: int, outer: Certificate) -> End:
        loss, (p, q) = self.loss, self.marginals
        if isinstance(outer, Tilt):
            return _budget_proof.upper(sign * loss, p, q, self.budget, *outer.checked(len(q)))
        if of_rows := isinstance(outer, TransportPrices) and outer.of_rows:
            loss, p, q = loss.T, q, p
        loss, q, prices = _possible(loss, q, _prices_of(outer, len(q), of_rows=of_rows))
        return _proof.mean_upper(loss, sign, p, q, prices)

    @quietly
    def row_prices(self, sign: int, outer: Certificate) -> Floats:
        """What each row adds to the upper end, for a unit of its mass."""
        q = self.marginals[1]
        if isinstance(outer, Tilt):
            return _budget_proof.soft_prices(sign * self.loss, q, *outer.checked(len(q)))[0]
        assert isinstance(outer, TransportPrices)
        if outer.of_rows:
            return outer.prices
        loss, _, prices = _possible(self.loss, q, outer.prices)
        return _proof.row_prices(loss, sign, prices)


class FirstDefaultMean(Problem):
    """The marginals are the scenario's and each party's period of default, and `loss` has a column
    for each first default. The counterparty goes first in a shared period if the sign is positive,
    and otherwise the bank."""

    @property
    def capacities(self) -> Floats:
        return np.concatenate([self.marginals[1][:-1], self.marginals[2]])

    def independent_rows(self) -> Floats:
        theirs, ours = self.marginals[1:]
        return np.asarray(np.einsum("ij,j->i", self.loss, first_defaults(theirs, ours)))

    def lower(self, sign: int, inner: Certificate) -> Attained:
        plan, periods = _plan_of(inner, self.marginals), len(self.marginals[1]) - 1
        states = first_default_state(plan.cells[1], plan.cells[2], periods, they_win_ties=sign > 0)
        gains = sign * self.loss[plan.rows, states]
        reach = _reach(gains, states, self.capacities)
        return Attained(plan, _proof.mean_lower(gains, plan.masses), reach)

    def upper(self, sign: int, outer: Certificate) -> End:
        p, theirs, ours = self.marginals
        multipliers = _prices_of(outer, 3 * (len(ours) - 1))
        return _proof.first_default_upper(self.loss, sign, p, theirs, ours, multipliers)

    def row_prices(self, sign: int, outer: Certificate) -> Floats:
        assert isinstance(outer, TransportPrices)
        return _proof.row_prices(self.loss, sign, _proof.first_default_prices(outer.prices))


@dataclass(frozen=True, eq=False)
class Shortfall(Problem):
    """The mean of the greatest losses, up to the mass `tail`."""

    tail: float

    def lower(self, sign: int, inner: Certificate) -> Attained:
        require(sign > 0, "only the worst case of ES has a proof")
        plan = _plan_of(inner, self.marginals)
        losses = self.loss[plan.cells]
        order = np.argsort(-losses)
        at_var = min(int(np.searchsorted(np.cumsum(plan.masses[order]), self.tail)), len(order) - 1)
        end = _proof.shortfall_lower(losses, plan.masses, self.tail)
        return Attained(plan, end, abs(float(losses[order[at_var]])))

    def upper(self, sign: int, outer: Certificate) -> End:
        p, q = self.marginals
        loss, q, prices = _possible(self.loss, q, _prices_of(outer, len(q)))
        return _proof.shortfall_upper(loss, p, q, self.tail, prices)


class Optimum(NamedTuple):
    """The greatest gain is at least `attained`, by `inner`, and at most `bound`, by `outer`."""

    sign: int
    shape: tuple[int, ...]
    inner: Certificate
    attained: Attained
    outer: Certificate
    bound: End
    # That of the problem, if the ends are apart; a gap is judged against it.
    size: float


@quietly
def check(
    problem: Problem, sign: int, inner: Certificate, outers: Iterable[Certificate]
) -> Optimum:
    """Both ends, or `Rejected`. The outer certificates are drawn only until the ends meet."""
    attained, shape = problem.lower(sign, inner), tuple(map(len, problem.marginals))
    bounds, value = [], attained.end.value
    for outer in outers:
        bounds.append((outer, bound := problem.upper(sign, outer)))
        if sum(bound) - value <= _OPEN_GAP * abs(value):
            return Optimum(sign, shape, inner, attained, outer, bound, abs(value))
    outer, bound = min(bounds, key=lambda each: sum(each[1]))
    return Optimum(sign, shape, inner, attained, outer, bound, problem.size())
