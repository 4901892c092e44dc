"""Reading the labels of a date axis as points in time."""

from __future__ import annotations

import contextlib
import datetime
import numbers
import re
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from riskbounds._support.types import Floats

Kind: TypeAlias = Literal["date", "tenor", "number", "numbered name"]

_DAYS_A_YEAR = 365.25
_YEARS_IN = {"d": 1 / _DAYS_A_YEAR, "w": 7 / _DAYS_A_YEAR, "m": 1 / 12, "q": 1 / 4, "y": 1.0}
_NAMED_TENORS = {"0": "0d", "today": "0d", "spot": "0d", "on": "1d", "o/n": "1d"}
_TENOR_PART = r"(\d+(?:\.\d+)?) ?(d|w|m|q|y)(?:ays?|eeks?|ks?|onths?|os?|uarters?|ears?|rs?)? ?"
_DATE_FORMATS = (
    *("%Y-%m", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%Y"),
    *("%d-%m-%Y", "%m-%d-%Y", "%m/%Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d%b%Y"),
    *("%b-%y", "%b-%Y", "%b %Y", "%B %Y"),
)


class Reading(NamedTuple):
    """Labels as numbers that ascend with time. Dates and tenors are in years."""

    kind: Kind
    points: Floats


def readings(labels: Sequence[Hashable]) -> list[Reading]:
    """Each way to read all the labels as distinct points in time; 01/02/2030 has two."""
    labels = _varying_level(labels)
    readers: list[tuple[Kind, Callable[[Any], float]]] = [
        ("date", _date),
        ("number", _number),
        ("tenor", _tenor),
        *(("date", partial(_written_date, form)) for form in _DATE_FORMATS),
        ("numbered name", partial(_numbered_name, re.sub(r"[\d.]+", "0", str(labels[0])))),
    ]
    found: list[Reading] = []
    for kind, read in readers:
        if found and kind != found[0].kind:
            continue
        with contextlib.suppress(ValueError, TypeError):
            points = np.array([read(label) for label in labels])
            if np.isfinite(points).all() and len(np.unique(points)) == len(points):
                found.append(Reading(kind, points))
        if found and read is _date:  # true dates have no other reading
            break
    return found


def _varying_level(labels: Sequence[Any]) -> Sequence[Any]:
    """The dates among labels such as ("Value", date), which `pivot` and `unstack` can leave."""
    if not all(isinstance(label, tuple) for label in labels):
        return labels
    varying = [level for level in zip(*labels, strict=False) if len(set(level)) > 1]
    return varying[0] if len(varying) == 1 else labels


def _date(label: Any) -> float:
    label = getattr(label, "start_time", label)  # a pandas Period
    if isinstance(label, str) and "-" in label:
        label = datetime.datetime.fromisoformat(label)
    if not isinstance(label, datetime.date):
        raise TypeError(label)
    hours = getattr(label, "hour", 0) + getattr(label, "minute", 0) / 60
    return float(label.toordinal() + hours / 24) / _DAYS_A_YEAR


def _written_date(form: str, label: Any) -> float:
    return _date(datetime.datetime.strptime(label, form))


def _number(label: Any) -> float:
    if not isinstance(label, str | numbers.Number):
        raise TypeError(label)
    return float(label)  # type: ignore[arg-type]


def _tenor(label: Any) -> float:
    if isinstance(label, datetime.timedelta):
        return label / datetime.timedelta(days=_DAYS_A_YEAR)
    text = str(label).strip().lower()
    text = _NAMED_TENORS.get(text, text)
    if not re.fullmatch(f"(?:{_TENOR_PART})+", text):
        raise ValueError(label)
    return float(sum(float(n) * _YEARS_IN[unit] for n, unit in re.findall(_TENOR_PART, text)))


def _numbered_name(pattern: str, label: Any) -> float:
    """The number in a name such as "t10", if the rest of the name fits the pattern."""
    (number,) = re.findall(r"[\d.]+", label)
    if label.replace(number, "0") != pattern:
        raise ValueError(label)
    return float(number)
