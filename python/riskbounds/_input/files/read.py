"""`read_table`. pandas and Arrow are imported only when it is called."""

from __future__ import annotations

import csv
import gzip
import io
import mmap
import os
import re
import zipfile
import zlib
from collections.abc import Hashable, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

from riskbounds._input.files import limits
from riskbounds._support.resources import optional

_GZIP, _ZIP, _PARQUET, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"
_CHUNK_BYTES = 2**24
# A larger file is mapped into memory, which saves a copy.
_MAPPED_BYTES = 2**22
# What the libraries raise for a damaged file. XML's errors are SyntaxErrors.
_DAMAGE = (csv.Error, zipfile.BadZipFile, zlib.error, EOFError, OSError, KeyError, SyntaxError)


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    drop: Hashable | list[Hashable] = None,
    index: Hashable | list[Hashable] = None,
    missing: float | None = None,
    header_line: int | Sequence[int] | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Any:
    """A table from a CSV, Excel or Parquet file, as people save them. Needs the extra `report`.

    The form is found from the contents. Where it is ambiguous, an error names the option to pass.

    Parameters
    ----------
    path : str or path
        A CSV file, which may be gzipped, an .xlsx workbook or a Parquet file.
    sheet : str or int, optional
        A sheet's name, or its position from 0. Needed if several sheets have a table.
    drop : name or list of names, optional
        Columns to leave out. Under a header of several rows, any level of a name will do.
    index : name or list of names, optional
        The columns that label the rows; "" for none. By default: dates, and the scenarios' names
        or numbers.
    missing : float, optional
        What an empty cell stands for, such as 0 or NaN. By default one is refused.
    header_line : int or list of int, optional
        The line or lines with the columns' names, counted from 1; 0 if there is none.
    sep, decimal, encoding : str, optional
        The separator, the decimal mark ("." or ","), and the encoding of a CSV file.

    Returns
    -------
    pandas.DataFrame
        A header of several rows becomes a MultiIndex. Other columns of text stay as they are.

    Examples
    --------
    >>> import pathlib, riskbounds as rb, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "losses.csv")
    ...     _ = path.write_text("Run 7\\nyear;fire;storm\\n1;1.200,5;0\\n2;(3,5);8\\n")
    ...     rb.read_table(path)["fire"].tolist()
    [1200.5, -3.5]
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not {path!r:.60}.")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1 and sep.isascii()):
        raise ValueError(f"sep must be one character, not {sep!r}.")
    if not (missing is None or isinstance(missing, Real)):
        raise TypeError(f"missing must be a number, not {missing!r:.60}.")
    lines = _lines(header_line)
    for module in ("pandas", "pyarrow"):
        optional(module, "report")
    from riskbounds._input.files import delimited, excel, frame, parquet

    with open(os.path.expanduser(path), "rb") as file:
        try:
            data = _contents(file)
            if sheet is not None and data[:4] != _ZIP:
                raise ValueError("It is no workbook, so sheet= does not apply.")
            if data[:4] == _PARQUET and (data[-4:] == _PARQUET or 0 in data[:64]):
                body = parquet.read(data)
            elif data[:4] == _ZIP:
                body = excel.read(data, sheet, lines)
            else:
                body = delimited.read(delimited.as_utf8(data, encoding), sep, decimal, lines)
            del data  # which is larger than the frame
            body.decimal = decimal or body.decimal
            return frame.of(body, None if index is None else _names(index), _names(drop), missing)
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from error
        except _DAMAGE as error:
            raise ValueError(f"{os.fspath(path)}: It is damaged or cut short ({error}).") from error


def _lines(header_line: int | Sequence[int] | None) -> list[int] | None:
    if header_line is None:
        return None
    lines = list(header_line) if isinstance(header_line, Sequence) else [header_line]
    if not all(isinstance(line, int) and line >= 0 for line in lines):
        raise ValueError(f"header_line must be line numbers from 1, or 0, not {header_line!r}.")
    return sorted(set(lines) - {0})


def _names(given: Hashable | list[Hashable]) -> list[Hashable]:
    listed = given if isinstance(given, list) else [given]
    return [name for name in listed if name not in (None, "")]


def _contents(file: io.BufferedReader) -> memoryview:
    limits.check_bytes(size := os.fstat(file.fileno()).st_size)
    data = None
    if size >= _MAPPED_BYTES:
        with suppress(OSError):  # some shared drives cannot
            data = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    data = data or memoryview(file.read())
    if data[:2] == _GZIP:
        unpacked = io.BytesIO()
        with gzip.open(io.BytesIO(data)) as packed:
            while unpacked.write(packed.read(_CHUNK_BYTES)):
                limits.check_packing(len(data), unpacked.tell())
        data = memoryview(unpacked.getvalue())
    if not re.search(rb"\S", data):
        raise ValueError("It is empty.")
    if data[:4] == _OLD_EXCEL:
        raise ValueError("It is an .xls workbook, or has a password. Save it as plain .xlsx.")
    return data
