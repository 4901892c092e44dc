"""Matching the labelled arguments of one call to each other, along scenarios, names and dates."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from riskbounds._input import array_checks
from riskbounds._input.labels import aligned, column_labels, labels_of
from riskbounds._support.types import Floats, Ints
from riskbounds._support.warn import doubt
from riskbounds.credit._calendar import Calendar, cells_of, days_of
from riskbounds.credit._chronology import Reading, readings

# Labels are the times themselves if they agree to this many years, as when they are rounded.
_SAME_TIME = 1e-4
# Day counts differ by less than this share, and a calendar's months from twelfths of a year too.
_DAY_COUNTS = 0.05
# Labels and times are in different units if their spans differ by more than this factor.
_OTHER_UNIT = 2.0


def _default_numbers(labels: Sequence[Hashable]) -> bool:
    return not labels or (
        isinstance(labels[0], Number) and list(labels) == list(range(len(labels)))
    )


def leading_labels(*candidates: list[Hashable] | None) -> list[Hashable] | None:
    """The labels that set the order of an axis: the first that are more than default numbers."""
    given = [labels for labels in candidates if labels is not None]
    return next((each for each in given if not _default_numbers(each)), next(iter(given), None))


def _row_numbers(labels: Sequence[Hashable]) -> bool:
    return all(isinstance(label, int | np.integer) for label in labels)


def _years(times: Any, cells: list[Hashable]) -> Floats:
    if cells and isinstance(cells[0], str) and any(r.kind == "date" for r in readings(cells)):
        raise TypeError(
            f"times has dates as text, such as {cells[0]!r}. Convert them with pandas.to_datetime "
            "and a format, or write them as '2030-01-15'."
        )
    return array_checks.array("times", times, 1)


class _Labelling(NamedTuple):
    """One argument's labels for the dates, in the order of time."""

    labels: list[Hashable]
    reading: Reading | None


