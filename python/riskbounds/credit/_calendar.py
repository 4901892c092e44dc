"""Calendar dates as years from the valuation date."""

from __future__ import annotations

import calendar
import datetime
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from riskbounds._support import checks
from riskbounds._support.types import Floats

DayCount: TypeAlias = Literal["ACT/365F", "ACT/360", "ACT/ACT"]

_DAYS_A_YEAR = {"ACT/365F": 365, "ACT/360": 360}


@dataclass(frozen=True)
class Calendar:
    today: datetime.date | None
    day_count: DayCount

    @classmethod
    def checked(cls, today: Any, day_count: DayCount) -> Calendar:
        checks.choice("day_count", day_count, *get_args(DayCount))
        day = day_of(today)
        if today is not None and day is None:
            raise TypeError(f"today must be a date, such as '2030-01-15', not {today!r:.60}.")
        return cls(day, day_count)

    def years(self, name: str, days: Sequence[datetime.date]) -> Floats:
        if self.today is None:
            raise ValueError(f"{name} has dates, so the valuation date is needed. Pass today=.")
        if min(days) < self.today:
            raise ValueError(f"{name} has the date {min(days)}, before today, {self.today}.")
        if self.day_count == "ACT/ACT":
            whole, part = _calendar_years([self.today, *days]).T
            return np.asarray((whole[1:] - whole[0]) + (part[1:] - part[0]))
        elapsed = np.array([(day - self.today).days for day in days], np.float64)
        return elapsed / _DAYS_A_YEAR[self.day_count]

    def tenors(self, name: str, nominal: Floats) -> Floats:
        """Tenors of whole months end on today's day of the month, if today is known."""
        if (today := self.today) is None:
            return nominal
        return self.years(name, [_after(today, years) for years in nominal])

    def note(self) -> str:
        return f"Times are years from {self.today}, by {self.day_count}." if self.today else ""


def _calendar_years(days: Sequence[datetime.date]) -> Floats:
    """Each day's year, and the share of it that has passed, as ISDA's Actual/Actual counts."""
    return np.array(
        [(d.year, (d.timetuple().tm_yday - 1) / (365 + calendar.isleap(d.year))) for d in days]
    )


def _after(today: datetime.date, years: float) -> datetime.date:
    months = round(12 * years)
    if not np.isclose(months, 12 * years):
        return today + datetime.timedelta(days=round(365.25 * years))
    year, month = divmod(12 * today.year + today.month - 1 + months, 12)
    return datetime.date(year, month + 1, min(today.day, calendar.monthrange(year, month + 1)[1]))


def day_of(cell: Any) -> datetime.date | None:
    """The day on the cell's own clock. Only ISO text is read: 01/02/2030 could be two days."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[D]").item()
    elif isinstance(cell, str) and "-" in cell:
        try:
            cell = datetime.datetime.fromisoformat(cell)
        except ValueError:
            return None
    if not isinstance(cell, datetime.date) or cell != cell:  # pandas' NaT is a date too
        return None
    return datetime.date(cell.year, cell.month, cell.day)


def cells_of(vector: Any) -> list[Hashable]:
    """The entries of a vector that may hold dates; none if it holds numbers, or is no vector."""
    if getattr(getattr(vector, "dtype", None), "kind", "") in ("f", "i", "u"):
        return []
    if isinstance(vector, np.ndarray) and vector.dtype.kind == "M":
        vector = vector.astype("datetime64[us]")
    for method in ("tolist", "to_pylist", "to_list"):
        if hasattr(type(vector), method):
            vector = getattr(vector, method)()
    if not isinstance(vector, list | tuple):
        return []
    return [day_of(cell) if isinstance(cell, np.datetime64) else cell for cell in vector]


def days_of(name: str, cells: Sequence[Hashable]) -> list[datetime.date] | None:
    """The cells as distinct days; None if none of them is a date."""
    read = [day_of(cell) for cell in cells]
    days = [day for day in read if day is not None]
    if not days:
        return None
    if len(days) < len(read):
        k = read.index(None)
        raise ValueError(f"{name} holds dates, but has {cells[k]!r:.60} at position {k}.")
    if len(set(days)) < len(days):
        twice = next(day for k, day in enumerate(days) if day in days[:k])
        raise ValueError(f"{name} has the date {twice} twice.")
    return days
