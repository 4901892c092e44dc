"""CSV files: the encoding, the separator, and the cells."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from riskbounds import _core
from riskbounds._input.files import header, limits, numbers
from riskbounds._input.files.cells import Body, Column
from riskbounds._input.files.header import Rows
from riskbounds._support import resources
from riskbounds._support.types import Bools

# The comma comes after the others, since it may be a decimal mark.
_SEPARATORS = "\t;|, "
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE = re.compile(rb"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")
_FIRST_BYTES = 4096
# Arrow parses blocks in parallel, and pays for each column of each block.
_BLOCK_BYTES, _BLOCK_BYTES_PER_COLUMN = 2**22, 2**13


def as_utf8(data: memoryview, encoding: str | None) -> memoryview:
    """The same memory, if it is UTF-8 already."""
    first = bytes(data[:_FIRST_BYTES])
    encoding = encoding or next((name for mark, name in _MARKS if first.startswith(mark)), None)
    if encoding is None and first.count(0) > len(first) / 4:
        encoding = "utf-16-le" if first[1::2].count(0) > first[::2].count(0) else "utf-16-be"
    if encoding or not _is_utf8(data):
        name = encoding or "cp1252"
        try:
            data = memoryview(str(data, name).encode())
        except UnicodeError:
            raise ValueError(f"It is not text in {name}. If it is CSV, pass encoding=.") from None
        except LookupError:
            raise ValueError(f"encoding={encoding!r} is not known.") from None
    if 0 in bytes(data[:_FIRST_BYTES]):
        raise ValueError("It is not a CSV, Excel or Parquet file.")
    while bytes(data[:3]) == codecs.BOM_UTF8:
        data = data[3:]
    return data[:-1] if bytes(data[-1:]) == b"\x1a" else data  # with which DOS ends a file


def _is_utf8(data: memoryview) -> bool:
    ends = pa.py_buffer(np.array([0, len(data)], np.int64))
    try:
        pa.LargeStringArray.from_buffers(1, ends, pa.py_buffer(data)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def records(data: memoryview, sep: str, offset: int = 0) -> Iterator[tuple[list[str], int]]:
    """Each row's trimmed cells, and the offset of its end."""
    end = offset

    def lines() -> Iterator[str]:
        nonlocal end
        for line in _LINE.finditer(data, offset):
            end = line.end()
            yield line[0].decode().strip() + "\n" if sep == " " else line[0].decode()

    for row in csv.reader(lines(), delimiter=sep, skipinitialspace=True):
        yield [cell.strip() for cell in row], end


def separator(data: memoryview) -> str:
    """The first that splits most of the top rows, and leaves a number in them."""
    if declared := re.match(rb'"?sep=([^\r\n])"?[\r\n]', data):  # as Excel understands
        return declared[1].decode()
    for sep in _SEPARATORS:
        try:
            rows = [row for row, _ in islice(records(data, sep), header.TOP_ROWS) if any(row)]
        except csv.Error:  # a whole line, taken as one cell, is too long
            continue
        later = rows[len(rows) // 2 :]
        split = [row for row in later if len(row) > 1]
        cells = [cell for row in split for cell in row]
        if 2 * len(split) >= len(later) and numbers.are_written_numbers(cells).any():
            return sep
    return ","


def read(
    data: memoryview, sep: str | None, decimal: str | None, lines: Sequence[int] | None
) -> Body:
    sep = sep or separator(data)
    found = list(islice(records(data, sep), header.TOP_ROWS))
    top = [row for row, _ in found]
    if top and top[0] and top[0][0].startswith("sep="):
        top[0] = []
    names, start = header.locate(top, lines)
    offset, below = found[start - 1][1] if start else 0, [row for row in top[start:] if any(row)]
    if not below:
        raise ValueError("It has no rows below its header.")
    if len(names) == 1 and _lacks_corner(names[0], below):
        names = [["", *names[0]]]
    width = len(below[0])
    rest = data[offset:]
    counted = _core.Lines(_without_last_line_ends(rest), resources.workers(-1))
    limits.check_shape(counted.count if counted.count > 1 else _lines_of_old_mac(rest), width)
    cells = [cell for row in below for cell in (row + [""] * (width - len(row)))[:width]]
    sample = pa.array(cells, pa.string())
    decimal = decimal or numbers.decimal_mark([numbers.bare(sample)])
    plain = numbers.are_plain(sample, decimal).reshape(-1, width).all(axis=0)
    # Arrow is slower than pandas on plain numbers. The core takes those, and nothing else.
    if plain.all() and (table := counted.numbers(width, sep, decimal)) is not None:
        body = Body(list(map(Column, table)), start + 1 + np.arange(counted.count), names)
    elif sep != " " and (table := _by_arrow(rest, sep, decimal, plain)) is not None:
        columns = [Column.of_arrow(each) for each in table.columns]
        body = Body(columns, start + 1 + np.arange(len(table)), names)
    else:
        body = Body.of_rows([row for row, _ in records(data, sep, offset)], start + 1, names)
    body.decimal, body.usual_decimal = decimal, "." if sep == "," else None
    return body


def _without_last_line_ends(data: memoryview) -> memoryview:
    last = bytes(data[-_FIRST_BYTES:])
    return data[: len(data) - len(last) + len(last.rstrip(b"\r\n"))]


def _lines_of_old_mac(data: memoryview) -> int:
    """They end with a carriage return alone."""
    blocks = (data[k : k + _BLOCK_BYTES] for k in range(0, len(data), _BLOCK_BYTES))
    return sum(bytes(each).count(b"\r") for each in blocks)


def _lacks_corner(names: list[str], below: Rows) -> bool:
    """R writes no name above the rows' labels, and not even an empty cell."""
    if not all(len(row) == len(names) + 1 and row[-1] for row in below):
        return False
    labels = [row[0] for row in below]
    counted = labels == [str(k + 1) for k in range(len(labels))]
    return counted or not numbers.are_written_numbers(labels).any()


def _by_arrow(data: memoryview, sep: str, decimal: str | None, plain: Bools) -> pa.Table | None:
    """None if the rows differ in length. The `plain` columns seem to hold only plain numbers."""
    types = [(pa.float64() if decimal else pa.int64()) if each else None for each in plain]
    for attempt in (types, [None] * len(types)):
        with suppress(pa.ArrowInvalid):  # there may be text among the numbers
            return _parsed(pa.py_buffer(data), sep, decimal, attempt)
    return None


def _parsed(
    data: pa.Buffer, sep: str, decimal: str | None, types: Sequence[pa.DataType | None]
) -> pa.Table:
    names = [str(k) for k in range(len(types))]
    return arrow_csv.read_csv(
        pa.BufferReader(data),
        arrow_csv.ReadOptions(
            column_names=names, block_size=max(_BLOCK_BYTES, _BLOCK_BYTES_PER_COLUMN * len(names))
        ),
        arrow_csv.ParseOptions(delimiter=sep, ignore_empty_lines=False),
        arrow_csv.ConvertOptions(
            column_types={
                name: kind or pa.string() for name, kind in zip(names, types, strict=True)
            },
            null_values=[""],
            decimal_point=decimal or ".",
        ),
    )
