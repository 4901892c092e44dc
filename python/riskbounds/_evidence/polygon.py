"""The joint law of the least sum of normal risks, or of t risks of one shape.

Risk i is loc_i + v_i . Z, where Z is a plane variable that has the standard law in every direction,
and v_i is as long as the risk's scale. The vectors close up to a triangle, unless one is longer
than the others together; then those all point against it.
"""

import math

import numpy as np

from riskbounds._evidence.argument import sign_of
from riskbounds._evidence.joint_law import JointLaw, joint_law
from riskbounds._marginals.families import Family, Student
from riskbounds._marginals.levels import Span
from riskbounds._support.types import Floats
from riskbounds._verify.least_sum import KnownLeastSum
from riskbounds._verify.problem import Inner, Problem


def spells_out(certificate: Inner, problem: Problem) -> bool:
    """Whether this is the least sum of such risks."""
    laws = problem.portfolio.laws
    symmetric = all(isinstance(law, Family) and law.symmetric for law in laws)
    return isinstance(certificate, KnownLeastSum) and symmetric and problem.portfolio.d > 1


def _vectors(scales: Floats) -> Floats:
    """As complex numbers. Each goes, from the longest down, to the side that is shortest so far."""
    sides, lengths = np.zeros(len(scales), int), np.zeros(3)
    for risk in np.argsort(-scales, kind="stable"):
        sides[risk] = np.argmin(lengths)
        lengths[sides[risk]] += scales[risk]
    a, b, c = lengths / lengths.max()
    directions = np.array([1, -1, -1], complex)
    if a < b + c:
        cosine = min(max((c * c - a * a - b * b) / (2 * a * b), -1.0), 1.0)
        directions[1] = complex(cosine, math.sqrt(1 - cosine * cosine))
        directions[2] = -(a + b * directions[1]) / c
    return np.asarray(scales * directions[sides])


class _PolygonLaw(JointLaw):
    def __init__(self, problem: Problem) -> None:
        laws = [law for law in problem.portfolio.risks if isinstance(law, Family)]
        self._problem, self._first = problem, laws[0]
        self._centres, scales = np.array([(law.loc, law.scale) for law in laws], float).T
        self._vectors, self._excess = _vectors(scales), max(2 * scales.max() - scales.sum(), 0.0)

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        plane = generator.standard_normal((size, 2))
        if isinstance(self._first, Student):
            plane /= np.sqrt(
                generator.chisquare(self._first.parameter, (size, 1)) / self._first.parameter
            )
        losses = (
            self._centres + plane[:, :1] * self._vectors.real + plane[:, 1:] * self._vectors.imag
        )
        return np.asarray(sign_of(self._problem) * losses)

    def levels(self, size: int, generator: np.random.Generator) -> Floats:
        return np.asarray((np.argsort(np.argsort(self.draw(size, generator).T)) + 0.5) / size)

    def parts(self) -> Floats:
        """If the sum varies, all the vectors lie on one line."""
        mass, standard = (
            self._problem.measure._extreme_mass,
            type(self._first)(self._first.parameter),
        )
        top = standard.mean(Span([1 - mass], [mass], [0.0])).value[0] if self._excess else 0.0
        return np.asarray(sign_of(self._problem) * (self._centres + top * self._vectors.real))


@joint_law.register
def _(certificate: KnownLeastSum, problem: Problem, value: float) -> JointLaw:
    return _PolygonLaw(problem)
