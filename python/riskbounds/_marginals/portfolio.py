"""Several laws, evaluated together."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from riskbounds import _core
from riskbounds._input.labels import label_of
from riskbounds._input.tables import Risks
from riskbounds._marginals.atomic import Atomic, AtomStack
from riskbounds._marginals.estimates import Estimate
from riskbounds._marginals.law import BOUNDED, Law, Tail
from riskbounds._marginals.levels import Points, Span
from riskbounds._marginals.negated import negated
from riskbounds._support import sums
from riskbounds._support.allowances import EPSILON, ROUNDING
from riskbounds._support.cached import cached_property
from riskbounds._support.checks import MAX_SUM
from riskbounds._support.quiet import quietly
from riskbounds._support.threads import each_in_threads
from riskbounds._support.types import Floats, Ints, Names

Levels = TypeVar("Levels", Points, Span)

# Laws are evaluated in stacks of about this many values, whose temporaries stay in the cache.
_STACK_VALUES = 2**13
# From this many levels on, a costly law is quicker alone.
_MANY_LEVELS = 512
# With fewer levels, threads would mostly wait for the interpreter.
_LEVELS_FOR_THREADS = 2**12
_GREATEST_DENOMINATOR = 2**24


def _pairs(rows: Iterable[Sequence[float]]) -> Floats:
    """As `np.array`, which is slow to find the shape of many short rows."""
    return np.fromiter(chain(*rows), np.float64).reshape(-1, 2)


class Portfolio:
    """d risks with m distinct laws.

    The methods take k levels, either shared or as m rows, and give a row for each distinct law.
    """

    def __init__(
        self,
        laws: Sequence[Law],
        names: Names | None = None,
        header: Risks | None = None,
        workers: int = 1,
    ) -> None:
        # The threads with which the user's table was read, and may be read again.
        self.workers = workers
        # What the user's table had beside its losses.
        self.header = Risks() if header is None else header
        self.names: Names = tuple(range(len(laws))) if names is None else names
        kinds: dict[Hashable, dict[Hashable, Law]] = {}
        identities = [law.identity for law in laws]
        for law, identity in zip(laws, identities, strict=True):
            kinds.setdefault(law.stack_key or type(law), {}).setdefault(identity, law)
        self._kinds = [list(members.values()) for members in kinds.values()]
        self.laws = [law for members in self._kinds for law in members]
        position = {identity: k for k, identity in enumerate(chain(*kinds.values()))}
        # Risk j has the law laws[sources[j]].
        self.sources = [position[identity] for identity in identities]
        self.d = len(laws)
        self.counts: Floats = np.bincount(self.sources).astype(np.float64)
        self._stacks: dict[tuple[int, bool], list[tuple[Any, Law]]] = {}

    @property
    def risks(self) -> list[Law]:
        return [self.laws[k] for k in self.sources]

    def subset(self, risks: Ints) -> "Portfolio":
        """The portfolio of some of the risks, which must ascend."""
        return (
            self if len(risks) == self.d else Portfolio([self.laws[self.sources[j]] for j in risks])
        )

    @cached_property
    def negated(self) -> "Portfolio":
        laws = [negated(law) for law in self.laws]
        return Portfolio([laws[k] for k in self.sources], self.names)

    def label(self, law: int) -> str:
        return label_of(self.names[self.sources.index(law)])

    def total(self, table: Floats) -> Floats:
        """The sum over all d risks of a table with a row for each law."""
        return np.asarray(np.einsum("i,i...->...", self.counts, table))

    @cached_property
    def supports(self) -> Floats:
        """A row for each law, with its least and its greatest value."""
        return _pairs(law.support for law in self.laws)

    @cached_property
    def cancelled(self) -> float:
        """`sums.cancelled`, for any sum of the risks."""
        return sums.cancelled(self.supports[self.sources])

    @cached_property
    def reaches(self) -> Floats:
        """A row for each law, with the mass at its bottom and at its top that is extrapolated."""
        return _pairs(law.reach for law in self.laws)

    @cached_property
    def top_reach(self) -> float:
        """The risks' extrapolated masses at the top, in all."""
        return float(self.total(self.reaches[:, 1]))

    @cached_property
    def extrapolated(self) -> bool:
        """Whether the mean of some tail rests on a guess."""
        return any(any(law.extrapolated) for law in self.laws)

    @cached_property
    def tails(self) -> list[tuple[Tail, Tail]]:
        return [law.tails for law in self.laws]

    @cached_property
    def bounded(self) -> bool:
        return self.tails.count(BOUNDED) == len(self.laws)

    @cached_property
    def shapes(self) -> Floats:
        """A row for each law, with the levels up to which its density rises and from which it
        falls."""
        return _pairs(law.shape[:2] for law in self.laws)

    @cached_property
    def atomic(self) -> bool:
        return all(isinstance(members[0], Atomic) for members in self._kinds)

    @cached_property
    def atomic_laws(self) -> list[Atomic]:
        kinds: list[list[Any]] = [each for each in self._kinds if isinstance(each[0], Atomic)]
        return list(chain(*kinds))

    @cached_property
    def atom_stack(self) -> AtomStack:
        return AtomStack(self.atomic_laws)

    @cached_property
    def integral(self) -> bool:
        """Whether every sum of losses is a whole number, and exact in floating point."""
        return self.atomic and all(law.whole for law in self.atomic_laws) and self.adds_exactly

    @property
    def adds_exactly(self) -> bool:
        """Whether whole losses would be small enough for that."""
        return bool(np.abs(self.supports).max() * self.d < 2**52)

    @cached_property
    def denominator(self) -> int | None:
        """A number of equal cells whose edges include every jump; None if there is no jump, or no
        modest such number."""
        cells = 1
        for law in self.laws:
            cells = math.lcm(cells, law.denominator or 0)
            if not 0 < cells <= _GREATEST_DENOMINATOR:
                return None
        return cells if cells > 1 else None

    def has_few_values(self, most: int) -> bool:
        """Whether the laws are atoms, and take no more than so many likely values on average."""
        if not self.atomic or all((law.observations or 0) > 64 * most for law in self.laws):
            return False
        alike = [law.likeness for law in self.atomic_laws]
        like = self if alike == self.laws else Portfolio([alike[k] for k in self.sources])
        return like.values_at(Points.at((np.arange(4 * most) + 0.5) / (4 * most))) <= most

    def values_at(self, points: Points) -> float:
        """How many different values a risk has at these ascending levels, on average."""
        steps = np.count_nonzero(np.diff(self.quantile(points)), axis=1)
        return float(self.total(steps + 1.0)) / self.d

    @cached_property
    def rounding(self) -> float:
        """The error of a sum of quantiles, relative to the sum of their sizes. Atoms are exact, so
        there it is only that of the additions, in whatever order they are made."""
        if self.atomic:
            return 0.0 if self.d == 1 or self.integral else self.d * EPSILON
        return ROUNDING

    def stacks(self, levels: int) -> list[tuple[Any, Law]]:
        """The laws in stacks that suit this many levels, each with the rows that it fills."""
        if self.atomic:
            return [(slice(None), self.atom_stack)]
        height = 4 ** int(math.log(max(_STACK_VALUES / max(levels, 1), 1), 4))
        key = min(height, len(self.laws)), levels >= _MANY_LEVELS
        if key not in self._stacks:
            self._stacks[key] = list(self._stacked(*key))
        return self._stacks[key]

    def _stacked(self, height: int, many_levels: bool) -> Iterator[tuple[Any, Law]]:
        row = 0
        for members in self._kinds:
            alone = members[0].stack_key is None or (members[0].costly and many_levels)
            step = 1 if alone else height
            for part in (members[first : first + step] for first in range(0, len(members), step)):
                if len(part) == 1:
                    yield row, part[0]
                else:
                    yield slice(row, row + len(part)), part[0].stack(part)
                row += len(part)

    def __getstate__(self) -> dict[str, Any]:
        return {"laws": self.risks, "names": self.names, "header": self.header}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Portfolio.__init__(self, **state)

    def tables(
        self, levels: Levels, count: int, call: Callable[[Law, Levels, Any], Any], workers: int = 1
    ) -> list[Floats]:
        """The `count` tables that `call` gives for each stack, its levels and its rows."""
        if self.atomic:
            return list(call(self.atom_stack, levels, slice(None)))
        return self._stack_by_stack(levels, count, call, workers)

    @quietly
    def _stack_by_stack(
        self, levels: Levels, count: int, call: Callable[[Law, Levels, Any], Any], workers: int
    ) -> list[Floats]:
        shared, size = levels.below.ndim == 1, levels.below.shape[-1]
        tables = [np.empty((len(self.laws), size)) for _ in range(count)]

        def fill(stack: tuple[Any, Law]) -> None:
            rows, law = stack
            found = call(law, levels if shared else levels[rows], rows)
            for table, values in zip(tables, found, strict=True):
                table[rows] = values

        threaded = size >= _LEVELS_FOR_THREADS and all(law.closed_form for law in self.laws)
        each_in_threads(fill, self.stacks(size) if size else [], workers if threaded else 1)
        return tables

    def quantile(self, points: Points, workers: int = 1) -> Floats:
        return self.tables(points, 1, lambda law, at, _: [law.quantile(at)], workers)[0]

    def bound(self, points: Points, side: int) -> Floats:
        """Lower (-1) or upper (+1) bounds on the quantiles."""
        return self.tables(
            points, 1, lambda law, at, _: [law.floor(at) if side < 0 else law.ceiling(at)]
        )[0]

    def right_floor(self, points: Points) -> Floats:
        return self.tables(points, 1, lambda law, at, _: [law.right_floor(at)])[0]

    def cell_ends(self, span: Span) -> tuple[Floats, Floats]:
        low, high = self.tables(span, 2, lambda law, at, _: law.cell_ends(at))
        return low, high

    def mean(self, span: Span, rtol: float | None = None) -> Estimate:
        """Means of the quantile functions; with `rtol`, their errors are proven bounds."""
        if rtol is None:
            return Estimate(*self.tables(span, 2, lambda law, at, _: law.mean(at)))
        return Estimate(*self.tables(span, 2, lambda law, at, _: law.proven_mean(at, rtol)))

    def cells(self, span: Span, rtol: float) -> list[Floats]:
        """The tables of `mean` and of `cell_ends`."""
        return self.tables(span, 4, lambda law, at, _: law.cells(at, rtol))

    @property
    def groups(self) -> list[tuple["Portfolio", Ints]]:
        """The laws that occur equally often, and a matrix with a row of risks for each of them."""
        return [(group or self, risks) for group, risks in self._groups]

    @cached_property
    def _groups(self) -> list[tuple["Portfolio | None", Ints]]:
        """None stands for this portfolio, which would otherwise keep itself and its table alive."""
        risks: list[list[int]] = [[] for _ in self.laws]
        for risk, source in enumerate(self.sources):
            risks[source].append(risk)
        groups = []
        for count in sorted(set(self.counts.tolist())):
            chosen = np.flatnonzero(self.counts == count)
            whole = len(chosen) == len(self.laws)
            group = None if whole else Portfolio([self.laws[k] for k in chosen])
            groups.append((group, np.array([risks[k] for k in chosen])))
        return groups

    @cached_property
    def in_order(self) -> bool:
        """Whether risk j has the j-th law, and no other has."""
        return self.sources == list(range(self.d))

    def by_risk(
        self, levels: Levels, read: Callable[["Portfolio", Levels], Sequence[Floats]]
    ) -> list[Floats]:
        """What `read` gives, where both the levels and the results have a row for each risk."""
        if self.in_order:
            return list(read(self, levels))
        tables: list[Floats] = []
        for group, risks in self.groups:
            parts = read(group, levels[risks].reshaped(len(risks), -1))
            tables = tables or [np.empty(levels.below.shape) for _ in parts]
            for table, part in zip(tables, parts, strict=True):
                table[risks] = part.reshape(*risks.shape, -1)
        return tables

    @quietly
    def draw(self, points: Points) -> Floats:
        """The losses at levels with a row for each of the d risks; returns a column for each."""
        if points.below.size == 0:
            return np.empty((0, self.d))
        return self.by_risk(points, lambda laws, at: [laws.quantile(at)])[0].T

    @cached_property
    def _is_modest(self) -> bool:
        return self.atomic and bool(np.abs(self.supports).max() * self.d < MAX_SUM)

    @quietly
    def check_table(self, table: Floats) -> None:
        """Refuse a grid that the kernel cannot take, and iron out any noise in its order."""
        if self._is_modest and _core.ascends(table):
            return
        for k in np.flatnonzero(~(table[:, 1:] >= table[:, :-1]).all(axis=1)).tolist():
            from riskbounds._marginals.foreign.tabulated import check_ascending  # slow to import

            row = table[k]
            if np.isnan(row).any():
                raise ValueError(f"{self.label(k)} gives NaN on the grid. Check its parameters.")
            check_ascending(row, self.label(k))
            np.maximum.accumulate(row, out=row)
        sizes = np.maximum(np.abs(table[:, 0]), np.abs(table[:, -1]))
        if not self.total(sizes) < MAX_SUM:
            raise ValueError(
                f"The quantiles of {self.label(int(np.argmax(sizes)))} are infinite, or too large "
                "to add, on the grid. Rescale the losses, or check the parameters."
            )
