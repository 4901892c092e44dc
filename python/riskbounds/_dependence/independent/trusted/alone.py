"""The joint law in which all the risks are independent, for other knowledge to admit."""

from dataclasses import replace

from riskbounds._dependence.independent.trusted.groups import (
    IndependenceStatement,
    IndependentGroups,
    Product,
)
from riskbounds._verify import checker
from riskbounds._verify.groups import Partition
from riskbounds._verify.problem import Figure, Inner, Problem, as_kind
from riskbounds._verify.record import remembered


def independent(problem: Problem) -> Problem:
    alone = Partition.of([(name, [k]) for k, name in enumerate(problem.marginals.names)])
    known = IndependentGroups(IndependenceStatement(alone), problem.marginals)
    return replace(problem, constraints=(known,))


class Independently(Inner, kind="independently"):
    """Each risk is a group of the `product`."""

    product: Inner

    @property
    def explicit(self) -> bool:
        return as_kind(Product, self.product).explicit

    @remembered
    def problem(self, whole: Problem) -> Problem:
        return independent(whole)

    def lower(self, problem: Problem) -> Figure:
        return checker.inner_end(as_kind(Product, self.product), self.problem(problem))
