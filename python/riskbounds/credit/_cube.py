"""A cube in long form, with a row for each value, as tables of scenarios by dates."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskbounds._input import array_checks, frames
from riskbounds._support.types import Ints
from riskbounds.credit._calendar import days_of
from riskbounds.credit._chronology import readings


def pivot_cube(
    cube: Any,
    *,
    scenario: Hashable,
    date: Hashable,
    value: Hashable,
    trade: Hashable | None = None,
    by: Hashable | None = None,
) -> Any:
    """A cube in long form as a table of scenarios by dates, checked for holes and repeats.

    Needs pandas. The rows may come in any order. If the first date has a single row, under a
    scenario that has no other date, that is today's value and every scenario gets it; the Open
    Source Risk Engine writes it so.

    Parameters
    ----------
    cube : data frame
        Of pandas, polars or Arrow, with a row for each scenario and date.
    scenario, date, value : column names
        The dates may be dates, ISO text, tenors or numbers.
    trade : column name, optional
        If there is a row for each trade too, the trades are netted. Each needs every scenario and
        date, with zeros after it matures.
    by : column name, optional
        Split the cube by netting set for `book_cva_bounds`, or by trade for `contribution_bounds`.

    Returns
    -------
    pandas.DataFrame, or with `by` a mapping of them
        Its columns are in the order of time. A mapping pivots a table when it is asked for it, so
        that a hole in one netting set stops no other.

    Examples
    --------
    >>> import pandas as pd
    >>> cube = pd.DataFrame({"path": [2, 0, 1], "t": [0.5, 0.0, 0.5], "npv": [-4.0, 1.0, 4.0]})
    >>> pivot_cube(cube, scenario="path", date="t", value="npv").to_numpy().tolist()
    [[1.0, 4.0], [1.0, -4.0]]
    """
    if not frames.is_frame(cube):
        raise TypeError(f"cube must be a data frame, not {type(cube).__name__}.")
    roles = {"scenario": scenario, "date": date, "value": value, "trade": trade, "by": by}
    roles = {role: name for role, name in roles.items() if name is not None}
    names = frames.column_names(cube)
    for role, name in roles.items():
        if names.count(name) != 1:
            raise ValueError(f"{role}={name!r} must name one of the cube's columns, {names}.")
    if len(set(roles.values())) < len(roles):
        raise ValueError(f"{', '.join(roles)} must name different columns.")
    # Text in pandas' own types is factorised much faster than as NumPy's objects.
    columns = dict(cube.items() if frames.is_pandas(cube, "DataFrame") else frames.columns(cube))
    values = array_checks.column(f"The column {value!r} of the cube", np.asarray(columns[value]))
    keys = {role: _Key.of(name, columns[name]) for role, name in roles.items() if role != "value"}
    others = {name: each for name, each in columns.items() if name not in roles.values()}
    rows = _Rows(keys["scenario"], keys["date"], keys.get("trade"), values, others)
    return (
        rows.table("The cube", np.arange(len(values))) if by is None else _Split(rows, keys["by"])
    )


class _Key(NamedTuple):
    """A column of keys: for each row, its place among the sorted labels, or -1 for a blank."""

    name: Hashable
    codes: Ints
    labels: Any

    @classmethod
    def of(cls, name: Hashable, column: Any) -> _Key:
        pandas = _pandas()
        codes, labels = pandas.factorize(column, sort=True)
        return cls(
            name,
            codes,
            pandas.Index(labels.tolist() if hasattr(labels, "categories") else labels, name=name),
        )

    def among(self, subject: str, rows: Ints) -> _Key:
        """The key of these rows alone, without the labels that they do not use."""
        codes = self.codes[rows]
        if codes.min() < 0:
            raise ValueError(f"{subject} has no {self.name!r} in row {rows[codes.argmin()]}.")
        used = np.bincount(codes, minlength=len(self.labels)) > 0
        if used.all():
            return _Key(self.name, codes, self.labels)
        return _Key(self.name, (np.cumsum(used) - 1)[codes], self.labels[used])

    def said(self, code: Any) -> str:
        return f"{self.name} {self.labels[code]}".removesuffix(" 00:00:00")


def _pandas() -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("pivot_cube needs pandas: pip install pandas") from error
    return pandas


@dataclass(frozen=True)
class _Rows:
    scenario: _Key
    date: _Key
    trade: _Key | None
    values: NDArray[Any]
    others: Mapping[Hashable, Any]  # the remaining columns, which may tell repeats apart

    def table(self, subject: str, rows: Ints) -> Any:
        """The table of these rows. An error counts the rows of the whole cube, from 0."""
        scenario, date = (
            self.scenario.among(subject, rows),
            _in_time(self.date.among(subject, rows)),
        )
        keys = [*([self.trade.among(subject, rows)] if self.trade else []), scenario, date]
        shape = tuple(len(key.labels) for key in keys)
        cells = np.ravel_multi_index([key.codes for key in keys], shape)

        def place(cell: int) -> str:
            return ", ".join(map(_Key.said, keys, np.unravel_index(cell, shape)))

        values = self.values[rows]
        if not (finite := np.isfinite(values)).all():
            k = int(finite.argmin())
            raise ValueError(f"{subject} has the value {values[k]} at {place(cells[k])}.")
        shared = _todays_scenario(scenario, date)
        m, n = shape[-2:]
        needed = int(np.prod(shape[:-2])) * (m * n if shared is None else (m - 1) * (n - 1) + 1)
        # With too few rows the keys may be wrong ones, whose grid would not fit in memory.
        if len(rows) != needed or np.bincount(cells).max() > 1:
            self._refuse_repeats(subject, rows, cells, place)
            raise ValueError(
                f"{subject} has no row for {place(_first_hole(cells, shape, shared))}; it lacks "
                f"{needed - len(rows):,} of {needed:,} rows. Fill them, with 0 for a matured trade."
            )
        places = scenario.codes * n + date.codes if self.trade else cells
        netted: NDArray[Any] = np.bincount(places, values, m * n).reshape(m, n)
        index = scenario.labels
        if shared is not None:
            netted[:, 0] = netted[shared, 0]
            netted, index = np.delete(netted, shared, axis=0), index.delete(shared)
        return _pandas().DataFrame(netted, index, date.labels, copy=False)

    def _refuse_repeats(self, subject: str, rows: Ints, cells: Ints, place: Any) -> None:
        order = np.argsort(cells, kind="stable")
        if not (same := np.diff(cells[order]) == 0).any():
            return
        pair = order[same.argmax() :][:2]
        one, other = rows[pair]
        differing = [
            repr(name)
            for name, column in self.others.items()
            if len(set(map(str, np.asarray(column.take([one, other]))))) > 1
        ]
        remedy = "Drop one."
        if differing:
            remedy = (
                f"They differ in {' and '.join(differing)}: name such a column as trade= or by=, "
                "or keep the rows with one value of it."
            )
        raise ValueError(
            f"{subject} repeats {place(cells[pair[0]])}, in rows {one} and {other}. {remedy}"
        )


def _in_time(date: _Key) -> _Key:
    """The dates in the order of time, and ISO text as dates."""
    labels, name = date.labels, f"The column {date.name!r}"
    if labels.dtype.kind in "Mmfiu":
        order = np.argsort(labels)
    elif days := days_of(name, labels.tolist()):
        labels = _pandas().DatetimeIndex(np.array(days, "datetime64[s]"), name=date.name)
        order = np.argsort(labels)
    else:
        orders = {tuple(np.argsort(each.points)) for each in readings(labels.tolist())}
        if len(orders) != 1:
            raise ValueError(
                f"{name} has labels such as {labels[0]!r}, whose order in time is not clear. "
                "Convert them with pandas.to_datetime, or to years."
            )
        order = np.array(orders.pop())
    return _Key(date.name, np.argsort(order)[date.codes], labels[order])


def _todays_scenario(scenario: _Key, date: _Key) -> int | None:
    """The scenario that has all the rows of the first date, and no others."""
    first = date.codes == 0
    code = int(scenario.codes[first.argmax()])
    return code if not first.all() and np.array_equal(first, scenario.codes == code) else None


def _first_hole(cells: Ints, shape: tuple[int, ...], shared: int | None) -> int:
    """The first cell that should have a row and has none, among distinct `cells`."""
    m, n = shape[-2:]
    # But for the first m + n, a quarter or more of the cells need a row, so a hole is among these.
    candidates = np.arange(min(int(np.prod(shape)), 4 * len(cells) + 2 * (m + n)))
    if shared is not None:
        candidates = candidates[(candidates % n == 0) == (candidates // n % m == shared)]
    return int(candidates[~np.isin(candidates, cells)][0])


class _Split(Mapping[Hashable, Any]):
    """The tables of a cube by one more key."""

    def __init__(self, rows: _Rows, key: _Key) -> None:
        if key.codes.min() < 0:  # such a row could belong to any of the tables
            raise ValueError(f"The cube has no {key.name!r} in row {key.codes.argmin()}.")
        # NumPy sorts 16-bit numbers by radix.
        narrow = key.codes.astype(np.min_scalar_type(len(key.labels)))
        parts = np.split(np.argsort(narrow, kind="stable"), np.cumsum(np.bincount(narrow))[:-1])
        self._rows, self._by = rows, key.name
        self._parts = dict(zip(key.labels.tolist(), parts, strict=True))

    def __getitem__(self, name: Hashable) -> Any:
        return self._rows.table(f"The cube of {name!r}", self._parts[name])

    def __contains__(self, name: object) -> bool:
        return name in self._parts

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def __repr__(self) -> str:
        return f"<{len(self):,} tables of scenarios by dates, by {self._by!r}>"