class DateAxis:
    """The times in ascending order, and the labels by which the arguments so far know them.

    An argument's dates are put in order by the first of these that applies:

    1. its labels are the times themselves;
    2. they are those of an earlier argument, of which `times` is the first;
    3. they can be read as dates, tenors or numbers, and so have an order of their own;
    4. they say nothing, and it is taken as it stands.
    """

    def __init__(self, times: Any, calendar: Calendar) -> None:
        cells, labels = cells_of(times), labels_of(times)
        days = days_of("times", cells)
        self.today_assumed = days is not None and calendar.today is None
        if days and self.today_assumed:
            calendar = replace(calendar, today=min(days))
        self.calendar = calendar
        given = calendar.years("times", days) if days else _years(times, cells)
        self._known: list[_Labelling] = []
        # Grouping by a tenor sorts "10Y" before "1Y", but the labels still say which is which.
        named = labels is not None and not _row_numbers(labels)
        order = np.argsort(given, kind="stable") if named or days else np.arange(len(given))
        self._days = sorted(days or ())
        self.times: Floats = given[order]
        self._times_moved = not np.array_equal(self.times, given)
        if self.times[0] < 0 or (np.diff(self.times) <= 0).any() or self.times[-1] == 0:
            k = 0 if self.times[0] < 0 else int(np.argmax(np.diff(self.times, prepend=-1) <= 0))
            raise ValueError(
                "times must ascend strictly, from 0 or later to a date after 0, but have "
                f"{self.place(k)} at position {order[k]}."
            )
        if days:
            self._remember([cells[k] for k in order])
        if labels is not None:
            self._remember([labels[k] for k in order])

    def order(self, name: str, labels: list[Hashable] | None) -> Ints | None:
        """The positions of an argument's dates, in the order of time; None if they are in it."""
        if labels is not None and len(labels) != len(self.times):
            return None  # its shape is refused later
        order = None if labels is None else self._matched(name, labels)
        if order is None and self._times_moved:
            raise ValueError(
                f"times must ascend strictly, since {name} has no labels to match to them. Put "
                "both in the order of time, or give both the same labels."
            )
        if labels is not None:
            self._remember(labels if order is None else [labels[k] for k in order])
        return None if order is None or (np.diff(order) == 1).all() else order

    def place(self, k: int) -> str:
        """What an error calls the k-th time."""
        return str(self._days[k]) if self._days else f"time {self.times[k]:g}"

    def like_other_years(self, labels: list[Hashable]) -> bool:
        """Whether whole numbers such as 1, 3, 5, 10 are neither the times nor a count of them."""
        if len(labels) != len(self.times) or not _row_numbers(labels) or self.knows(labels):
            return False
        steps = np.diff(points := np.array(labels, np.float64))
        return bool((steps > 0).all() and (steps > 1).any() and not self._proportional(points))

    def knows(self, labels: list[Hashable]) -> bool:
        """Whether an earlier argument has these labels for the dates, beyond default numbers."""
        return any(
            set(labels) == set(known.labels) and not _default_numbers(known.labels)
            for known in self._known
        )

    def periods(self) -> list[list[Hashable]]:
        """Each known set of labels for the periods of default, which go by their last dates."""
        every = [self.times.tolist(), *(known.labels for known in self._known)]
        return [labels[int(self.times[0] == 0) :] for labels in every]

    def _remember(self, labels: list[Hashable]) -> None:
        if all(labels != known.labels for known in self._known):
            ascending = (each for each in readings(labels) if (np.diff(each.points) > 0).all())
            self._known.append(_Labelling(labels, next(ascending, None)))

    def _matched(self, name: str, labels: list[Hashable]) -> Ints | None:
        if _default_numbers(labels):
            return None
        if self._days and labels == self._known[0].labels:  # the very dates of times
            return np.arange(len(labels))
        options = readings(labels)
        for kind, points in options:
            if kind == "number" and np.allclose(np.sort(points), self.times, 0, _SAME_TIME):
                return np.argsort(points)
        position = {label: k for k, label in enumerate(labels)}
        for known in self._known:
            if labels == known.labels:
                return np.arange(len(labels))
            same = len(position) == len(labels) and position.keys() == set(known.labels)
            if same and not _default_numbers(known.labels):
                return np.array([position[label] for label in known.labels])
        if not options:
            self._refuse_other_labels(name, labels, None)
            return None
        reading = self._likeliest(name, labels, options)
        order = np.argsort(reading.points)
        in_order = Reading(reading.kind, reading.points[order])
        self._refuse_other_labels(name, [labels[k] for k in order], in_order)
        if reading.kind in ("number", "numbered name") and not self._proportional(in_order.points):
            return self._bare_numbers(name, labels, reading)
        self._doubt_times(name, in_order)
        return order

    def _bare_numbers(self, name: str, labels: list[Hashable], reading: Reading) -> Ints | None:
        """Numbers that are not the times may count the dates, or be the numbers of rows."""
        order = np.argsort(reading.points)
        if (reading.points != np.round(reading.points)).any():
            doubt(
                f"{name} is labelled {labels[order[0]]!r} to {labels[order[-1]]!r}, which are not "
                "the times. Give it on the dates of times, or pass .to_numpy() if it is."
            )
        elif (np.diff(order) != 1).any():
            # Numbers in text were sorted as text; others may have been left by any sort.
            if isinstance(labels[0], str):
                return order
            raise ValueError(
                f"The dates of {name} are numbered {labels[:4]}..., which do not ascend. Sort it "
                "by them, or pass .to_numpy() if it is in the order of times."
            )
        return order

    def _proportional(self, points: Floats) -> bool:
        """Whether these ascending numbers are the times in another unit, or from another origin."""
        if len(points) < 2:
            return True
        labelled, given = ((x - x[0]) / (x[-1] - x[0]) for x in (points, self.times))
        return bool(np.allclose(labelled, given, rtol=_DAY_COUNTS, atol=_DAY_COUNTS / 10))

    def _likeliest(self, name: str, labels: list[Hashable], options: list[Reading]) -> Reading:
        """Days first or months first: the reading that is spaced as the times are."""
        fitting = [each for each in options if self._proportional(np.sort(each.points))] or options
        if len({tuple(np.argsort(each.points)) for each in fitting}) > 1:
            fitting = [each for each in fitting if (np.diff(each.points) > 0).all()]
        if not fitting:
            raise ValueError(
                f"The dates of {name}, such as {labels[0]!r}, may have the day or the month "
                "first. Convert them with pandas.to_datetime."
            )
        return fitting[0]

    def _refuse_other_labels(
        self, name: str, labels: list[Hashable], reading: Reading | None
    ) -> None:
        """Labels of the same kind as an earlier argument's must name the same dates."""
        for known in self._known:
            if _row_numbers(known.labels) or _row_numbers(labels):
                continue
            if reading and known.reading:
                clash = reading.kind == known.reading.kind and not np.allclose(
                    reading.points, known.reading.points, 0, _SAME_TIME
                )
            else:
                clash = reading is known.reading or bool(set(labels) & set(known.labels))
            if clash:
                one = next((each for each in labels if each not in known.labels), labels[0])
                other = next((each for each in known.labels if each not in labels), one)
                raise ValueError(
                    f"The labels of {name} do not match those of the other arguments: it has "
                    f"{one!r} where they have {other!r}. Make them agree, or pass .to_numpy() to "
                    "match by position."
                )

    def _doubt_times(self, name: str, reading: Reading) -> None:
        labelled, given = np.ptp(reading.points), np.ptp(self.times)
        in_years = reading.kind in ("date", "tenor")
        if in_years and not labelled / _OTHER_UNIT <= given <= labelled * _OTHER_UNIT:
            doubt(
                f"The labels of {name} span {labelled:.3g} years, but times span {given:.3g}. "
                "Give times in years."
            )


