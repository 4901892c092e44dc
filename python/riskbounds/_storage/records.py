"""Records as JSON and flat arrays, and back. Each field is read by the type that it declares."""

import dataclasses
import math
import types
import typing
from collections.abc import Hashable
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskbounds._storage.archive import DTYPES, Arrays
from riskbounds._support.types import Bools, Floats, Ints, Rows
from riskbounds._verify.record import KINDS, Record

MOST_DEPTH, _MOST_DIMENSIONS, _GREATEST_INTEGER = 64, 2, 2**62
_ARRAYS: dict[Any, str] = {Floats: "floats", Ints: "integers", Rows: "rows", Bools: "flags"}
# Each of these numbers costs a pass over all of a record's cells.
_MOST_NUMBERS = {"shares": 64}
_NOT_FINITE = {"Infinity": math.inf, "-Infinity": -math.inf, "NaN": math.nan}


@cache
def _fields(kind: str) -> dict[str, Any]:
    hints = typing.get_type_hints(record := KINDS[kind])
    return {each.name: hints[each.name] for each in dataclasses.fields(typing.cast(Any, record))}


def _unless_none(hint: Any) -> tuple[Any, bool]:
    """The type without its `| None`, and whether it had one."""
    if typing.get_origin(hint) in (types.UnionType, typing.Union):
        return typing.get_args(hint)[0], True
    return hint, False


def number(value: float) -> float | str:
    """JSON has no infinity and no NaN."""
    if math.isfinite(value):
        return float(value)
    return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def label(value: Any) -> Any:
    """A name as JSON: text, a number, or a flat list for a tuple. Anything else becomes text."""
    if isinstance(value, tuple):
        return [str(each) if isinstance(each, tuple) else label(each) for each in value]
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    plain = isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
    return value if plain else str(value)


class Writer:
    """A record comes after those that it refers to, and only once."""

    def __init__(self) -> None:
        self.records: list[dict[str, Any]] = []
        self.arrays: dict[str, list[NDArray[Any]]] = {name: [] for name in DTYPES}
        self._numbers: dict[Record, int] = {}
        self._sizes = dict.fromkeys(DTYPES, 0)

    def write(self, value: Any, hint: Any) -> Any:
        hint, _ = _unless_none(hint)
        if value is None and hint is not Hashable:
            return None
        if name := _ARRAYS.get(hint):
            self.arrays[name].append(value)
            self._sizes[name] += value.size
            return {
                "array": name,
                "start": self._sizes[name] - value.size,
                "shape": list(value.shape),
            }
        if typing.get_origin(hint) is tuple:
            return [self.write(each, typing.get_args(hint)[0]) for each in value]
        if hint in (float, int, bool, Hashable):
            return {float: number, Hashable: label}.get(hint, hint)(value)
        if value not in self._numbers:
            hints = _fields(value.kind)
            fields = {name: self.write(item, hints[name]) for name, item in value.data.items()}
            self._numbers[value] = len(self.records)
            self.records.append({"kind": value.kind, **fields})
        return {"record": self._numbers[value]}


def damaged(what: str) -> ValueError:
    return ValueError(f"It is damaged: {what}.")


class Reader:
    def __init__(self, records: Any, arrays: Arrays) -> None:
        self._arrays = arrays
        self._runs: dict[str, list[tuple[int, int]]] = {name: [] for name in arrays}
        self._records: list[Record] = []
        self._depths: list[int] = []
        if not isinstance(records, list):
            raise damaged("it has no list of records")
        for each in records:
            self._deepest = 0
            self._records.append(self._record(each))
            self._depths.append(self._deepest + 1)
            if self._deepest >= MOST_DEPTH:
                raise ValueError(f"Its records are nested more than {MOST_DEPTH} deep, the limit.")

    def _record(self, data: Any) -> Record:
        name = data.get("kind") if isinstance(data, dict) else None
        if not isinstance(name, str) or name not in KINDS:
            raise damaged(f"it has a record of the unknown kind {name!r:.40}")
        hints = _fields(name)
        if data.keys() != {"kind", *hints}:
            raise damaged(f"a record of the kind {name!r} must have the fields {list(hints)}")
        return KINDS[name](*(self.read(data[key], hint, key) for key, hint in hints.items()))

    def read(self, data: Any, hint: Any, field: str) -> Any:
        hint, optional = _unless_none(hint)
        if data is None and optional:
            return None
        if name := _ARRAYS.get(hint):
            return self._array(data, name, field)
        if typing.get_origin(hint) is tuple and isinstance(data, list):
            return tuple(self.read(each, typing.get_args(hint)[0], field) for each in data)
        if hint is Hashable:
            parts = data if isinstance(data, list) else [data]
            if all(isinstance(each, str | int | float) for each in parts):
                return tuple(data) if isinstance(data, list) else data
        elif hint is float and isinstance(data, str) and data in _NOT_FINITE:
            return _NOT_FINITE[data]
        elif type(data) is int and hint in (int, float) and abs(data) < _GREATEST_INTEGER:
            return hint(data)
        elif type(data) is hint and hint is not int:
            return data
        elif isinstance(data, dict) and isinstance(hint, type) and issubclass(hint, Record):
            at = data.get("record")
            if (
                type(at) is int
                and 0 <= at < len(self._records)
                and isinstance(self._records[at], hint)
            ):
                self._deepest = max(self._deepest, self._depths[at])
                return self._records[at]
        raise damaged(f"its field {field!r} cannot be {data!r:.40}")

    def _array(self, data: Any, name: str, field: str) -> NDArray[Any]:
        shape = data.get("shape") if isinstance(data, dict) and data.get("array") == name else None
        if not isinstance(shape, list) or not 0 < len(shape) <= _MOST_DIMENSIONS:
            raise damaged(f"its field {field!r} is not an array of {name}")
        flat, start = self._arrays[name], data.get("start")
        if not all(type(each) is int and 0 <= each < _GREATEST_INTEGER for each in (start, *shape)):
            raise damaged(f"its field {field!r} is not an array of {name}")
        end = start + math.prod(shape)
        if end > len(flat) or max(shape) > np.iinfo(np.int32).max * 2:
            raise damaged(f"its field {field!r} has more numbers than the file holds")
        if end - start > (most := _MOST_NUMBERS.get(field, math.inf)):
            raise ValueError(f"It has {end - start:,} {field}, past the limit of {most}.")
        if end > start:
            self._runs[name].append((start, end))
        return flat[start:end].reshape(shape)

    def check_arrays_apart(self) -> None:
        """Arrays that overlap could ask for far more work than the file's size suggests."""
        for runs in self._runs.values():
            if any(start < end for (_, end), (start, _) in pairwise(sorted(runs))):
                raise damaged("two of its arrays overlap")
