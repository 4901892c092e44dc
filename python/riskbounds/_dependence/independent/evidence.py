"""The joint law in which groups of risks are drawn independently, each from a law of its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskbounds._evidence.joint_law import JointLaw, scaled_to
from riskbounds._support.types import Floats

# The parts are means over about this many draws, out of no more than so many losses.
_EXTREME_DRAWS, _MOST_LOSSES = 4000, 2**23
# A sum is at its VaR within this share of the mass beyond it.
_NEAR = 0.1


@dataclass(frozen=True)
class IndependentLaw(JointLaw):
    """`laws[g]` is that of the risks `columns[g]`. The top `mass` of the sum decides the measure,
    or for a VaR its edge does. If there is a `total`, the parts add up to it."""

    columns: Sequence[Sequence[int]]
    laws: Sequence[JointLaw]
    mass: float
    at_edge: bool = False
    total: float | None = None

    @property
    def _d(self) -> int:
        return sum(map(len, self.columns))

    def draw(self, size: int, generator: np.random.Generator) -> Floats:
        losses = np.empty((size, self._d))
        for columns, law in zip(self.columns, self.laws, strict=True):
            losses[:, columns] = generator.permutation(law.draw(size, generator))
        return losses

    def levels(self, size: int, generator: np.random.Generator) -> Floats:
        losses = self.draw(size, generator).T
        order = np.lexsort((generator.random(losses.shape), losses))  # ties fall at random
        return np.asarray((np.argsort(order) + 0.5) / size)

    def parts(self) -> Floats:
        """By simulation, with a fixed seed."""
        near = _NEAR * min(self.mass, 1 - self.mass) if self.at_edge else self.mass / 2
        size = int(max(min(_EXTREME_DRAWS / max(2 * near, 1e-9), _MOST_LOSSES / self._d), 100))
        losses = self.draw(size, np.random.default_rng(0))
        order = np.argsort(-losses.sum(axis=1), kind="stable")
        middle = self.mass if self.at_edge else near
        first = min(int((middle - near) * size), size - 1)
        parts: Floats = losses[order[first : max(int((middle + near) * size), first + 1)]].mean(0)
        return scaled_to(self.total, parts)
