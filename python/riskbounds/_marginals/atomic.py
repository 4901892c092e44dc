"""What all laws made of atoms share: their quantiles and means are finite sums.

`cpp/samples/atoms.cpp` does those, for one law or for a whole portfolio at once.
"""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

from riskbounds import _core
from riskbounds._marginals.estimates import Estimate
from riskbounds._marginals.law import Law, Shape, Tail
from riskbounds._marginals.levels import Points, Span
from riskbounds._support.allowances import ON_A_JUMP, ON_A_JUMP_SHARE, ROUNDING
from riskbounds._support.cached import cached_property
from riskbounds._support.types import Floats

Found = TypeVar("Found")

ALLOWANCES = _core.Allowances(ON_A_JUMP, ON_A_JUMP_SHARE, ROUNDING)
_CONSTANT, _LUMPY = Shape(1.0, 0.0, complete=True), Shape(complete=True)


class Atoms(NamedTuple):
    """Values from the top down. `depths` is the mass from the top down to and including each."""

    values: Floats
    depths: Floats

    @property
    def masses(self) -> Floats:
        masses = self.depths.copy()
        masses[1:] -= self.depths[:-1]
        return masses


class AtomReader(Law):
    """A law of atoms, or a stack of them. A sample's lower atoms are sorted when first needed."""

    @abstractmethod
    def _known(self) -> _core.Atoms:
        """The atoms, as far as they are sorted by now."""

    @abstractmethod
    def _sort_rest(self, rows: Sequence[int] = (0,)) -> None:
        """Sort all the atoms of these laws of the stack."""

    @cached_property
    def core(self) -> _core.Atoms:
        return self._known()

    def __getstate__(self) -> dict[str, Any]:
        return {key: item for key, item in vars(self).items() if key != "core"}

    def _read(
        self, method: Callable[..., tuple[Found, ...] | list[int]], *arguments: Any
    ) -> tuple[Found, ...]:
        while isinstance(found := method(self.core, *arguments), list):
            self._complete(found)
        return found

    def _complete(self, rows: Sequence[int] = (0,)) -> None:
        self._sort_rest(rows)
        self.core = self._known()

    def quantile(self, points: Points) -> Floats:
        return self._read(_core.Atoms.quantiles, points.below, points.above, -1)[0]

    def right_floor(self, points: Points) -> Floats:
        return self._read(_core.Atoms.quantiles, points.below, points.above, +1)[0]

    def right_ceiling(self, points: Points) -> Floats:
        return self.right_floor(points)

    def cell_ends(self, span: Span) -> tuple[Floats, Floats]:
        low, high = self._read(_core.Atoms.cells, *span.masses, False)
        return low, high

    def mean(self, span: Span) -> Estimate:
        return Estimate(*self.cells(span, 0.0)[:2])

    def cells(self, span: Span, rtol: float) -> tuple[Floats, Floats, Floats, Floats]:
        mean, error, low, high = self._read(_core.Atoms.cells, *span.masses, True)
        return mean, error, low, high

    def sorted_for(self, points: Points) -> _core.Atoms:
        """The atoms, with those at these levels among the sorted ones."""
        while isinstance(
            unread := (core := self.core).quantiles(points.below, points.above, -1), list
        ):
            self._complete(unread)
        return core

    def atoms_of_each(self, level: Points) -> list[Atoms]:
        """The distinct values from the top, as far as the quantile at `level`."""
        found = self._read(_core.Atoms.steps, float(level.below), float(level.above))
        return list(map(Atoms._make, found))

    def count_between(self, low: Points, high: Points, most: int) -> list[int]:
        """How many distinct values each law has between the quantiles at two levels. It stops
        counting once they are more than `most` in all."""
        levels = (float(low.below), float(low.above)), (float(high.below), float(high.above))
        return list(self._read(_core.Atoms.counts, *levels, most))


class Atomic(AtomReader):
    """The atoms are in ascending order. Neighbours may have equal values."""

    @property
    @abstractmethod
    def jumps(self) -> Points: ...

    @property
    @abstractmethod
    def whole(self) -> bool:
        """Whether every value is a whole number."""

    @abstractmethod
    def steps(self) -> tuple[Floats, Points]:
        """All the values, ascending, and the levels between them. Equal values may stay apart."""

    @property
    def likeness(self) -> "Atomic":
        """Much the same law, if that is quicker to read. It only steers searches."""
        return self

    @property
    def shape(self) -> Shape:
        # A constant only shifts the sum, so no hypothesis on densities excludes it.
        least, greatest = self.support
        return _CONSTANT if least == greatest else _LUMPY

    @property
    def stack_key(self) -> Hashable:
        return Atomic

    @classmethod
    def stack(cls, members: Sequence["Atomic"]) -> "AtomStack":  # type: ignore[override]
        return AtomStack(members)

    @classmethod
    def _known_of(cls, members: Sequence[Any]) -> _core.Atoms:
        """The stack's atoms. A kind may have a quicker way, for members that are all its own."""
        return _core.Atoms.stack(tuple([law.core for law in members]))

    def atoms(self, level: Points) -> Atoms:
        """The distinct values from the top, as far as the quantile at `level`."""
        return self.atoms_of_each(level)[0]


class AtomStack(AtomReader):
    """Laws of atoms, of any kinds. It copies none of them."""

    def __init__(self, members: Sequence[Atomic]) -> None:
        self._members = members

    def _known(self) -> _core.Atoms:
        kinds = {type(law) for law in self._members}
        return (kinds.pop() if len(kinds) == 1 else Atomic)._known_of(self._members)

    def _sort_rest(self, rows: Sequence[int] = (0,)) -> None:
        for row in rows:
            self._members[row]._complete()

    @property
    def support(self) -> tuple[float, float]:
        raise NotImplementedError("Each member has its own.")

    @property
    def tails(self) -> tuple[Tail, Tail]:
        raise NotImplementedError("Each member has its own.")
