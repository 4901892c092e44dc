"""The CVA bounds of a book: a row for each netting set, and the total."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from riskbounds._api.runner import Batch
from riskbounds._support.report import Report, Table, counted
from riskbounds._support.types import Floats, Ints, Names
from riskbounds.transport import ExpectationBounds

_FIGURES = ("best", "independent", "worst", "lower", "upper")
# From the best to the worst. Two ends, or the netting sets of a total, have the worst of theirs.
_STATUSES = ("exact", "converged", "limit")
# The figures, the status, and the counts of scenarios and of dates.
NUMBERS = len(_FIGURES) + 3
_ASSUMED = (
    "The total adds each netting set's own extreme, with any dependence between the defaults. If "
    "netting sets share a counterparty, its range holds but may be too wide. It leaves out the "
    "bank's own default, and the error from the finite number of scenarios."
)


@dataclass(frozen=True, eq=False, repr=False)
class BookCvaBounds(Report):
    """Unilateral CVA by netting set, in the unit of the values; what `book_cva_bounds` returns.

    Attributes
    ----------
    names : tuple
        The netting sets, in the order given.
    best, independent, worst : ndarray, shape (k,)
        Each netting set's CVA; NaN if it failed.
    lower, upper : ndarray, shape (k,)
        The proven outer ends: no dependence gives a CVA outside them.
    status : tuple of str
        The worse of the two bounds' statuses, or "failed".
    shapes : ndarray of int, shape (k, 2)
        How many scenarios and dates each netting set has; 0 if it failed.
    total : mapping of str to float
        The sums of "best", "independent", "worst", "lower" and "upper" over the netting sets that
        did not fail.
    failures : mapping of name to str
        Why each failed netting set did.
    doubts : mapping of name to tuple of str
        What looked like a slip in a netting set's input, which was used as given.

    Examples
    --------
    >>> from riskbounds.credit import book_cva_bounds
    >>> book = book_cva_bounds({"Acme": [[0, 4], [0, -4]]}, [0, 1], [0, 0.5], recovery=0.0)
    >>> book.to_frame()["netting set"].tolist()
    ['Acme', 'total']
    """

    names: Names
    best: Floats
    independent: Floats
    worst: Floats
    lower: Floats
    upper: Floats
    status: tuple[str, ...]
    shapes: Ints
    total: Mapping[str, float]
    failures: Mapping[Hashable, str]
    doubts: Mapping[Hashable, tuple[str, ...]]
    _conventions: tuple[str, ...] = field(repr=False)

    def _title(self) -> str:
        return "CVA by netting set, over every dependence between exposure and default"

    def _table(self) -> Table:
        solved = [each for each in self.status if each != "failed"]
        total = f"total of {len(solved):,} of {len(self.names):,}" if self.failures else "total"
        return {
            "netting set": [*self.names, total],
            **{key: [*getattr(self, key).tolist(), self.total[key]] for key in _FIGURES},
            "status": [*self.status, max(solved, key=_STATUSES.index)],
            "scenarios": [*self.shapes[:, 0].tolist(), None],
            "dates": [*self.shapes[:, 1].tolist(), None],
        }

    def _notes(self) -> list[str]:
        notes = [_ASSUMED, *self._conventions]
        if self.doubts:
            count = counted(len(self.doubts), "netting set")
            notes.insert(0, f"The input of {count} is doubtful; see .doubts.")
        if self.failures:
            name, reason = next(iter(self.failures.items()))
            count = counted(len(self.failures), "netting set")
            first = f"The first, {name!r}, gave {reason}"
            notes.insert(0, f"The total leaves out {count} that failed; see .failures. {first}")
        return notes

    def _inputs(self) -> dict[str, Table]:
        doubts = [(name, each) for name, own in self.doubts.items() for each in own]
        return {
            title: {"netting set": [name for name, _ in rows], "reason": [why for _, why in rows]}
            for title, rows in (("Failures", list(self.failures.items())), ("Doubts", doubts))
            if rows
        }


def numbers_of(found: ExpectationBounds, shape: tuple[int, ...]) -> list[float]:
    """One netting set's row of a batch."""
    best, worst = found.best, found.worst
    status = max(_STATUSES.index(each.status) for each in (best, worst))
    return [best.value, found.independent, worst.value, best.lower, worst.upper, status, *shape]


def book_of(names: Sequence[Hashable], batch: Batch) -> BookCvaBounds:
    best, independent, worst, lower, upper, status = batch.table.T[:-2].copy()
    solved = ~np.isnan(status)
    total = {key: math.fsum(batch.table[solved, k]) for k, key in enumerate(_FIGURES)}
    for key, ends, outwards in (("lower", lower, -math.inf), ("upper", upper, math.inf)):
        if math.fsum([*ends[solved], -total[key]]):  # the sum was rounded
            total[key] = math.nextafter(total[key], outwards)
    return BookCvaBounds(
        tuple(names),
        best,
        independent,
        worst,
        lower,
        upper,
        tuple("failed" if math.isnan(code) else _STATUSES[int(code)] for code in status),
        np.nan_to_num(batch.table[:, -2:]).astype(np.int64),
        total,
        batch.failures,
        batch.doubts,
        batch.notes,
    )
