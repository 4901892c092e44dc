"""The outer ends for independent groups in words, and the joint law of their coupling."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskbounds._dependence.independent.trusted import lattice
from riskbounds._dependence.independent.trusted.groups import (
    Additive,
    GroupLaws,
    IndependentGroups,
    Product,
    each_group,
)
from riskbounds._dependence.independent.trusted.tails import (
    Envelopes,
    TailMean,
    greatest_in_convex_order,
)
from riskbounds._evidence.argument import Argument, explain, sign_of
from riskbounds._evidence.joint_law import JointLaw, joint_law, scaled_to
from riskbounds._measures.objectives import Convex, Exceedance, Quantile
from riskbounds._support.types import Floats
from riskbounds._verify.coupling import Coupling
from riskbounds._verify.floors import Floors
from riskbounds._verify.problem import Problem

_BOOK = 'survives independent sums: Shaked and Shanthikumar, "Stochastic Orders", Theorem'
_CONVEX_ORDER, _STOCHASTIC_ORDER = (
    f"The convex order {_BOOK} 3.A.12",
    f"The stochastic order {_BOOK} 1.A.3",
)
# The parts are means over about this many draws, out of no more than so many losses.
_EXTREME_DRAWS, _MOST_LOSSES = 4000, 2**23
# A sum is at its VaR within this share of the mass beyond it.
_NEAR = 0.1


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


@dataclass(frozen=True)
class _ProductLaw(JointLaw):
    """The groups are drawn independently from their `laws`. The coupling attains `value`."""

    problem: Problem
    laws: Sequence[JointLaw]
    value: float

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        losses = np.empty((size, self.problem.marginals.d))
        for columns, law in zip(
            self.problem.known(IndependentGroups).columns, self.laws, strict=True
        ):
            losses[:, columns] = generator.permutation(law.draw(size, generator))
        return losses

    def levels(self, size: int, generator: np.random.Generator) -> Floats:
        losses = self.draw(size, generator).T
        order = np.lexsort((generator.random(losses.shape), losses))  # ties fall at random
        return np.asarray((np.argsort(order) + 0.5) / size)

    def parts(self) -> Floats:
        """By simulation, with a fixed seed."""
        problem, objective, total = self.problem, self.problem.objective, np.nan
        if isinstance(objective, Quantile):
            middle, total = objective.mass, self.value
            near = _NEAR * min(objective.mass, objective.rest)
        elif isinstance(objective, Convex):
            middle = near = problem.measure._extreme_mass / 2
            total = problem.sign * self.value if problem.measure._shortfall_level else total
        else:  # the mean above the threshold
            near = abs(self.value) / 2
            middle = 1 - near if objective.less_one else near
        d, sign = problem.marginals.d, sign_of(problem)
        size = int(max(min(_EXTREME_DRAWS / max(2 * near, 1e-9), _MOST_LOSSES / d), 100))
        losses = sign * self.draw(size, np.random.default_rng(0))
        order = np.argsort(-losses.sum(axis=1), kind="stable")
        first = min(int((middle - near) * size), size - 1)
        parts = losses[order[first : max(int((middle + near) * size), first + 1)]].mean(axis=0)
        return sign * scaled_to(total, parts)


@joint_law.register
def _(certificate: Product, problem: Problem, value: float) -> JointLaw:
    def law(part: Coupling, own: Problem) -> JointLaw:
        # As for a convex measure, no rows are counted out.
        return joint_law(part, greatest_in_convex_order(own), np.nan)

    return _ProductLaw(problem, each_group(problem, certificate.parts, Coupling, law), value)
