"""The outer ends for independent groups, in words."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from riskbounds._dependence.independent import joint_law  # noqa: F401
from riskbounds._dependence.independent.trusted import lattice
from riskbounds._dependence.independent.trusted.groups import (
    Additive,
    GroupLaws,
    IndependentGroups,
)
from riskbounds._dependence.independent.trusted.induction import Induction
from riskbounds._dependence.independent.trusted.tails import (
    Envelopes,
    TailMean,
    greatest_in_convex_order,
)
from riskbounds._dependence.search import details, roles, table_of_groups
from riskbounds._evidence.argument import Argument, explain, sign_of
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._measures.objectives import Exceedance, Quantile
from riskbounds._support.exports import Table
from riskbounds._verify.floors import Floors
from riskbounds._verify.problem import Problem

_BOOK = 'survives independent sums: Shaked and Shanthikumar, "Stochastic Orders", Theorem'
_CONVEX_ORDER, _STOCHASTIC_ORDER = (
    f"The convex order {_BOOK} 3.A.12",
    f"The stochastic order {_BOOK} 1.A.3",
)


def _table(problem: Problem, laws: Sequence[Any], sign: int) -> dict[str, Any]:
    labels = problem.known(IndependentGroups).labels
    return {
        "group": [label for label, law in zip(labels, laws, strict=True) for _ in law.values],
        "loss": sign * np.concatenate([law.values for law in laws]) + 0.0,
        "probability": np.concatenate([law.masses for law in laws]),
    }


@explain.register
def _(certificate: GroupLaws, problem: Problem) -> Argument:
    relation, side = ("less", "at most") if problem.sign > 0 else ("more", "at least")
    statement = (
        f"Whatever the dependence within a group, its sum is {relation} risky, in convex order, "
        "than the law that the table gives it. That order survives independent sums. So the "
        f"{problem.measure._label} is {side} that of the sum of independent variables with "
        "these laws."
    )
    return Argument(
        "independent", statement, _CONVEX_ORDER, _table(problem, certificate.laws(problem), 1)
    )


@explain.register
def _(certificate: Additive, problem: Problem) -> Argument:
    extreme, case = ("most", "worst") if problem.sign > 0 else ("least", "best")
    statement = (
        f"The {problem.measure._label} of independent groups is the sum of their own. A group's "
        f"term is the {extreme} that its own can be: the outer end of rb.{case} for its risks "
        "alone. The bound is the sum of the terms."
    )
    terms = [problem.sign * end.value for end in certificate.terms(problem)]
    table = {"group": list(problem.known(IndependentGroups).labels), "term": terms}
    return Argument("additive", statement, "", table)


@explain.register
def _(certificate: TailMean, problem: Problem) -> Argument:
    sign = sign_of(problem)
    statement = (
        "Whatever the dependence within a group, its sum is less risky, in convex order, than the "
        "law that the table gives it, which is that of its risks moving together. That order "
        "survives independent sums. Let T be the sum of independent variables with these laws. "
    )
    if isinstance(problem.objective, Exceedance):
        r, t = sign * certificate.bound(problem)[1], sign * problem.objective.goal
        bound = (
            "most E max(T - r, 0) / (t - r)" if sign > 0 else "least 1 - E max(r - T, 0) / (r - t)"
        )
        statement += (
            f"With r = {r!r} and t = {t!r}, the probability is at {bound}, by Markov's inequality."
        )
    else:
        side, part = ("most", "top") if sign > 0 else ("least", "bottom")
        statement += (
            f"The VaR is at {side} the mean of T over its {part} {problem.window.mass:.12g}"
        )
        statement += ", rounded inwards to a whole number." if problem.portfolio.integral else "."
    laws = certificate.laws.laws(greatest_in_convex_order(problem))
    return Argument("independent", statement, _CONVEX_ORDER, _table(problem, laws, sign))


@explain.register
def _(certificate: Envelopes, problem: Problem) -> Argument:
    sign, laws = sign_of(problem), certificate.laws(problem)
    if certificate.lattice:
        laws = [
            Floors.of(law.values, law.masses) for law in lattice.rounded(laws, certificate.lattice)
        ]
    side = "at most" if sign > 0 else "at least"
    measure = "VaR" if isinstance(problem.objective, Quantile) else "tail probability"
    statement = (
        f"Whatever the dependence within a group, each quantile of its sum is {side} that of the "
        "law that the table gives it: by the convolution bound, or for one risk by rounding its "
        f"own quantiles. That order survives independent sums. So the {measure} is {side} that of "
        "the sum of independent variables with these laws."
    )
    return Argument("envelopes", statement, _STOCHASTIC_ORDER, _table(problem, laws, -sign))


@explain.register
def _(certificate: Induction, problem: Problem) -> Argument:
    labels, sign = problem.known(IndependentGroups).labels, sign_of(problem)
    law = certificate.floors(problem)
    side = "at most" if sign > 0 else "at least"
    measure = "VaR" if isinstance(problem.objective, Quantile) else "tail probability"
    order = ", ".join(repr(labels[turn.group]) for turn in certificate.turns)
    statement = (
        f"Let the groups take turns, in the order {order}, and let each choose its dependence "
        "after it has seen the sum so far. From the last turn back, prices on a group's risks "
        f"bound what any choice can gain, on a lattice of the step {certificate.step:.6g}. So each "
        f"quantile of the sum is {side} that of the law in the table, and the {measure} too. The "
        "prices are in the saved proof."
    )
    table = {"loss": -sign * law.values + 0.0, "probability": law.masses}
    return Argument("induction", statement, "", table)


@details.register
def _(constraint: IndependentGroups, portfolio: Portfolio) -> dict[str, Table]:
    return {"Independent groups": table_of_groups(constraint.statement.groups, portfolio)}


@roles.register
def _(constraint: IndependentGroups, portfolio: Portfolio) -> Sequence[Hashable]:
    """A risk's law, and the laws of its group."""
    keys: dict[int, Hashable] = {}
    for columns in constraint.columns:
        group = frozenset(Counter(portfolio.sources[risk] for risk in columns).items())
        keys |= {risk: (portfolio.sources[risk], group) for risk in columns}
    return [keys[risk] for risk in range(portfolio.d)]
