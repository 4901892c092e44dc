"""The CVA problems' checked inputs: values, dates, weights, discounting and default curves."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from riskbounds._input import array_checks, frames
from riskbounds._input.labels import aligned, column_labels, labels_of
from riskbounds._support import checks
from riskbounds._support.types import Floats
from riskbounds.credit import _doubts
from riskbounds.credit._axes import (
    DateAxis,
    curve_in_order,
    leading_labels,
    table_in_order,
)
from riskbounds.credit._calendar import Calendar, DayCount, day_of
from riskbounds.credit._default_curves import default_masses, in_years

Exposure: TypeAlias = Literal["average", "end", "start"]

# A temporary of this size stays in the cache, and takes no fresh pages from the system.
_BLOCK_CELLS = 2**14
_PIVOT_HINT = (
    "If it is a cube in long form, pivot it to scenarios by dates: "
    "credit.pivot_cube(cube, scenario=, date=, value=)."
)


class Conventions(NamedTuple):
    """Which exposure a default loses, and how dates become years."""

    exposure: Exposure
    calendar: Calendar

    @classmethod
    def checked(cls, exposure: Exposure, today: Any, day_count: DayCount) -> Conventions:
        checks.choice("exposure", exposure, *get_args(Exposure))
        return cls(exposure, Calendar.checked(today, day_count))


@dataclass(frozen=True)
class Market:
    """Everything in the order of the scenarios and of time.

    If the first date is after 0, the time before it is one more period, with that date's exposure.
    """

    values: list[Floats]  # for each table, scenarios by dates
    weights: Floats
    discount: Floats  # by dates, or scenarios by dates
    default_masses: list[Floats]  # for each party, by periods of default, and last for none
    dates: DateAxis
    scenarios: list[Hashable] | None
    exposure: Exposure

    @property
    def note(self) -> str:
        """The conventions, where a reader of the result could not take them for granted."""
        rule = f"A default loses the exposure at the {self.exposure} of its period. "
        return (rule * (self.exposure != "average") + self.dates.calendar.note()).strip()

    def losses(self, values: Floats, recovery: float, floor: float = -np.inf) -> Floats:
        """The loss from a default in each period, and a last column of zeros for none.

        The exposures are the values, raised to `floor`.
        """
        times = self.dates.times
        ends = 2 if self.exposure == "average" else 1
        factors = np.broadcast_to((1 - recovery) / ends * self.discount, values.shape)
        stub = int(times[0] > 0)
        losses = np.zeros((len(values), len(times) + stub))
        for rows in _blocks(values):
            exposures = np.maximum(values[rows], floor)
            exposures *= factors[rows]
            losses[rows, :stub] = ends * exposures[:, :stub]
            start, end = exposures[:, :-1], exposures[:, 1:]
            if self.exposure == "average":
                np.add(start, end, out=losses[rows, stub:-1])
            else:
                losses[rows, stub:-1] = end if self.exposure == "end" else start
        return losses

    def ranking(self, values: Floats) -> Floats:
        """Each scenario's exposure, integrated over time."""
        times = self.dates.times
        edges = np.concatenate([[0], (times[:-1] + times[1:]) / 2, times[-1:]])
        widths = np.diff(edges)
        return np.concatenate(
            [np.einsum("ij,j->i", np.maximum(values[rows], 0), widths) for rows in _blocks(values)]
        )


def _blocks(table: Floats) -> list[slice]:
    step = 1 + _BLOCK_CELLS // table.shape[1]
    return [slice(first, first + step) for first in range(0, len(table), step)]


