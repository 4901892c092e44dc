"""The container of a saved proof: a ZIP file of one JSON text and four flat arrays.

It is read as data only. Every limit is checked before the memory that it guards is taken.
"""

import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from riskbounds._support import files

Path: TypeAlias = str | os.PathLike[str]
Arrays: TypeAlias = Mapping[str, NDArray[Any]]

FORMAT, VERSION = "riskbounds proof", 1
DTYPES = {"floats": "<f8", "integers": "<i8", "rows": "<u4", "flags": "|b1"}
MOST_BYTES, MOST_TEXT_BYTES, MOST_NESTING = 2**32, 2**26, 16
_TEXT, _MEMBERS = "proof.json", {f"{name}.npy": name for name in DTYPES}
# A ZIP file's list of five members is far shorter than this.
_MOST_DIRECTORY_BYTES = 2**17
# A member's date would make two saves of one proof differ.
_DATE = (1980, 1, 1, 0, 0, 0)
_STRINGS = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+(?:"|\\?\Z)', re.DOTALL)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
    OverflowError,
)


def write(
    path: Path, head: Mapping[str, Any], arrays: Mapping[str, Sequence[NDArray[Any]]]
) -> None:
    """The arrays of each type go end to end."""
    text = json.dumps({"format": FORMAT, "version": VERSION, **head}, allow_nan=False).encode()
    _check_text(text)
    _check_size(len(text) + sum(each.nbytes for some in arrays.values() for each in some))
    with files.replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        with _member(archive, _TEXT) as member:
            member.write(text)
        for name, dtype in DTYPES.items():
            with _member(archive, f"{name}.npy") as member:
                size = sum(each.size for each in arrays[name])
                header = {"descr": dtype, "fortran_order": False, "shape": (size,)}
                npy.write_array_header_1_0(member, header)
                for each in arrays[name]:
                    member.write(np.ascontiguousarray(each, dtype).reshape(-1).view(np.uint8).data)


def _member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    info = zipfile.ZipInfo(name, _DATE)
    info.compress_type, info.external_attr = zipfile.ZIP_STORED, 0o644 << 16
    return archive.open(info, "w", force_zip64=True)


def _check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(f"It holds {size:,} bytes, past the limit of {MOST_BYTES:,} for a proof.")


def _check_text_size(size: int) -> None:
    if size > MOST_TEXT_BYTES:
        raise ValueError(f"Its text has {size:,} bytes, past the limit of {MOST_TEXT_BYTES:,}.")


def _check_text(text: bytes) -> None:
    _check_text_size(len(text))
    codes = np.frombuffer(_STRINGS.sub(b"", text), np.uint8)
    steps = np.isin(codes, list(b"[{")).astype(np.int8) - np.isin(codes, list(b"]}"))
    if np.cumsum(steps[steps != 0], dtype=np.int32).max(initial=0) > MOST_NESTING:
        raise ValueError(f"Its text is nested more than {MOST_NESTING} deep, which is the limit.")


class _Guarded(io.BufferedReader):
    """Refuses a long read until the list of members is known."""

    most = _MOST_DIRECTORY_BYTES

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > self.most:
            raise zipfile.BadZipFile("its list of members is too long")
        return super().read(size)


def read(path: Path) -> tuple[dict[str, Any], Arrays]:
    """The text and the read-only arrays, or a ValueError that says what is wrong with the file."""
    with _Guarded(io.FileIO(os.fspath(path))) as file:
        _check_size(size := os.fstat(file.fileno()).st_size)
        starts_as_zip = file.read(2) == b"PK"
        try:
            with zipfile.ZipFile(file) as archive:
                # A read takes the memory for all that the directory promises.
                if sum(info.compress_size for info in archive.infolist()) > size:
                    raise zipfile.BadZipFile("its members are longer than the file")
                file.most = MOST_BYTES
                return _contents(archive)
        except (*_DAMAGE, OSError, UnicodeError) as error:
            if not starts_as_zip:
                raise ValueError("It is not a saved proof, or is cut short.") from error
            raise ValueError(f"It is cut short, or damaged ({error}).") from error


def _contents(archive: zipfile.ZipFile) -> tuple[dict[str, Any], Arrays]:
    members = {info.filename: info for info in archive.infolist()}
    if _TEXT not in members:
        raise ValueError(f"It is not a saved proof: it has no {_TEXT}.")
    _check_size(sum(info.file_size for info in members.values()))
    _check_text_size(members[_TEXT].file_size)
    if any(
        i.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for i in members.values()
    ):
        raise ValueError("It is damaged: a member has a compression that proofs do not use.")
    with archive.open(_TEXT) as member:
        _check_text(text := member.read(members[_TEXT].file_size))
    try:
        head = json.loads(text.decode())
    except ValueError as error:
        raise ValueError(f"It is damaged: its text is not JSON ({error}).") from error
    if not isinstance(head, dict) or head.get("format") != FORMAT:
        raise ValueError("It is not a saved proof.")
    if type(version := head.get("version")) is not int or version < 1:
        raise ValueError("It is damaged: it has no format version.")
    if version > VERSION:
        raise ValueError(
            f"It has the format version {version}, which is newer than {VERSION}, the last that "
            "this release reads. Upgrade riskbounds."
        )
    if len(archive.infolist()) != len(members) or members.keys() != {_TEXT, *_MEMBERS}:
        raise ValueError(f"It is damaged: its members must be {_TEXT} and {', '.join(_MEMBERS)}.")
    return head, {
        name: _array(archive, members[file], DTYPES[name]) for file, name in _MEMBERS.items()
    }


def _array(archive: zipfile.ZipFile, info: zipfile.ZipInfo, dtype: str) -> NDArray[Any]:
    """The header is compared as text, so nothing in it is evaluated."""
    with archive.open(info) as member:
        data = member.read(info.file_size)
    start = 10 + int.from_bytes(data[8:10], "little")
    size, odd = divmod(len(data) - start, np.dtype(dtype).itemsize)
    header = f"{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({size},), }}".encode()
    if data[:8] != npy.magic(1, 0) or data[10:start].rstrip() != header or odd:
        raise ValueError(f"It is damaged: {info.filename} is not a flat array of {dtype}.")
    if dtype == DTYPES["flags"]:  # a byte above 1 would be neither true nor false to NumPy
        array = np.frombuffer(data, np.uint8, offset=start) > 0
    else:
        array = np.frombuffer(data, dtype, offset=start).astype(np.dtype(dtype).newbyteorder("="))
    array.flags.writeable = False
    return array
