"""Excel workbooks: the sheet, and its cells as they were last calculated."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any

from riskbounds._input.files import header, limits, numbers
from riskbounds._input.files.cells import Body
from riskbounds._support import progress
from riskbounds._support.resources import optional


def read(data: memoryview, sheet: str | int | None, lines: Sequence[int] | None) -> Body:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_packing(len(data), sum(part.file_size for part in archive.infolist()))
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError("It is an archive, but no .xlsx workbook. Save it as .xlsx or CSV.")
    openpyxl = optional("openpyxl", "report")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it would not save
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        with closing(book):
            lengths = {each.title: each.max_row or 0 for each in book.worksheets}
            chosen, rows = _chosen(book.worksheets, sheet), []
            with progress.bar(None, lengths[chosen.title], chosen.title, " rows") as bar:
                for row in _rows(chosen):
                    rows.append(row)
                    bar.done += 1
    top = _as_text(rows[: header.TOP_ROWS])
    names, start = header.locate(top, lines)
    return Body.of_rows(rows[start:], start + 1, names)


def _chosen(sheets: list[Any], sheet: str | int | None) -> Any:
    if sheet is None:
        tables = [each for each in sheets if _has_table(each)] if len(sheets) > 1 else sheets
        if len(tables) > 1:
            listed = ", ".join(repr(each.title) for each in tables)
            raise ValueError(f"It has tables on the sheets {listed}. Pass sheet= to choose one.")
        return (tables or sheets)[0]
    for position, each in enumerate(sheets):
        if sheet == position or str(sheet).casefold() == each.title.casefold():
            return each
    listed = ", ".join(repr(each.title) for each in sheets)
    raise ValueError(f"sheet={sheet!r} is not among its sheets, which are {listed}.")


def _has_table(sheet: Any) -> bool:
    top = _as_text(list(islice(_rows(sheet), header.TOP_ROWS)))
    return sum(bool(numbers.are_written_numbers(row).any()) for row in top) > 1


def _rows(sheet: Any) -> Iterator[list[Any]]:
    """Numbers, text and None. Dates and truth values become text."""
    sheet.reset_dimensions()  # some programs state too few rows
    width = 0
    for count, cells in enumerate(sheet.iter_rows(values_only=True), 1):
        row = [c if c is None or type(c) in (float, int, str) else str(c) for c in cells]
        while row and row[-1] is None:
            row.pop()
        width = max(width, len(row), 1)
        limits.check_shape(count, width)
        yield row


def _as_text(rows: list[list[Any]]) -> header.Rows:
    width = max(map(len, rows), default=0)
    texts = [["" if cell is None else str(cell).strip() for cell in row] for row in rows]
    return [row + [""] * (width - len(row)) for row in texts]
