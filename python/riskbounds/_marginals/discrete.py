"""Atoms with any weights: weighted samples, and SciPy's discrete laws."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from riskbounds import _core
from riskbounds._marginals.atomic import ALLOWANCES, Atomic
from riskbounds._marginals.estimates import RunningSums
from riskbounds._marginals.law import BOUNDED, Tail
from riskbounds._marginals.levels import Points
from riskbounds._support.cached import cached_property
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats

_GREATEST_DENOMINATOR = 20_000


class Discrete(Atomic):
    """Ascending values with positive weights, in any unit.

    `right_tail` describes a law whose atoms go on, but with masses too small for a double.
    """

    # A bounded law's atoms that are too light to be listed: values, and logarithms of masses.
    remote: tuple[Floats, Floats] | None = None

    def __init__(self, values: Floats, weights: Floats, right_tail: Tail | None = None) -> None:
        below, above = cumulative(weights), cumulative(weights[::-1])[::-1]
        self.values, self.masses = values, weights / below[-1]
        # The mass up to the end of each atom, and from its start on.
        self._below, self._above = below / below[-1], above / above[0]
        self.right_tail = right_tail or Tail()

    @classmethod
    def of_two(cls, low: float, high: float, low_weight: float, high_weight: float) -> Self:
        """The constructor for two atoms, in plain floats. A book of loans has thousands."""
        law, total = cls.__new__(cls), low_weight + high_weight
        below, above = low_weight / total, high_weight / total
        law.values, law.masses = np.array((low, high)), np.array((below, above))
        law._below, law._above = np.array((below, 1.0)), np.array((1.0, above))
        law.right_tail = BOUNDED[1]
        return law

    @classmethod
    def of_sample(cls, sample: Floats, weights: Floats | None = None) -> Self:
        if weights is None:
            values, counts = np.unique(sample, return_counts=True)
            law = cls(values, counts.astype(np.float64))
            law.observations = len(sample)
            return law
        if len(sample) == 2:
            low, high = sorted(zip(sample.tolist(), weights.tolist(), strict=True))
            if low[0] < high[0] and low[1] > 0 and high[1] > 0:
                return cls.of_two(low[0], high[0], low[1], high[1])
        order = np.argsort(sample, kind="stable")
        order = order[weights[order] > 0]
        values = sample[order]
        if (values[1:] > values[:-1]).all():  # no ties to add up
            return cls(values, weights[order])
        values, firsts = np.unique(values, return_index=True)
        ends = np.append(firsts[1:], len(order))
        return cls(values, RunningSums(weights[order])(firsts, ends).value)

    def _known(self, unread: int = 0) -> _core.Atoms:
        arrays = self.values, self.masses, self._below, self._above
        return _core.Atoms.weighted(*arrays, unread, ALLOWANCES)

    def _sort_rest(self, rows: Sequence[int] = (0,)) -> None:
        """All are sorted."""

    @cached_property
    def identity(self) -> Any:  # type: ignore[override]
        return self.values.tobytes(), self.masses.tobytes()

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @property
    def tails(self) -> tuple[Tail, Tail]:
        return BOUNDED[0], self.right_tail

    @cached_property
    def jumps(self) -> Points:
        return Points(self._below[:-1], self._above[1:])

    @cached_property
    def denominator(self) -> int | None:
        from fractions import Fraction  # slow to import

        cells, levels = 1, self.jumps.below
        while len(misfits := levels[np.abs(levels * cells - np.round(levels * cells)) > 1e-9]):
            fraction = Fraction(misfits[0]).limit_denominator(_GREATEST_DENOMINATOR)
            finer = math.lcm(cells, fraction.denominator)
            if finer == cells or finer > _GREATEST_DENOMINATOR:
                return None
            cells = finer
        return cells if self.masses.min() * cells > 0.5 else None

    @cached_property
    def whole(self) -> bool:
        return bool((self.values == np.round(self.values)).all())

    def steps(self) -> tuple[Floats, Points]:
        return self.values, self.jumps

    def level_of(self, losses: Floats) -> Points:
        reached = np.searchsorted(self.values, losses, "right")
        return Points(np.append(0, self._below)[reached], np.append(self._above, 0)[reached])
