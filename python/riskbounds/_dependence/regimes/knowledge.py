"""What may be known of a table of joint scenarios: `Trusted`, `Factor` and `Groups`."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskbounds._dependence.knowledge import Knowledge
from riskbounds._dependence.regimes import evidence, solver  # noqa: F401
from riskbounds._dependence.regimes.trusted.share import ShareStatement
from riskbounds._dependence.regimes.trusted.table import TableStatement, scenarios_of
from riskbounds._input import frames, grouping
from riskbounds._input.labels import aligned
from riskbounds._input.tables import Risks
from riskbounds._marginals.portfolio import Portfolio
from riskbounds._support import checks
from riskbounds._support.types import Ints, Names
from riskbounds._support.warn import doubt
from riskbounds._verify.groups import Partition
from riskbounds._verify.problem import Statement

# A factor is doubtful if it has more states than this, and most rows are in states with fewer rows.
_MANY_STATES, _FEW_ROWS = 10, 10
_MASK, _FACTOR = "The mask of trusted rows", "The factor"


class TableKnowledge(Knowledge):
    """Pieces of this kind combine, since each tells something else of the table."""

    @abstractmethod
    def _told(self, known: TableStatement, table: Risks, names: Names) -> TableStatement:
        """What is known with this piece too."""

    @property
    def _pieces(self) -> list[TableKnowledge]:
        return [self]

    def _of_rows(self, rows: Ints, risks: Risks | None) -> TableKnowledge:
        return self

    def _joined(self, other: TableKnowledge) -> TableKnowledge:
        return _Combined([*self._pieces, *other._pieces])

    def _statement(self, risks: Risks, portfolio: Portfolio) -> Statement:
        table = scenarios_of(risks, portfolio, type(self._pieces[0]).__name__)
        return self._told(TableStatement(), table, portfolio.names)


class _Combined(TableKnowledge):
    def __init__(self, pieces: list[TableKnowledge]) -> None:
        self._all = pieces

    @property
    def _pieces(self) -> list[TableKnowledge]:
        return self._all

    def _told(self, known: TableStatement, table: Risks, names: Names) -> TableStatement:
        for piece in self._all:
            known = piece._told(known, table, names)
        return known

    def _of_rows(self, rows: Ints, risks: Risks | None) -> TableKnowledge:
        return _Combined([piece._of_rows(rows, risks) for piece in self._all])


def _copied(entries: Any) -> Any:
    """A later change to the user's array must not change what was given."""
    return copy.copy(frames.computed(entries))


def _picked(name: str, entries: Any, rows: Ints, risks: Risks | None) -> NDArray[Any]:
    if risks is not None:
        entries = _for_each_row(name, entries, risks)
    return np.asarray(np.asarray(entries)[rows])


def _for_each_row(name: str, entries: Any, table: Risks) -> NDArray[Any]:
    shape, rows = np.shape(entries), len(next(iter(table.values())))
    if shape != (rows,):
        got = f"{shape[0]:,} entries" if len(shape) == 1 else f"the shape {shape}"
        raise ValueError(f"{name} has {got}, but the table has {rows:,} rows. Give one for each.")
    return np.asarray(aligned(name, entries, table.index))


class Trusted(TableKnowledge):
    """Some rows of a table of joint scenarios are right as they are, or a share of all of them is.

    The other rows keep their values, column by column, but may be paired in any way. So paired,
    they may land among the trusted ones; the bounds allow for that.

    Parameters
    ----------
    rows : Boolean array of shape (n,), optional
        True for each trusted row. A Series is matched to the table by its index.
    below : float, optional
        Instead of `rows`: trust the rows in which no risk is above its own quantile at this
        level. 0 trusts none, and 1 all.
    share : float, optional
        Instead of either: with this probability a scenario comes from the table's own joint law,
        and otherwise from any law with the same marginals. No row is picked.

    Examples
    --------
    >>> import riskbounds as rb
    >>> table = {"a": [1, 2, 3, 4], "b": [4, 3, 2, 1]}
    >>> rb.worst(rb.VaR(0.9), table, given=rb.Trusted([True, False, False, True])).value
    6.0
    """

    def __init__(
        self,
        rows: ArrayLike | None = None,
        *,
        below: float | None = None,
        share: float | None = None,
    ) -> None:
        if sum(each is not None for each in (rows, below, share)) != 1:
            raise TypeError(
                "Trusted takes either a mask of rows or below=, a level such as 0.995, or else "
                "share=, a probability such as 0.95."
            )
        if isinstance(rows, float):
            raise TypeError(f"rows must be a Boolean mask. For a level, write below={rows}.")
        self.rows = _copied(rows)
        self.below = None if below is None else checks.real("below", below, 0, 1)
        self.share = None if share is None else checks.real("share", share, 0, 1)

    @property
    def _tail_mass(self) -> float:
        return 0.0 if self.below is None else 1 - self.below

    def _of_rows(self, rows: Ints, risks: Risks | None) -> TableKnowledge:
        return self if self.rows is None else Trusted(_picked(_MASK, self.rows, rows, risks))

    def __repr__(self) -> str:
        if self.share is not None:
            return f"Trusted(share={self.share})"
        return "Trusted(rows)" if self.below is None else f"Trusted(below={self.below})"

    def _told(self, known: TableStatement, table: Risks, names: Names) -> TableStatement:
        if self.share is not None:
            return ShareStatement(**known.data, share=self.share)
        if self.below is None:
            mask = _for_each_row(_MASK, self.rows, table)
            if mask.dtype != bool and not all(isinstance(m, bool | np.bool_) for m in mask):
                raise TypeError(
                    "The mask of trusted rows must be Boolean, with True or False for every row, "
                    f"not {mask.dtype}. For zeros and ones, pass mask == 1."
                )
            return replace(known, trusted=mask.astype(bool))
        return replace(known, below=self.below)


