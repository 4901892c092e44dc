"""The joint law in which groups of risks are drawn independently, each from a coupling of its own.

Risk i of group g has the part  E[X_i | S in B],  where B holds the sums that decide the measure. On
a row of the group's coupling with the sum s, that event has the probability P(s + the others in B).
So the parts follow from the laws of the other groups' sums, with nothing drawn at random.
"""

from collections.abc import Sequence

import numpy as np

from riskbounds._dependence.independent.trusted import convex_order
from riskbounds._dependence.independent.trusted.alone import Independently
from riskbounds._dependence.independent.trusted.convex_order import Finite
from riskbounds._dependence.independent.trusted.groups import IndependentGroups, Product, each_group
from riskbounds._dependence.independent.trusted.tails import greatest_in_convex_order
from riskbounds._evidence.argument import sign_of
from riskbounds._evidence.joint_law import JointLaw, Piece, RowLaw, joint_law, scaled_to
from riskbounds._marginals import spacing
from riskbounds._marginals.levels import Points
from riskbounds._measures.base import mass_above
from riskbounds._measures.objectives import Convex, Exceedance
from riskbounds._support.types import Floats
from riskbounds._verify.coupling import RowCoupling
from riskbounds._verify.problem import Problem

# A sum is at its VaR within this share of the mass beyond it.
_NEAR = 0.1
# The laws are kept on cells this far apart in the logit: for a few kinds of group, and for more.
_FINE_STEP, _FEW_KINDS, _COARSE_STEP, _REACH = 0.04, 12, 0.15, 36.0
# Sums are no larger than this, so that an infinite one can be averaged.
_HUGE = 1e150


class _ProductLaw(JointLaw):
    def __init__(self, problem: Problem, pieces: Sequence[Piece], value: float) -> None:
        self._problem, self._pieces, self._value = problem, pieces, value
        self._columns, kinds = problem.known(IndependentGroups).columns, len(set(pieces))
        step = _FINE_STEP if kinds <= _FEW_KINDS else _COARSE_STEP
        self._logits = spacing.levels(step, _REACH, _REACH).logit

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        losses = np.empty((size, self._problem.marginals.d))
        for columns, piece in zip(self._columns, self._pieces, strict=True):
            own = RowLaw(piece.problem, [piece], np.nan).draw(size, generator)
            losses[:, columns] = generator.permutation(own)
        return losses

    def levels(self, size: int, generator: np.random.Generator) -> Floats:
        losses = self.draw(size, generator).T
        order = np.lexsort((generator.random(losses.shape), losses))  # ties fall at random
        return np.asarray((np.argsort(order) + 0.5) / size)

    def _added(self, first: Finite, second: Finite) -> Finite:
        return convex_order.added(first, second, self._logits, -1)

    def _others(self, sums: dict[Piece, Floats]) -> tuple[dict[Piece, Finite], Finite]:
        """For each kind of group, the law of the sum of all the other groups; and that of all."""
        nothing, rest, whole = Finite(np.zeros(1), np.ones(1)), {}, {}
        for piece, own in sums.items():
            law = convex_order.thinned(Finite.of(own, piece.masses), self._logits, -1)
            copies = [law] * (self._pieces.count(piece) - 1)
            rest[piece] = convex_order.in_pairs(copies or [nothing], self._added)
            whole[piece] = self._added(rest[piece], law)
        later, earlier, others = [nothing], nothing, {}
        for piece in list(sums)[:0:-1]:
            later.append(self._added(later[-1], whole[piece]))
        for piece in sums:
            others[piece] = self._added(self._added(earlier, later.pop()), rest[piece])
            earlier = self._added(earlier, whole[piece])
        return others, earlier

    def _deciding(self, total: Finite) -> tuple[float, float, float]:
        """The least and the greatest sum that decide; and what the parts add up to, or NaN."""
        problem, objective = self._problem, self._problem.objective
        if isinstance(objective, Convex):
            start = float(total.quantile(Points.at(1 - problem.measure._extreme_mass)))
            return (
                start,
                np.inf,
                problem.sign * self._value if problem.measure._shortfall_level else np.nan,
            )
        if isinstance(objective, Exceedance):  # the losses that exceed the threshold
            beyond = (-np.inf, objective.short) if objective.less_one else (objective.goal, np.inf)
            return *beyond, np.nan
        near = _NEAR * min(objective.mass, objective.rest) * np.array([-1, 1])
        low, high = total.quantile(Points(objective.rest + near, objective.mass - near))
        return low, high, self._value

    def _chance(self, law: Finite, low: Floats, high: Floats) -> Floats:
        """P(low <= a sum with this law <= high). A thinned law counts as continuous."""
        beyond = mass_above(law.masses)
        if len(beyond) > len(self._logits) / 4:
            ends = np.interp([low, high], law.values, beyond + law.masses / 2, 1.0, 0.0)
            return np.asarray(ends[0] - ends[1])
        margin, beyond = 1e-12 * np.abs(law.values).max(), np.append(1.0, beyond)
        first, last = (
            law.values.searchsorted(low - margin),
            law.values.searchsorted(high + margin, "right"),
        )
        return np.asarray(beyond[first] - beyond[last])

    def parts(self) -> Floats:
        sums = {
            each: np.clip(each.row_means(), -_HUGE, _HUGE) for each in dict.fromkeys(self._pieces)
        }
        others, total = self._others(sums)
        low, high, value = self._deciding(total)
        means, parts = {}, np.empty(self._problem.marginals.d)
        for piece, own in sums.items():
            weights = piece.masses * self._chance(others[piece], low - own, high - own)
            weights = weights if weights.sum() > 0 else piece.masses
            means[piece] = piece.total(weights, piece.means) / weights.sum()
        for columns, piece in zip(self._columns, self._pieces, strict=True):
            parts[columns] = means[piece]
        return sign_of(self._problem) * scaled_to(value, parts)


@joint_law.register
def _(certificate: Independently, problem: Problem, value: float) -> JointLaw:
    return joint_law(certificate.product, certificate.problem(problem), value)


@joint_law.register
def _(certificate: Product, problem: Problem, value: float) -> JointLaw:
    def piece(part: RowCoupling, own: Problem) -> Piece:
        # As for a convex measure, no rows are counted out in a sample.
        return Piece(greatest_in_convex_order(own), part)

    return _ProductLaw(problem, each_group(problem, certificate.parts, RowCoupling, piece), value)
