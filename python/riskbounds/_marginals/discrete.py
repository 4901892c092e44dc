"""Atoms with any weights: weighted samples, and SciPy's discrete laws."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np

from riskbounds import _core
from riskbounds._marginals.atomic import Atomic
from riskbounds._marginals.estimates import Estimate, RunningSums
from riskbounds._marginals.law import BOUNDED, Tail
from riskbounds._marginals.levels import Points
from riskbounds._support.cached import cached_property
from riskbounds._support.sums import cumulative
from riskbounds._support.types import Floats, Ints

# Longer laws are evaluated one by one, since a stack copies them.
_MOST_ATOMS_STACKED = 4096
_LEVELS_PER_ATOM = 32
_GREATEST_DENOMINATOR = 20_000
_TWO_ATOMS = np.array([0, 2])


class Discrete(Atomic):
    """Ascending values with positive weights, in any unit.

    `right_tail` describes a law whose atoms go on, but with masses too small for a double.
    In a stack, the arrays hold one law after another.
    """

    # A bounded law's atoms that are too light to be listed: values, and logarithms of masses.
    remote: tuple[Floats, Floats] | None = None

    def __init__(self, values: Floats, weights: Floats, right_tail: Tail | None = None) -> None:
        below, above = cumulative(weights), cumulative(weights[::-1])[::-1]
        self.values, self.masses = values, weights / below[-1]
        # The mass up to the end of each atom, and from its start on.
        self._below, self._above = below / below[-1], above / above[0]
        self.right_tail = right_tail or Tail()
        self._firsts, self._stacked = np.array([0, len(values)]), False

    @classmethod
    def of_two(cls, low: float, high: float, low_weight: float, high_weight: float) -> Self:
        """The constructor for two atoms, in plain floats. A book of loans has thousands."""
        law, total = cls.__new__(cls), low_weight + high_weight
        below, above = low_weight / total, high_weight / total
        law.values, law.masses = np.array((low, high)), np.array((below, above))
        law._below, law._above = np.array((below, 1.0)), np.array((1.0, above))
        law.right_tail, law._firsts, law._stacked = BOUNDED[1], _TWO_ATOMS, False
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

    @property
    def stack_key(self) -> Hashable:
        return Discrete if len(self.values) <= _MOST_ATOMS_STACKED else None

    @classmethod
    def stack(cls, members: Sequence[Self]) -> Self:
        stack = cls.__new__(cls)
        for name in ("values", "masses", "_below", "_above"):
            setattr(stack, name, np.concatenate([getattr(law, name) for law in members]))
        stack._firsts = np.cumsum([0, *(len(law.values) for law in members)])
        stack._stacked = True
        return stack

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

    @cached_property
    def _rising_above(self) -> Floats:
        return np.asarray(-self._above)

    def _atom_at(self, points: Points) -> Ints:
        firsts, ends = self._firsts[:-1], self._firsts[1:]
        shape = (-1, points.below.shape[-1]) if self._stacked else (1, -1)
        # Count the jumps below each level, by whichever of its two masses is the more precise.
        upper_half, below, above = points.by_half
        atom: Ints = firsts[:, None] + np.where(
            upper_half.reshape(shape),
            _core.count_less(self._rising_above, firsts + 1, ends, above.reshape(shape)),
            _core.count_less(self._below, firsts, ends - 1, below.reshape(shape)),
        )
        return atom if self._stacked else atom.reshape(points.below.shape)

    def _value_at(self, points: Points) -> Floats:
        """On a long grid it is quicker to look each jump up in the grid, by the same
        comparisons."""
        laws, size = len(self._firsts) - 1, points.below.size
        if _LEVELS_PER_ATOM * len(self.values) > laws * size or not points.ascending:
            return super()._value_at(points)
        upper_half, below, above = points.by_half
        half = size - np.count_nonzero(upper_half)
        reached = np.searchsorted(below[:half], self._below, "right")
        reached += np.searchsorted(above[half:], -self._levels_after, "right")
        reached[self._firsts[1:] - 1] = size
        counts = np.diff(reached, prepend=0)
        counts[self._firsts[:-1]] = reached[self._firsts[:-1]]
        values = np.repeat(self.values, counts)
        return values.reshape(laws, size) if self._stacked else values

    def _value(self, atom: Ints) -> Floats:
        return np.asarray(self.values[atom])

    def _start(self, atom: Ints) -> Points:
        return Points(self._levels_before[atom], self._above[atom])

    def _end(self, atom: Ints) -> Points:
        return Points(self._below[atom], self._levels_after[atom])

    @cached_property
    def _levels_before(self) -> Floats:
        levels: Floats = np.roll(self._below, 1)
        levels[self._firsts[:-1]] = 0
        return levels

    @cached_property
    def _levels_after(self) -> Floats:
        levels: Floats = np.roll(self._above, -1)
        levels[self._firsts[1:] - 1] = 0
        return levels

    @cached_property
    def _moments(self) -> RunningSums:
        return RunningSums(self.values * self.masses)

    def _moment(self, first: Ints, last: Ints) -> Estimate:
        return self._moments(first, last)
