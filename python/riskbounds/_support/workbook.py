"""Tables as an Excel workbook, in which text stays text."""

import datetime
import io
import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import numpy as np

from riskbounds._support import files, resources
from riskbounds._support.exports import Table, not_finite_in_words

Destination: TypeAlias = str | os.PathLike[str] | BinaryIO

# Excel's limits.
_MOST_ROWS, _MOST_COLUMNS = 2**20, 2**14
_MOST_DIGITS = 15
_FIRST_YEAR = 1900
# Excel goes by the suffix, and would not open a workbook under one of these.
_OTHER_FORMATS = (".csv", ".ods", ".xls", ".xlsb", ".xlsm")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA_STARTS = ("=", "+", "-", "@")
# In characters. The least has room for a date and time; the greatest stops at a long name.
_LEAST_WIDTH, _GREATEST_WIDTH = 20, 60


class Sheet(NamedTuple):
    table: Table
    heading: Sequence[str] = ()  # the lines above the table, of which the first is the title
    formats: Mapping[Any, str] = {}  # Excel's number format, for the columns that have one


def write(path: Destination, sheets: Mapping[str, Sheet]) -> None:
    """Nothing is written to `path` until the workbook is whole."""
    _check_destination(path)
    for sheet in sheets.values():
        _check_size(sheet)
    openpyxl = resources.optional("openpyxl", "report")
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    try:
        for name, sheet in sheets.items():
            _fill(book.create_sheet(name), sheet, openpyxl)
    finally:  # saving is also what removes openpyxl's temporary files
        book.save(content)
    if isinstance(path, str | os.PathLike):
        with files.replacing(path) as file:
            file.write(content.getvalue())
    else:
        path.write(content.getvalue())


def _check_destination(path: object) -> None:
    if hasattr(path, "sheets"):  # it would pass for a path, and then overwrite that
        raise TypeError(
            "to_excel writes a workbook of its own, so it takes no ExcelWriter. Give it a path."
        )
    if isinstance(path, str | os.PathLike):
        if (suffix := os.path.splitext(path)[1].lower()) in _OTHER_FORMATS:
            raise ValueError(f"to_excel writes .xlsx files, not {suffix}. Change the suffix.")
    elif isinstance(path, io.TextIOBase) or not hasattr(path, "write"):
        raise TypeError(f"path must be a path or a file opened with 'wb', not {path!r:.80}.")


def _check_size(sheet: Sheet) -> None:
    rows, columns = max(map(len, sheet.table.values()), default=0), len(sheet.table)
    blank_and_header = 2 if sheet.heading else 1
    if len(sheet.heading) + blank_and_header + rows > _MOST_ROWS or columns > _MOST_COLUMNS:
        raise ValueError(
            f"A table of {rows:,} by {columns:,} does not fit on an Excel sheet, which has "
            f"{_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns. Use to_frame, and another format."
        )


def _fill(worksheet: Any, sheet: Sheet, openpyxl: Any) -> None:
    bold = openpyxl.styles.Font(bold=True)

    def cell(value: Any, is_header: bool = False) -> Any:
        if not isinstance(value, str):
            return value
        text = openpyxl.cell.WriteOnlyCell(worksheet, _NOT_IN_XML.sub(_escaped, value))
        text.data_type = "s"  # or "=A1" would be a formula, and "#N/A" an error
        if value.startswith(_FORMULA_STARTS):
            text.quotePrefix = True  # so that it stays text when it is edited
        if is_header:
            text.font = bold
        return text

    def formatted(value: Any, number_format: str | None) -> Any:
        if number_format is None or not isinstance(value, float):
            return cell(value)
        number = openpyxl.cell.WriteOnlyCell(worksheet, value)
        number.number_format = number_format
        return number

    for number, (name, column) in enumerate(sheet.table.items(), 1):
        labels = [name, *column] if isinstance(column, list | tuple) else [name]
        longest = max(len(str(label)) for label in labels)
        letter = openpyxl.utils.get_column_letter(number)
        worksheet.column_dimensions[letter].width = min(max(longest, _LEAST_WIDTH), _GREATEST_WIDTH)
    for number, line in enumerate(sheet.heading):
        worksheet.append([cell(line, is_header=number == 0)])
    if sheet.heading:
        worksheet.append([])
    worksheet.append([cell(str(name), is_header=True) for name in sheet.table])
    formats = [sheet.formats.get(name) for name in sheet.table]
    for row in zip(*sheet.table.values(), strict=True):
        worksheet.append(list(map(formatted, map(_storable, row), formats)))


def _escaped(match: re.Match[str]) -> str:
    return match[0].encode("unicode_escape").decode()


def _storable(value: Any) -> Any:
    """The value if Excel can hold it, and otherwise its text."""
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else not_finite_in_words(value)
    if isinstance(value, int):
        return value if abs(value) < 10**_MOST_DIGITS else str(value)
    if isinstance(value, datetime.date):  # the year of NaT is NaN
        is_naive = getattr(value, "tzinfo", None) is None
        return value if is_naive and value.year >= _FIRST_YEAR else str(value)
    return None if value is None else str(value)
