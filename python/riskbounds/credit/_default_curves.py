"""A party's law of default, in any of its forms, as a probability for each period."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskbounds._input import array_checks
from riskbounds._input.labels import labels_of
from riskbounds._support.types import Floats
from riskbounds.credit import _doubts
from riskbounds.credit._axes import DateAxis, curve_in_order
from riskbounds.credit._calendar import cells_of, days_of
from riskbounds.credit._chronology import readings

# A time that is past the last pillar by fewer years than this is on it, but for rounding.
_ON_THE_PILLAR = 1e-9
# Stands for the infinite cumulative hazard of a certain default, which cannot be interpolated.
_CERTAIN = 1e100


@dataclass(frozen=True, eq=False)
class DefaultCurve:
    """A default curve on its own pillars, with a constant hazard rate between them.

    It starts at 0 today, and is never extended past its last pillar. The call that uses it checks
    it, so that a bad curve in a book stops only its own netting set.

    Attributes
    ----------
    pillars : array_like, shape (k,)
        Years from today, dates, or tenors such as "6M" and "5Y", in any order. If the call has a
        valuation date, a tenor ends on that day of the month, with no business-day adjustment.
    probabilities : array_like, shape (k,)
        The cumulative probability of default by each pillar, in the same order.

    Examples
    --------
    >>> from riskbounds.credit import cva_bounds
    >>> curve = DefaultCurve(["2Y", "5Y"], [0.75, 0.9])
    >>> round(cva_bounds([[2, 2]], [0, 1], curve, recovery=0.0).independent, 9)
    1.0
    """

    pillars: Any
    probabilities: ArrayLike


def default_masses(name: str, default: Any, dates: DateAxis) -> Floats:
    """The probability of default in each period, and last of none."""
    times = dates.times
    if isinstance(default, DefaultCurve):
        curve = _interpolated(name, default, dates)
    elif hasattr(default, "cdf"):
        try:
            curve = array_checks.array(name, default.cdf(times), 1)
        except TypeError as error:
            raise TypeError(
                f"{name} must be a frozen distribution, with its parameters."
            ) from error
        _check(name, times, curve, dates.place)
        _doubts.default_law(name, default)
    elif callable(default):
        curve = array_checks.floats(name, [default(time) for time in times], 1)
        _check(name, times, curve, dates.place)
    else:
        curve = _on_the_times(name, default, dates)
    return np.diff(curve if times[0] == 0 else np.append(0, curve), append=1.0)


def in_years(default: Any) -> bool:
    """Whether the curve reads the times as years. One that is given on them needs no unit."""
    return isinstance(default, DefaultCurve) or hasattr(default, "cdf") or callable(default)


def _on_the_times(name: str, default: Any, dates: DateAxis) -> Floats:
    labels = labels_of(default)
    like_pillars = labels is not None and dates.like_other_years(labels)
    curve = curve_in_order(name, default, dates, rises=True)
    if len(curve) != len(dates.times):
        raise ValueError(
            f"{name} has {len(curve)} probabilities for {len(dates.times)} times. Give the "
            "cumulative probability of default at each time, or a curve on its own pillars as "
            "credit.DefaultCurve(pillars, probabilities)."
        )
    _check(name, dates.times, curve, dates.place)
    if labels and like_pillars:
        _doubts.pillars(name, labels)
    _doubts.default_curve(name, dates.times, curve)
    return curve


def _interpolated(name: str, given: DefaultCurve, dates: DateAxis) -> Floats:
    pillars, places = _pillars(f"{name}.pillars", given.pillars, dates)
    curve = array_checks.array(f"{name}.probabilities", given.probabilities, 1)
    if len(curve) != len(pillars):
        raise ValueError(f"{name} has {len(curve)} probabilities for {len(pillars)} pillars.")
    order = np.argsort(pillars, kind="stable")
    pillars, curve, places = pillars[order], curve[order], [places[k] for k in order]
    if pillars[0] < 0:
        raise ValueError(f"{name} has a pillar at {places[0]}, before today.")
    if (repeated := np.diff(pillars) == 0).any():
        raise ValueError(f"{name} has two pillars at {places[int(repeated.argmax())]}.")
    _check(name, pillars, curve, places.__getitem__)
    if (beyond := dates.times > pillars[-1] + _ON_THE_PILLAR).any():
        raise ValueError(
            f"{name} ends at {places[-1]}, but the times go on from "
            f"{dates.place(int(beyond.argmax()))} to {dates.place(-1)}. Add a later pillar: a "
            "curve is not extrapolated."
        )
    _doubts.pillar_years(name, pillars)
    _doubts.default_curve(name, pillars, curve)
    with np.errstate(divide="ignore"):
        hazard = np.minimum(-np.log1p(-curve), _CERTAIN)
    later = pillars > 0
    at_times = np.interp(dates.times, np.append(0, pillars[later]), np.append(0, hazard[later]))
    return np.maximum.accumulate(-np.expm1(-at_times))  # rounding must not make it fall


def _pillars(name: str, pillars: Any, dates: DateAxis) -> tuple[Floats, Sequence[str]]:
    """The pillars in years, and what an error calls each."""
    cells = cells_of(pillars)
    if days := days_of(name, cells):
        return dates.calendar.years(name, days), [str(day) for day in days]
    if cells and all(isinstance(cell, str) for cell in cells):
        tenors = []
        for cell in cells:  # one by one, so that "12M" beside "1Y" is found to be a repeat
            found = [each.points[0] for each in readings([cell]) if each.kind == "tenor"]
            if not found:
                raise ValueError(
                    f"{name} has {cell!r:.60}, which is no tenor such as '5Y', and no date such "
                    "as '2030-01-15'. Give years as numbers."
                )
            tenors += found
        return dates.calendar.tenors(name, np.array(tenors)), [str(cell) for cell in cells]
    years = array_checks.array(name, pillars, 1)
    return years, [f"time {each:g}" for each in years]


def _check(name: str, times: Floats, curve: Floats, place: Callable[[int], str]) -> None:
    if (outside := ~((curve >= 0) & (curve <= 1))).any():
        k = int(outside.argmax())
        fault = f"is {curve[k]:g} at {place(k)}"
    elif (falls := np.diff(curve) < 0).any():
        k = int(falls.argmax())
        fault = f"falls from {curve[k]:.9g} at {place(k)} to {curve[k + 1]:.9g} at {place(k + 1)}"
    elif times[0] == 0 and curve[0] > 0:
        raise ValueError(
            f"{name} has probability {curve[0]:g} of default by time 0, not 0. Give the "
            "cumulative probability of default at each time."
        )
    else:
        return
    raise ValueError(
        f"{name} {fault}, but must be cumulative probabilities of default: between 0 and 1, and "
        "never decreasing. For survival probabilities s, pass 1 - s; for probabilities in each "
        "period, their cumsum; and divide percentages by 100."
    )
