"""What all laws made of atoms share: their quantiles and means are finite sums."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from riskbounds._marginals import jumps
from riskbounds._marginals.estimates import Estimate, clipped
from riskbounds._marginals.law import Law, Shape
from riskbounds._marginals.levels import Points, Span
from riskbounds._support.allowances import EPSILON, ROUNDING
from riskbounds._support.cached import cached_property
from riskbounds._support.types import Floats, Ints

# From this mass on, all the atoms are listed once, and kept.
_MOSTLY = 0.25


class Atoms(NamedTuple):
    """Values from the top down. `depths` is the mass from the top down to and including each."""

    values: Floats
    depths: Floats

    @property
    def masses(self) -> Floats:
        return np.diff(self.depths, prepend=0.0)


class Atomic(Law):
    """The atoms are numbered in ascending order. Neighbours may have equal values."""

    @abstractmethod
    def _atom_at(self, points: Points) -> Ints:
        """The atom that holds each level. No level is on a jump."""

    @abstractmethod
    def _value(self, atom: Ints) -> Floats: ...

    @abstractmethod
    def _start(self, atom: Ints) -> Points:
        """The level at which each atom starts."""

    @abstractmethod
    def _end(self, atom: Ints) -> Points: ...

    @abstractmethod
    def _moment(self, first: Ints, last: Ints) -> Estimate:
        """The sum of value times mass, over the atoms from `first` to before `last`."""

    @property
    @abstractmethod
    def jumps(self) -> Points: ...

    @property
    @abstractmethod
    def whole(self) -> bool:
        """Whether every value is a whole number."""

    @property
    def likeness(self) -> "Atomic":
        """Much the same law, if that is quicker to read. It only steers searches."""
        return self

    @property
    def shape(self) -> Shape:
        # A constant only shifts the sum, so no hypothesis on densities excludes it.
        constant = self.support[0] == self.support[1]
        return Shape(1.0, 0.0, complete=True) if constant else Shape(complete=True)

    def _atom(self, points: Points, side: int) -> Ints:
        """The atom just below (-1) or just above (+1) each level."""
        return self._atom_at(jumps.nudged(points, side))

    def _value_at(self, points: Points) -> Floats:
        return self._value(self._atom_at(points))

    def quantile(self, points: Points) -> Floats:
        return self._value_at(jumps.nudged(points, -1))

    def right_floor(self, points: Points) -> Floats:
        return self._value_at(jumps.nudged(points, +1))

    def right_ceiling(self, points: Points) -> Floats:
        return self.right_floor(points)

    def atoms(self, level: Points) -> Atoms:
        """The distinct values from the top, as far as the quantile at `level`."""
        last = self._atom(level, -1)
        if level.above < _MOSTLY:
            return self._atoms_down_to(int(last))
        values, depths = self._all_atoms
        count = np.count_nonzero(values > self._value(last))
        return Atoms(values[: count + 1], np.append(depths[:count], self._start(last).above))

    def _atoms_down_to(self, last: int) -> Atoms:
        numbers = np.arange(int(self._atom(Points.at(1.0), -1)), last - 1, -1)
        values = self._value(numbers)
        last_of_value = np.append(values[1:] < values[:-1], True)
        return Atoms(values[last_of_value], self._start(numbers[last_of_value]).above)

    @cached_property
    def _all_atoms(self) -> Atoms:
        return self._atoms_down_to(int(self._atom(Points.at(0.0), -1)))

    def steps(self) -> tuple[Floats, Points]:
        """All the values, ascending, and the levels between them. Equal values may stay apart."""
        first, last = self._atom(Points.at([0.0, 1.0]), -1)
        return self._value(np.arange(first, last + 1)), self.jumps

    def _end_atoms(self, span: Span) -> tuple[Ints, Ints]:
        last = self._atom(span.end, -1)
        return np.minimum(self._atom(span.start, +1), last), last

    def cell_ends(self, span: Span) -> tuple[Floats, Floats]:
        first, last = self._end_atoms(span)
        return self._value(first), self._value(last)

    def mean(self, span: Span) -> Estimate:
        return Estimate(*self.cells(span, 0.0)[:2])

    def cells(self, span: Span, rtol: float) -> tuple[Floats, Floats, Floats, Floats]:
        first, last = self._end_atoms(span)
        low, high = self._value(first), self._value(last)
        mean, error, mixed = low.copy(), np.zeros_like(low), low < high
        if mixed.any():
            part = Span(*(np.broadcast_to(mass, mixed.shape)[mixed] for mass in span.masses))
            mean[mixed], error[mixed] = self._mixed_mean(part, first[mixed], last[mixed])
        return mean, error, low, high

    def _mixed_mean(self, span: Span, first: Ints, last: Ints) -> Estimate:
        """Part of the first atom, the whole of those between, and part of the last."""
        low, high, start, end = self._value(first), self._value(last), span.start, span.end
        between, error = self._moment(first + 1, last)
        total = (
            low * start.mass_until(self._end(first))
            + between
            + high * self._start(last).mass_until(end)
        )
        # Each part is a difference of two levels, which have each been rounded twice.
        for value, level in ((low, start), (high, end)):
            error += 4 * EPSILON * np.abs(value) * np.minimum(level.below, level.above)
        mean = total / span.width
        return clipped(Estimate(mean, error / span.width + ROUNDING * np.abs(mean)), low, high)
