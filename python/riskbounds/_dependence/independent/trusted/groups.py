"""The constraint that groups of risks are independent, and the coupling that obeys it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from riskbounds._dependence.independent.trusted import convex_order, lattice
from riskbounds._dependence.independent.trusted.convex_order import Finite
from riskbounds._dependence.independent.trusted.lattice import Lattice
from riskbounds._input.tables import Risks
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.objectives import Convex
from riskbounds._support.allowances import EPSILON
from riskbounds._support.types import Floats
from riskbounds._verify import checker
from riskbounds._verify.coupling import ConvexOrderBound, Coupling
from riskbounds._verify.floors import Floors
from riskbounds._verify.groups import Partition
from riskbounds._verify.infinite import Divergence
from riskbounds._verify.problem import Constraint, Figure, Inner, Outer, Problem, Statement, as_kind
from riskbounds._verify.record import require
from riskbounds._verify.two_point import Outcomes

T = TypeVar("T")


class IndependenceStatement(Statement, kind="independence"):
    groups: Partition

    def applied(self, risks: Risks, portfolio: Portfolio) -> Constraint:
        return IndependentGroups(self, portfolio)


class IndependentGroups(Constraint):
    """Groups that are alike share one portfolio."""

    statement: IndependenceStatement

    def __init__(self, statement: IndependenceStatement, portfolio: Portfolio) -> None:
        self.statement, self.labels = statement, statement.groups.labels
        self.columns, laws = statement.groups.groups(portfolio.d), portfolio.risks
        alike: dict[tuple[int, ...], Portfolio] = {}
        self.portfolios = []
        for columns in self.columns:
            if (sources := tuple(portfolio.sources[j] for j in columns)) not in alike:
                names = tuple(portfolio.names[j] for j in columns)
                alike[sources] = Portfolio([laws[j] for j in columns], names)
            self.portfolios.append(alike[sources])
        self.vacuous = (count := len(self.columns)) == 1
        self.description = "one group" if self.vacuous else f"{count} independent groups"

    def admits(self, problem: Problem, certificate: Inner) -> bool:
        return isinstance(certificate, Product)

    def parts(self) -> list[tuple[str, Portfolio]]:
        """Nothing independent of a tail can cancel it."""
        return [("", group) for group in dict.fromkeys(self.portfolios)]


def each_group(
    problem: Problem, parts: Sequence[Any], kind: type, function: Callable[[Any, Problem], T]
) -> list[T]:
    """`function` of each group's part and problem, called once for those that are alike."""
    groups = problem.known(IndependentGroups).portfolios
    require(len(parts) == len(groups), f"it has {len(parts)} groups, not {len(groups)}")
    pairs: list[tuple[Any, Portfolio]] = [
        (as_kind(kind, part), group) for part, group in zip(parts, groups, strict=True)
    ]
    found = {pair: function(pair[0], problem.on(pair[1])) for pair in dict.fromkeys(pairs)}
    return [found[pair] for pair in pairs]


def _added_up(problem: Problem, ends: Sequence[Figure], side: int) -> Figure:
    require(problem.measure._adds_if_independent, "the measure does not add up")
    values = [end.value for end in ends]
    total = sum(values)
    rounding = len(ends) * EPSILON * sum(map(abs, values)) if math.isfinite(total) else 0.0
    guessed = any(end.extrapolated for end in ends)
    return Figure(total + side * rounding, sum(end.estimate for end in ends), guessed)


class Product(Coupling, kind="product"):
    """The groups are drawn independently, each from its own part.

    The sum's floors are taken on the `lattice`, or without one pair by pair. For a convex measure
    that does not add up, runs of outcomes end near the `logits`.
    """

    parts: tuple[Inner, ...]
    lattice: Lattice | None = None
    logits: Floats | None = None

    @property
    def explicit(self) -> bool:
        return all(isinstance(part, Inner) and part.explicit for part in self.parts)

    def floors(self, problem: Problem) -> Floors:
        laws = each_group(problem, self.parts, Coupling, lambda part, own: part.floors(own))
        return lattice.total(laws, self.lattice)

    def law_beside(self, problem: Problem, side: int) -> Outcomes:
        def beside(part: Coupling, own: Problem) -> Finite:
            return Finite.beside(part.law_beside(own, side), side)

        return convex_order.total(
            each_group(problem, self.parts, Coupling, beside), self.logits, side
        )

    def divergence(self, problem: Problem) -> Divergence | None:
        found = each_group(problem, self.parts, Coupling, lambda part, own: part.divergence(own))
        return max(filter(None, found), key=lambda each: each.known, default=None)

    def lower(self, problem: Problem) -> Figure:
        if isinstance(problem.objective, Convex) and problem.measure._adds_if_independent:
            return _added_up(problem, each_group(problem, self.parts, Inner, checker.inner_end), -1)
        return super().lower(problem)


class GroupLaws(ConvexOrderBound, kind="group laws"):
    """For each group, a law beyond every sum that it can have; see `convex_order`."""

    parts: tuple[ConvexOrderBound, ...]
    logits: Floats

    def laws(self, problem: Problem) -> list[Finite]:
        def beyond(part: ConvexOrderBound, own: Problem) -> Finite:
            return Finite.beside(part.extreme_law(own), problem.sign)

        return each_group(problem, self.parts, ConvexOrderBound, beyond)

    def extreme_law(self, problem: Problem) -> Outcomes:
        require(not problem.measure._adds_if_independent, "the measure adds up instead")
        return convex_order.total(self.laws(problem), self.logits, problem.sign)


class Additive(Outer, kind="additive"):
    """The variance and the entropic risk of independent groups are the sums of their own."""

    parts: tuple[Outer, ...]

    def terms(self, problem: Problem) -> list[Figure]:
        return each_group(problem, self.parts, Outer, checker.outer_end)

    def upper(self, problem: Problem) -> Figure:
        return _added_up(problem, self.terms(problem), +1)
