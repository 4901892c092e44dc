"""A report as plain data, from which both the page and the workbook are written."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from riskbounds._report.digits import Digits

# In percent of a chart's width: the room for half of a tick's label, on each side.
_MARGIN = 7
_MOST_TICKS = 5


class Mark(NamedTuple):
    """A bar, or a dot at `start`. The kind is its class in the page's styles."""

    kind: Literal["range", "open", "headline", "rise", "fall", "dot", "model"]
    start: float
    end: float


@dataclass(frozen=True)
class Chart:
    """Marks for each row of a table, on one axis. Labels stay in the table, so none can overlap."""

    rows: Sequence[Sequence[Mark]]
    low: float
    high: float
    digits: Digits
    reference: float | None

    @classmethod
    def of(
        cls, rows: Sequence[Sequence[Mark]], digits: Digits, reference: float | None = None
    ) -> Chart:
        rows = [
            [m for m in row if not math.isnan(m.start) and not math.isnan(m.end)] for row in rows
        ]
        ends = [end for row in rows for mark in row for end in (mark.start, mark.end)]
        finite = [end for end in (*ends, reference) if end is not None and math.isfinite(end)]
        return cls(rows, min(finite, default=0.0), max(finite, default=0.0), digits, reference)

    def x(self, value: float) -> float:
        """In percent of the width."""
        share = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        return round(min(max(_MARGIN + (100 - 2 * _MARGIN) * share, 0.0), 100.0), 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        shown = 10.0 ** (self.digits.power - self.digits.decimals)
        least = max((self.high - self.low) / (_MOST_TICKS), shown)
        unit = 10.0 ** math.floor(math.log10(least))
        step = next(unit * each for each in (1, 2, 5, 10) if unit * each >= least)
        numbers = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        needed = self.digits.power - math.floor(math.log10(step) + 1e-9)
        digits = Digits(max(needed, 0), self.digits.power, self.digits.suffix)
        return [(self.x(k * step), digits(k * step)) for k in numbers]


@dataclass(frozen=True)
class Column:
    """The page shows `texts`, and the workbook holds `values`. Either may be missing."""

    header: str
    texts: Sequence[str] | None
    values: Sequence[Any] | None
    digits: Digits | None = None  # None for words

    @classmethod
    def words(cls, header: str, texts: Iterable[str]) -> Column:
        listed = list(texts)
        return cls(header, listed, listed)

    @classmethod
    def figures(cls, header: str, values: Iterable[float], digits: Digits) -> Column:
        listed = list(values)
        return cls(header, [digits(each) for each in listed], listed, digits)


@dataclass(frozen=True)
class Exhibit:
    """A table, which is a sheet of the workbook."""

    name: str
    lead: str
    columns: list[Column]
    chart: Chart | None = None
    glosses: Sequence[str] = ()  # under the first cell of each row
    footnote: str = ""
    most_shown: int | None = None

    @property
    def shown(self) -> list[Column]:
        return [column for column in self.columns if column.texts is not None]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        texts = (column.texts for column in self.columns if column.texts is not None)
        return list(zip(*texts, strict=True))[: self.most_shown]


class Section(NamedTuple):
    title: str
    exhibits: list[Exhibit]


class Card(NamedTuple):
    label: str
    figure: str
    note: str


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    verdict: str
    cards: list[Card]
    caution: str
    sections: list[Section] = field(repr=False)
