"""Results as data: data frames, plain Python values and strict JSON."""

import importlib
import importlib.util
import math
from collections.abc import Hashable, Mapping
from typing import Any, Literal, TypeAlias

from riskbounds._support import checks
from riskbounds._support.deferred import json

Table: TypeAlias = Mapping[Hashable, Any]
FrameLibrary: TypeAlias = Literal["pandas", "polars"] | None


def frame(table: Table, library: FrameLibrary) -> Any:
    """A data frame of these columns, from pandas if it is installed, or else from polars."""
    if library is None:
        installed = [name for name in ("pandas", "polars") if importlib.util.find_spec(name)]
        if not installed:
            raise ImportError("to_frame needs pandas or polars. Install one, or use to_dict.")
        name = installed[0]
    else:
        name = checks.choice("library", library, "pandas", "polars")
    if name == "polars":
        columns = {key: _of_one_type(column) for key, column in _text_keys(table).items()}
        return importlib.import_module(name).DataFrame(columns, strict=False)
    return importlib.import_module(name).DataFrame(table)


def _of_one_type(column: Any) -> Any:
    """polars would turn the labels that do not fit a column's first one into nulls."""
    if not isinstance(column, list):
        return column
    labels = [cell for cell in column if cell is not None]
    nested = [part for cell in labels if isinstance(cell, tuple) for part in cell]
    texts = sum(isinstance(cell, str) for cell in labels)
    mixed = 0 < texts < len(labels) or len(set(map(type, nested))) > 1
    if mixed or any(hasattr(cell, "to_timestamp") for cell in labels):
        return [None if cell is None else str(cell) for cell in column]
    return column


def strict_json(data: Any, indent: int | None) -> str:
    """JSON has no infinity and no NaN, so they become "Infinity", "-Infinity" and null."""
    return str(json.dumps(_strict(data), indent=indent, allow_nan=False))


def _strict(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in _text_keys(value).items()}
    if isinstance(value, tuple | list):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else not_finite_in_words(value)
    return value if isinstance(value, str | int | float | None) else str(value)


def not_finite_in_words(value: float) -> str:
    """Text that `float` reads back."""
    return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def _text_keys(mapping: Table) -> dict[str, Any]:
    """Keys such as 1 and "1" would become one, so then each is written as Python writes it."""
    as_text = str if len(set(map(str, mapping))) == len(mapping) else repr
    return {as_text(key): item for key, item in mapping.items()}


def version() -> str:
    return str(importlib.import_module("riskbounds").__version__)
