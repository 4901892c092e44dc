"""Warnings for input that is valid, but likelier to be a slip."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from typing import Any

import numpy as np

from riskbounds._input.doubts import counters, summaries, totals
from riskbounds._input.doubts.glance import Glance, named_total
from riskbounds._support.types import Floats
from riskbounds._support.warn import doubt

# No exposure is simulated for more years than the first, and few for more than the second.
_MOST_YEARS = 100
_MANY_YEARS = 60
# A first hazard rate this many times the later ones' mean is not that of a cumulative curve.
_HAZARD_DROP = 5.0
# Probabilities for each period whose hazards add up to more would leave hardly a survivor.
_MOST_TOTAL_HAZARD = 2.0
# A law that puts this much of its mass in the first half year has a hazard rate for its mean.
_NEAR_CERTAIN = 0.99
_LEAST_RATE = -0.1
# Discount factors are above the greatest only in percent, and below the least within a year only
# if they are rates.
_GREATEST_DISCOUNT = 10.0
_LEAST_DISCOUNT = 0.2
# Basel II's floor on a corporate pd (paragraph 285), and its range of maturities (320), in years.
_BASEL_PD_FLOOR = 0.0003
_BASEL_MATURITIES = (1.0, 5.0)
# A table in long form has at least this many rows, and two keys, a value and a few more columns.
_LONG_FORM_ROWS = 8
_LONG_FORM_COLUMNS = range(3, 9)
# A total misses the sum of its parts by less than this share of its size, for rounding.
_NEAR_SUM = 0.1


def times(dates: Floats, *, unit_matters: bool) -> None:
    """The unit matters beside a rate or a distribution; curves on the dates need none."""
    last = dates[-1]
    if last > _MOST_YEARS:
        doubt(
            f"times run to {last:g}, which looks like days or months. They must be in years from "
            "today: divide days by 365, or months by 12."
        )
    elif unit_matters and (dates == np.round(dates)).all():
        whole_years = last >= 24 and last % 12 == 0
        quarterly = len(dates) > 2 and (dates[dates > 12] % 3 == 0).all()
        if last > _MANY_YEARS or (whole_years and (quarterly or last == _MANY_YEARS)):
            doubt(
                f"times are whole numbers up to {last:g}, which look like months or days. They "
                "must be in years: divide months by 12, or days by 365."
            )


def default_curve(name: str, dates: Floats, curve: Floats) -> None:
    """Probabilities for each period, read as cumulative ones, put nearly all in the first."""
    dates, curve = dates[dates > 0], curve[dates > 0]
    if len(dates) < 3 or curve[0] == 0 or curve[-1] == 1:
        return
    hazard = -np.log1p(-curve)
    later_rate = (hazard[-1] - hazard[0]) / (dates[-1] - dates[0])
    # Over a short first period a high rate can be real, so the curve must also fail to grow.
    stagnant = curve[-1] < curve[0] * np.sqrt(len(dates))
    # A distressed name's curve does both, but is too high to be one of single periods.
    plausible = hazard.sum() <= _MOST_TOTAL_HAZARD or later_rate == 0
    if stagnant and plausible and hazard[0] / dates[0] > _HAZARD_DROP * later_rate:
        doubt(
            f"{name} is {curve[0]:.3g} at its first date and {curve[-1]:.3g} at its last, which "
            "looks like a probability for each period. It must be cumulative: pass "
            f"np.cumsum({name}), or 1 - np.cumprod(1 - {name}) if each is given survival so far."
        )


def pillars(name: str, labels: list[Hashable]) -> None:
    doubt(
        f"{name} is labelled {labels[0]} to {labels[-1]}, which are not the times, and is taken by "
        "position. If those are its pillars, pass credit.DefaultCurve(pillars, probabilities); "
        "if not, .to_numpy()."
    )


def pillar_years(name: str, years: Floats) -> None:
    if years[-1] > _MOST_YEARS:
        doubt(
            f"The pillars of {name} run to {years[-1]:g}, which looks like days or months. Give "
            "them as years from today, dates or tenors."
        )


def default_law(name: str, law: Any) -> None:
    exponential = getattr(getattr(law, "dist", None), "name", "") == "expon"
    if exponential and len(law.args) == 1 and "scale" not in law.kwds and law.args[0] != 0:
        doubt(
            f"{name} is expon({law.args[0]:g}), whose first argument is a shift, and whose hazard "
            "rate is 1 a year. For a hazard rate h, write expon(scale=1 / h)."
        )
    elif exponential and law.cdf(0.5) > _NEAR_CERTAIN:
        doubt(
            f"{name} makes default all but certain within six months. Its scale is the mean time "
            "to default in years: for a hazard rate h, write expon(scale=1 / h)."
        )


def rate(value: float) -> None:
    if value < _LEAST_RATE:
        doubt(f"rate is {value:g}. For {value:g}% a year, write {value / 100:g}.")


def discount(dates: Floats, factors: Floats) -> None:
    first = float(np.mean(factors[..., 0]))
    if first > _GREATEST_DISCOUNT:
        doubt(f"discount starts at {first:.3g}, which looks like percent. Divide it by 100.")
    elif first < _LEAST_DISCOUNT and dates[0] <= 1:
        doubt(
            f"discount starts at {first:.3g}, which looks like a rate. It must hold discount "
            "factors: for zero rates r, pass np.exp(-r * times)."
        )


def basel(pd: Floats, maturity: Floats) -> None:
    if pd.min() < _BASEL_PD_FLOOR:
        doubt(
            f"pd goes down to {pd.min():g}, below Basel's floor of {_BASEL_PD_FLOOR:g} (0.0005 in "
            "Basel III). No floor is applied: pass np.maximum(pd, floor) for the regulatory figure."
        )
    if pd.max() == 1:
        doubt(
            "pd has an entry of 1, and Basel's formula is not for exposures in default. Leave "
            "those out; or, for 1%, write 0.01."
        )
    shortest, longest = _BASEL_MATURITIES
    if (outside := maturity[(maturity < shortest) | (maturity > longest)]).size:
        doubt(
            f"maturity has an entry of {outside.flat[0]:g}, outside Basel's range of {shortest:g} "
            f"to {longest:g} years. It is used as given: pass np.clip(maturity, {shortest:g}, "
            f"{longest:g}), in years, for the regulatory figure."
        )


def table_of_values(
    name: str, table: Floats, columns: list[Hashable] | None, *, by_date: bool = False
) -> None:
    """Scenarios by counterparties or by dates, which may have more in them than values."""
    distinct = columns is not None and len(set(columns)) == len(columns)
    names: list[Hashable] = columns if columns and distinct else list(range(table.shape[1]))
    if keys := _long_form_keys(table):
        doubt(
            f"{name} looks like a table in long form, with the keys {names[keys[0]]!r} and "
            f"{names[keys[1]]!r}. Pivot it, so that it has a row for each scenario."
        )
        return
    with np.errstate(all="ignore"):
        glance = Glance.at(dict(zip(names, table.T, strict=True)))
        strays = counters.among(glance, by_name_only=False)
        rest = glance.without(strays)
        # Dates have no subtotals, and the search for those would cost as much as the bounds.
        sums = totals.columns(rest) if not by_date or _may_have_total(rest) else ()
        messages = [*strays.values(), *sums, *summaries.rows(rest, None)]
    for message in messages:
        doubt(f"In {name}: {message}")


def _may_have_total(glance: Glance) -> bool:
    """Whether a column is named as a total, or is near the sum of all the others."""
    rows = glance.rows
    misfits = np.abs(2 * rows - rows.sum(axis=0)).sum(axis=1)
    near = misfits < _NEAR_SUM * np.abs(rows).sum(axis=1)
    return bool(near.any()) or any(map(named_total, glance.names))


def _long_form_keys(table: Floats) -> tuple[int, int] | None:
    """Two columns that list each pair of their values once, and of which one counts 1, 2, 3."""
    rows, columns = table.shape
    if rows < _LONG_FORM_ROWS or columns not in _LONG_FORM_COLUMNS:
        return None
    levels, codes = zip(*(np.unique(each, return_inverse=True) for each in table.T), strict=True)
    counting = [
        len(each) > 2 and each[0] in (0, 1) and (np.diff(each) == 1).all() for each in levels
    ]
    for j, k in itertools.combinations(range(columns), 2):
        sizes = len(levels[j]), len(levels[k])
        grid = (counting[j] or counting[k]) and min(sizes) > 1 and sizes[0] * sizes[1] == rows
        if grid and len(np.unique(codes[j] * sizes[1] + codes[k])) == rows:
            return j, k
    return None
