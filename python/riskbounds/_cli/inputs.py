"""From the options to what the library takes: the table, its groups and its correlation."""

from __future__ import annotations

import os
import re
from argparse import Namespace
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import riskbounds as rb

# A sum looks like a profit if, in enough rows, its low tail is so many times as long as its high.
_TAIL, _LOPSIDED, _FEWEST_ROWS = 0.01, 1.5, 500


@dataclass(frozen=True)
class Model:
    """The losses, with the column of `weights` among them if there is one; and the factor."""

    table: Any
    weights: Hashable
    factor: Any

    @property
    def risks(self) -> list[Hashable]:
        return [name for name in self.table.columns if name != self.weights]

    @property
    def looks_like_profits(self) -> bool:
        """Rows with weights may have been drawn from any tail, so they tell nothing."""
        if self.weights is not None or len(self.table) < _FEWEST_ROWS:
            return False
        with np.errstate(all="ignore"):  # the library names a cell that is not finite
            totals = sum(column.to_numpy(float) for _, column in self.table.items())
            low, middle, high = np.quantile(totals, [_TAIL, 0.5, 1 - _TAIL])
            return bool(middle - low > _LOPSIDED * (high - middle))


def model(path: str, options: Namespace) -> Model:
    table = rb.read_table(
        path,
        sheet=options.sheet,
        drop=_listed(options.drop),
        index=_listed(options.index),
        missing=options.missing,
        header_line=options.header_line,
        sep=options.sep,
        decimal=options.decimal,
        encoding=options.encoding,
    )
    factor = None
    if options.factor in table.index.names and options.factor is not None:
        factor = table.index.get_level_values(options.factor).to_numpy()
    elif options.factor is not None:
        factor = table.pop(_column(options.factor, list(table), "factor")).to_numpy()
    weights = None if options.weights is None else _column(options.weights, list(table), "weights")
    for name, column in table.items():
        if column.dtype.kind not in "fiub":
            raise ValueError(
                f"{path}: The column {name!r} holds text, such as {column.iloc[0]!r:.40}. Leave "
                "it out with --drop, or name it with --factor."
            )
    if options.profits:
        kept = None if weights is None else table[weights]
        table = 0.0 - table
        if kept is not None:
            table[weights] = kept
    return Model(table, weights, factor)


def _listed(values: list[str] | None) -> Any:
    """Names between commas. A comma within a name is written as "\\,"."""
    if values is None:
        return None
    names = [name for value in values for name in re.split(r"(?<!\\),", value)]
    return [name.strip().replace("\\,", ",") for name in names]


def _column(wanted: str, names: list[Hashable], option: str) -> Hashable:
    from riskbounds._input.files import header

    first, *others = header.find(wanted, names, option)
    if others:
        whole = "/".join(header.parts(names[first]))
        raise ValueError(f"--{option} {wanted!r} fits several columns. Write it as in {whole!r}.")
    return names[first]


def groups(given: str | None, model: Model) -> rb.Groups | None:
    from riskbounds._input.files import header

    if given is None:
        return None
    levels = list(model.table.columns.names)
    if given in levels:
        return rb.Groups(level=given)
    if len(levels) > 1 and given.isdecimal():
        return rb.Groups(level=int(given))
    if os.path.isfile(given):
        members = _groups_in_file(given, model.risks)
    elif "," in given or ";" in given:
        lists = [_listed([each]) for each in given.split(";") if each.strip()]
        members = {f"group {number}": each for number, each in enumerate(lists, 1)}
    else:
        known = [k if name is None else name for k, name in enumerate(levels)]
        has = f"whose levels are {known}" if len(levels) > 1 else "which has one row"
        raise ValueError(
            f"--groups {given!r} is no file, no list such as 'a,b;c,d', and no level of the "
            f"header, {has}."
        )
    risks = model.risks
    return rb.Groups(
        {
            group: [risks[k] for name in names for k in header.find(name, risks, "groups")]
            for group, names in members.items()
        }
    )


def _groups_in_file(path: str, risks: list[Hashable]) -> dict[str, list[str]]:
    from riskbounds._input.files import delimited, header

    data = delimited.as_utf8(memoryview(Path(path).read_bytes()), None)
    sep = max(",;\t", key=lambda each: bytes(data).count(each.encode()))
    rows = [row for row, _ in delimited.records(data, sep) if any(row)]
    if not rows or any(len(row) != 2 or not all(row) for row in rows):
        raise ValueError(f"{path} must be a CSV file with a risk and its group on each line.")
    try:
        header.find(rows[0][0], risks, "groups")
    except ValueError:  # the file's own header
        rows = rows[1:]
    members: dict[str, list[str]] = {}
    for risk, group in rows:
        members.setdefault(group, []).append(risk)
    return members


def correlation(given: str | None) -> Any:
    if given is None:
        return None
    try:
        return float(given)
    except ValueError:
        return rb.read_table(given, missing=float("nan"))