def checked_market(
    tables: Mapping[str, Any],
    times: Any,
    defaults: Mapping[str, Any],
    conventions: Conventions,
    *,
    rate: float,
    discount: Any,
    weights: Any,
) -> Market:
    """`tables` and `defaults` map the names that errors use to the user's values and curves."""
    times, discount, weights = map(frames.computed, (times, discount, weights))
    tables, defaults = (
        {name: frames.computed(each) for name, each in given.items()}
        for given in (tables, defaults)
    )
    dates = DateAxis(_times_of(tables) if times is None else times, conventions.calendar)
    by_scenario = discount is not None and array_checks.floats("discount", discount, 1, 2).ndim == 2
    with_rows = [*tables.values(), discount if by_scenario else None, weights]
    scenarios = leading_labels(*map(labels_of, with_rows))

    given = dict(tables) | ({"discount": discount} if by_scenario else {})
    ordered, moved = _tables(given, scenarios, dates)
    values = [ordered[name] for name in tables]
    if len({each.shape for each in values}) != 1:
        raise ValueError("trades must hold at least one trade, and all with the same shape.")
    for name, table in tables.items():
        _check_shape(name, ordered[name], len(dates.times))
        # Labels that moved are dates, and the columns then go by their places in time.
        labels = None if name in moved else column_labels(table)
        _doubts.table_of_values(name, ordered[name], labels, by_date=True)
        if dates.today_assumed and np.ptp(ordered[name][:, 0]) > 0:
            raise ValueError(
                f"The first date, {dates.place(0)}, cannot be today, since {name} differs between "
                "the scenarios there. Pass the valuation date as today=."
            )

    if by_scenario:
        discount = ordered["discount"]
    elif discount is not None:
        discount = curve_in_order("discount", discount, dates, rises=False)
    factors = _discount_factors(dates.times, rate, discount, values[0].shape)
    has_law = any(map(in_years, defaults.values()))
    _doubts.times(dates.times, unit_matters=has_law or rate != 0)
    masses = [default_masses(name, each, dates) for name, each in defaults.items()]
    weights = aligned("weights", weights, scenarios)
    weights = array_checks.weights("weights", weights, len(values[0]), normalise=False)
    return Market(values, weights, factors, masses, dates, scenarios, conventions.exposure)


def _times_of(tables: Mapping[str, Any]) -> list[Hashable]:
    """The first table's column labels. Whole numbers may only count the dates."""
    labels = column_labels(next(iter(tables.values()), None))
    years = labels and all(isinstance(label, float | np.floating) for label in labels)
    if not labels or not (years or any(map(day_of, labels))):
        raise ValueError(
            "times is None, so the values' columns must be labelled with dates, or with years as "
            f"floats. Convert the labels with pandas.to_datetime, or pass times. {_PIVOT_HINT}"
        )
    return labels


def _tables(
    tables: Mapping[str, Any], scenarios: list[Hashable] | None, dates: DateAxis
) -> tuple[dict[str, Floats], list[str]]:
    """Each table in order, and the names of those whose dates had to be moved."""
    ordered, moved = {}, []
    for name, table in tables.items():
        try:
            ordered[name], dates_moved = table_in_order(name, table, scenarios, dates)
        except TypeError as error:
            raise TypeError(f"{error} {_PIVOT_HINT}") from None
        moved += [name] * dates_moved
    if moved and (unlabelled := [name for name in tables if column_labels(tables[name]) is None]):
        raise ValueError(
            f"The dates of {moved[0]} are not in the order of time, and {unlabelled[0]} has no "
            "labels to say which of the two orders it has. Label its columns, or sort both."
        )
    return ordered, moved


def _check_shape(name: str, values: Floats, dates: int) -> None:
    if values.shape[1] == dates:
        return
    if len(values) == dates:
        hint = " It looks transposed."
    elif values.shape[1] == dates + 1:
        hint = " If a column holds the scenarios' numbers or totals, leave it out."
    else:
        hint = f" {_PIVOT_HINT}" if values.shape[1] < dates else ""
    raise ValueError(
        f"{name} must be scenarios by dates, but has shape {values.shape} for {dates} times.{hint}"
    )


def _discount_factors(
    times: Floats, rate: float, discount: Floats | None, shape: tuple[int, ...]
) -> Floats:
    rate = checks.real("rate", rate)
    if rate >= 1:
        raise ValueError(f"rate is {rate:g}. For {rate:g}% a year, write {rate / 100:g}.")
    if discount is None:
        _doubts.rate(rate)
        return np.exp(-rate * times)
    if rate != 0:
        raise ValueError("Give either rate or discount, not both.")
    if discount.shape not in (times.shape, shape) or discount.min() <= 0:
        raise ValueError("discount must be positive, with the shape of times or of values.")
    _doubts.discount(times, discount)
    return discount
