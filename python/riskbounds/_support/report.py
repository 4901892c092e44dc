"""How results print and export."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from riskbounds._support import digits, exports, workbook
from riskbounds._support.deferred import html
from riskbounds._support.exports import FrameLibrary, Table, frame
from riskbounds._support.workbook import Destination, Sheet

__all__ = ["Interval", "Report", "Table", "columns_of", "counted"]

_SHOWN_ROWS = 24
_SHOWN_NOTES = 6


def columns_of(rows: Sequence[Mapping[str, Any]]) -> Table:
    return {key: [row[key] for row in rows] for key in rows[0]}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _plain(value: Any) -> Any:
    if isinstance(value, Report):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "Mm":  # tolist would count their nanoseconds
            value = value.astype(str)
        return value.tolist()
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return value if isinstance(value, str | int | float | None) else str(value)


class Report:
    """The base of the results: a titled table for people, and plain data for programs."""

    # The significant digits of a printout. The attributes and the exports have them all.
    _digits: ClassVar[int] = 7

    def _title(self) -> str:
        return type(self).__name__

    def _table(self) -> Table:
        scalars = self.to_dict().items()
        return {key: [item] for key, item in scalars if not isinstance(item, list | dict)}

    def _notes(self) -> Sequence[str]:
        return [note] if (note := getattr(self, "note", "")) else []

    def _measure_name(self) -> str | None:
        measure = getattr(self, "measure", None)
        return None if measure is None else str(measure)

    def _knowledge(self) -> str:
        return str(getattr(self, "given", ""))

    def _inputs(self) -> dict[str, Table]:
        """What was given that is too long for a title, as named tables."""
        names = getattr(self, "names", ())
        risks: dict[str, Table] = {"Risks": {"risk": list(names)}} if names else {}
        return {**risks, **getattr(self, "_given", {})}

    def _with_given(self, title: str) -> str:
        return f"{title}, given {given}" if (given := self._knowledge()) else title

    def to_dict(self) -> dict[str, Any]:
        """The public fields, as plain Python values.

        Returns
        -------
        dict
            Arrays and tuples become lists, results within this one dicts, and the measure text.

        Examples
        --------
        >>> Interval(1.0, 2.5).to_dict()
        {'lower': 1.0, 'upper': 2.5}
        """
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {f.name: _plain(getattr(self, f.name)) for f in fields if f.repr}

    def to_frame(self, library: FrameLibrary = None) -> Any:
        """The printed table, whole, as a data frame.

        Parameters
        ----------
        library : {"pandas", "polars"}, optional
            By default pandas if it is installed, or else polars.

        Returns
        -------
        DataFrame
            The printed columns; then "measure" and "note", which hold the result's measure and
            all its notes in every row. A result without a measure has "note" only if it has one.
            With knowledge of the dependence, "given" says what that was.

        Examples
        --------
        >>> import riskbounds as rb
        >>> list(rb.worst(rb.ES(0.9), [range(100)]).to_frame())
        ['case', 'value', 'lower', 'upper', 'status', 'measure', 'note']
        """
        table = dict(self._table())
        rows = len(next(iter(table.values())))
        measure, notes = self._measure_name(), " ".join(self._notes())
        if measure:
            table.setdefault("measure", [measure] * rows)
        if given := self._knowledge():
            table.setdefault("given", [given] * rows)
        if measure or notes:
            table.setdefault("note", [notes] * rows)
        return frame(table, library)

    def to_json(self, *, indent: int | None = None) -> str:
        """The result as strict JSON, which any parser reads.

        Parameters
        ----------
        indent : int, optional
            The spaces for each level of nesting; by default all is on one line.

        Returns
        -------
        str
            An object with "result" (its class), "version" (of riskbounds), "title", "measure",
            "notes" (a list), the details of what was given as "inputs", if there are any, and the
            fields of `to_dict`. Infinities are the strings "Infinity"
            and "-Infinity", and NaN is null. Keys and dates become text, and tuples lists.

        Examples
        --------
        >>> import json
        >>> json.loads(Interval(0.0, float("inf")).to_json())["upper"]
        'Infinity'
        """
        head: dict[str, Any] = {
            "result": type(self).__name__,
            "version": exports.version(),
            "title": self._title(),
            "measure": self._measure_name(),
            "notes": list(self._notes()),
        }
        if given := {key: each for key, each in self._inputs().items() if key != "Risks"}:
            head["inputs"] = _plain(given)
        return exports.strict_json(head | self.to_dict(), indent)

    def to_excel(self, path: Destination) -> None:
        """Write the result as an Excel workbook (.xlsx). Needs the extra `report`.

        The first sheet has the title, what was given, all the notes and the version, and below
        them the printed table, whole. Further sheets list inputs, such as the risks' names.

        Parameters
        ----------
        path : str, path or binary file object
            A file that is there is replaced, and only once the new one is whole.

        Notes
        -----
        Text is never a formula. What Excel cannot hold is text too: "Infinity", "-Infinity",
        "NaN", and dates with a time zone.

        Examples
        --------
        >>> import io
        >>> Interval(1.0, 2.5).to_excel(io.BytesIO())
        """
        inputs = {name: Sheet(table) for name, table in self._inputs().items()}
        workbook.write(path, {"Result": Sheet(self._table(), self._heading()), **inputs})

    def _heading(self) -> list[str]:
        # A range has the uncertainty of its ends.
        uncertainty = getattr(getattr(self, "worst", None), "uncertainty", "")
        notes = dict.fromkeys([*self._notes(), getattr(self, "uncertainty", uncertainty)])
        return [self._title(), *filter(None, notes), f"riskbounds {exports.version()}"]

    def _shown_notes(self) -> list[str]:
        notes = list(self._notes())
        if len(notes) > _SHOWN_NOTES:
            notes[_SHOWN_NOTES - 1 :] = [f"{len(notes) - _SHOWN_NOTES + 1} more are in .to_json()."]
        return notes

    def _shown_table(self) -> Table:
        """It may have a row more than the exports, whose rows programs rely on."""
        return self._table()

    def _cells(self) -> list[list[str]]:
        table = self._shown_table()
        rows = list(zip(*table.values(), strict=True))
        if len(rows) > _SHOWN_ROWS:
            rows[_SHOWN_ROWS // 4 : -_SHOWN_ROWS // 4] = [("...",) * len(table)]
        names = [str(key) for key in table]
        return [names, *digits.texts(names, rows, self._digits, self._round_off())]

    def _round_off(self) -> float:
        """A figure below this in size is printed as 0."""
        return 0.0

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in cells]
        return "\n".join([self._title(), *lines, *self._shown_notes()])

    def _repr_html_(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        head, *body = self._cells()
        return (
            f"<table><caption>{html.escape(self._title())}</caption>"
            f"<thead>{row(head, 'th')}</thead>"
            f"<tbody>{''.join(row(cells, 'td') for cells in body)}</tbody></table>"
            + "".join(f"<p>{html.escape(note)}</p>" for note in self._shown_notes())
        )


@dataclasses.dataclass(frozen=True, repr=False)
class Interval(Report):
    """The two ends of a range.

    Attributes
    ----------
    lower, upper : float
        In the unit of what they bound: a loss or a probability.

    Examples
    --------
    >>> Interval(1.0, 2.5).upper
    2.5
    """

    lower: float
    upper: float