def table_in_order(
    name: str, table: Any, scenarios: list[Hashable] | None, dates: DateAxis
) -> tuple[Floats, bool]:
    """A table of scenarios by dates in the order of both axes, and whether that moved its dates."""
    columns = column_labels(table)
    rows = (
        labels_of(table)
        if columns and getattr(table, "shape", ())[:1] == dates.times.shape
        else None
    )
    if rows and columns and _transposed(rows, columns, dates):
        raise ValueError(
            f"{name} has the dates as its rows, so it looks transposed. Pass {name}.T, which is "
            "scenarios by dates."
        )
    numbers = array_checks.array(name, aligned(name, table, scenarios), 2)
    order = dates.order(name, columns)
    return (numbers, False) if order is None else (numbers[:, order], True)


def _transposed(rows: list[Hashable], columns: list[Hashable], dates: DateAxis) -> bool:
    def are_dates(labels: list[Hashable]) -> bool:
        return dates.knows(labels) or any(r.kind in ("date", "tenor") for r in readings(labels))

    # Historical scenarios go by dates too, so only those that `times` names give a table away.
    return not _row_numbers(rows) and dates.knows(rows) and not are_dates(columns)


def curve_in_order(name: str, curve: Any, dates: DateAxis, *, rises: bool) -> Floats:
    """A number for each date, in the order of time. It should rise with time, or else fall."""
    numbers, labels = array_checks.array(name, curve, 1), labels_of(curve)
    # A table that was sorted by date keeps its old row numbers, which then say nothing of time.
    if labels is not None and _row_numbers(labels) and not dates.knows(labels):
        in_order = (np.diff(numbers if rises else -numbers) >= 0).all()
        if in_order and (np.diff(np.array(labels)) < 0).any():
            if not rises and np.ptp(numbers) > 0:  # only a curve that must rise is sure
                doubt(
                    f"{name} is numbered {labels[:4]}..., which do not ascend, and is taken as it "
                    "stands. Pass .to_numpy() if that is right, and .sort_index() if not."
                )
            labels = None
    order = dates.order(name, labels)
    return numbers if order is None else numbers[order]