class Factor(TableKnowledge):
    """Each row of a table has a state, and each risk's law given the state is right.

    Within a state, the rows keep their values, column by column, but may be paired in any way.

    Parameters
    ----------
    states : array of shape (n,)
        A label for each row: a year, a peril, a band of the equity return. A Series is matched to
        the table by its index.

    Warns
    -----
    DataWarning
        If few rows share a state, as with a continuous factor that has not been cut into bands.

    Examples
    --------
    >>> import riskbounds as rb
    >>> table = {"a": [1, 2, 3, 4], "b": [4, 3, 2, 1]}
    >>> rb.worst(rb.VaR(0.9), table, given=rb.Factor(["dry", "dry", "wet", "wet"])).value
    6.0
    """

    def __init__(self, states: ArrayLike) -> None:
        # NumPy would unpack tuples, and make 1 and "1" equal.
        listed = isinstance(states, list | tuple)
        self.states: Any = np.fromiter(states, object) if listed else _copied(states)  # type: ignore[arg-type]

    def _of_rows(self, rows: Ints, risks: Risks | None) -> TableKnowledge:
        return Factor(_picked(_FACTOR, self.states, rows, risks))

    def __repr__(self) -> str:
        return "Factor(states)"

    def _told(self, known: TableStatement, table: Risks, names: Names) -> TableStatement:
        entries = _for_each_row(_FACTOR, self.states, table)
        if entries.dtype == object:
            numbers: dict[Hashable, int] = {}
            codes = np.array([numbers.setdefault(each, len(numbers)) for each in entries.tolist()])
            labels = list(numbers)
        else:
            distinct, codes = _numbered(entries)
            labels = list(distinct) if entries.dtype.kind in "Mm" else distinct.tolist()
        if missing := [k for k, label in enumerate(labels) if _is_missing(label)]:
            raise ValueError(
                f"The factor has a missing label at position {np.argmax(codes == missing[0])}. "
                "Give such rows a state of their own, or leave them out of the table."
            )
        # A row without weight is no company.
        held = codes if table.weights is None else codes[table.weights > 0]
        sizes = np.bincount(held)
        states = np.count_nonzero(sizes)
        lonely = states > _MANY_STATES and np.median(sizes[held]) < _FEW_ROWS
        if lonely or states == len(held) > 4:
            doubt(
                f"The factor has {states:,} states for {len(held):,} rows, so few rows share "
                "one. That all but fixes the table's own pairing, and gives a falsely narrow "
                "range. Cut a continuous factor into bands, as with pandas.qcut(factor, 10)."
            )
        return replace(known, labels=tuple(labels), codes=codes.astype(np.int64))


def _numbered(entries: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """The distinct entries, ascending, and the number of each among them."""
    if entries.dtype.kind == "i" and entries.min() >= 0 and entries.max() < len(entries):
        present = np.bincount(entries) > 0  # which needs no sort
        return np.flatnonzero(present), (np.cumsum(present) - 1)[entries]
    return np.unique(entries, return_inverse=True)


def _is_missing(label: Any) -> bool:
    """None, or what is not plainly equal to itself: NaN, NaT and pandas' NA."""
    same = label == label
    return label is None or not (isinstance(same, bool | np.bool_) and same)


class Groups(TableKnowledge):
    """Of a table, the joint law within each group of risks is right. Between them nothing is known.

    Parameters
    ----------
    groups : list of lists of names, or a mapping to such lists
        A risk that is left out is a group of its own. The columns of an array are numbered.
    level : name or position of a level, or a list of those, optional
        Instead of `groups`: the risks that share this level of the columns' MultiIndex.

    Examples
    --------
    >>> import riskbounds as rb
    >>> table = {"a": [1, 2, 3, 4], "b": [4, 3, 2, 1], "c": [0, 0, 9, 0]}
    >>> rb.worst(rb.VaR(0.9), table, given=rb.Groups([["a", "b"]])).value
    14.0
    """

    def __init__(
        self,
        groups: Iterable[Iterable[Hashable]] | Mapping[Any, Iterable[Hashable]] | None = None,
        *,
        level: Any = None,
    ) -> None:
        self._grouping = grouping.Grouping("Groups", groups, level)
        self.groups, self.level = self._grouping.groups, self._grouping.level

    def __repr__(self) -> str:
        return f"Groups({self.groups!r})" if self.level is None else f"Groups(level={self.level!r})"

    def _told(self, known: TableStatement, table: Risks, names: Names) -> TableStatement:
        return replace(known, groups=Partition.of(self._grouping.positions(names, table.levels)))

    def _summed(self, names: Names, levels: Names) -> list[list[int]]:
        return Partition.of(self._grouping.positions(names, levels)).groups(len(names))
