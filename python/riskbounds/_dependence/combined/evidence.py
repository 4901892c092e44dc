"""The certificates for the groups' sums in words, and their joint laws for the groups' members."""

import numpy as np

from riskbounds._dependence.combined.trusted.combination import Combined, OnSums
from riskbounds._dependence.regimes.joint_law import Group
from riskbounds._dependence.regimes.trusted.columns import group_sums
from riskbounds._dependence.search import details
from riskbounds._evidence.argument import Argument, explain
from riskbounds._evidence.joint_law import JointLaw, joint_law, scaled_to
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support.exports import Table
from riskbounds._support.types import Floats
from riskbounds._verify import checker
from riskbounds._verify.problem import Problem

# The levels of a group's sum among which its part of the extreme is sought, in logits.
_LOGITS = np.linspace(-16, 16, 257)


@explain.register
def _(certificate: OnSums, problem: Problem) -> Argument:
    found = explain(certificate.outer, certificate.problem(problem))
    if not problem.known(Combined).sums.groups:
        return found
    return found._replace(statement=f"Each group's sum counts as one risk. {found.statement}")


@details.register
def _(constraint: Combined, portfolio: Portfolio) -> dict[str, Table]:
    found = details(constraint.table, portfolio) if constraint.table else {}
    for each in constraint.given:
        found |= details(each, constraint.sums.portfolio)
    return found


class _Members(JointLaw):
    """Draws the groups' sums, and for each of them one of the table's rows that has it."""

    def __init__(self, sums: JointLaw, known: Combined, marginals: Portfolio) -> None:
        assert known.table is not None
        table, weights = known.table.columns.matrix(), known.table.weights
        weights = np.ones(table.shape[1]) if weights is None else weights
        rows, groups = np.flatnonzero(weights), known.sums.groups
        self._sums, self._marginals, self._laws = sums, marginals, known.sums.portfolio.risks
        self._groups = [
            Group(table, np.array(risks), rows, own, weights[rows])
            for risks, own in zip(groups, group_sums(table, rows, groups), strict=True)
        ]
        self._order = np.argsort(np.concatenate(groups))

    def _members(self, sums: Floats, generator: np.random.Generator) -> Floats:
        drawn = [each.draw(own, generator) for each, own in zip(self._groups, sums, strict=True)]
        return np.asarray(np.concatenate(drawn)[self._order])

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        return self._members(self._sums.draw(size, generator).T, generator).T

    def levels(self, size: int, generator: np.random.Generator) -> Floats:
        pairs = zip(self._laws, self._sums.levels(size, generator), strict=True)
        losses = self._members(
            np.array([law.quantile(Points.at(u)) for law, u in pairs]), generator
        )
        pairs = zip(self._marginals.risks, losses, strict=True)
        return np.array([law.level_of(own).below for law, own in pairs])

    def parts(self) -> Floats:
        """A group's part is shared as on those of its top or bottom sums that have that mean."""
        tails = Points.from_logit(_LOGITS)
        low, high = Span(0.0, tails.below, tails.above), Span(tails.below, tails.above, 0.0)
        found = []
        for group, part in zip(self._groups, self._sums.parts(), strict=True):
            means = np.hstack([group.means(low), group.means(high)])
            totals = np.maximum.accumulate(means.sum(axis=0))
            found.append(scaled_to(part, np.array([np.interp(part, totals, own) for own in means])))
        return np.asarray(np.concatenate(found)[self._order])


@joint_law.register
def _(certificate: OnSums, problem: Problem, value: float) -> JointLaw:
    known, own = problem.known(Combined), certificate.problem(problem)
    # Before the allowance for the groups' rounding, which would leave out the row at the value.
    law = joint_law(certificate.inner, own, checker.inner_end(certificate.inner, own).value)
    return _Members(law, known, problem.marginals) if known.sums.groups else law
