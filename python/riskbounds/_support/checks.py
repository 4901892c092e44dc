"""Checks of arguments, with errors that say what to do."""

import math
import numbers
from typing import TypeVar

import numpy as np

from riskbounds._support.warn import doubt

T = TypeVar("T")

MAX_SUM = 1e307
# Below this, a level is more likely the probability of the tail than a confidence level.
_LOW_LEVEL = 0.1


def real(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number in [low, high]."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number, not {number}.")
    if not low <= number <= high:
        wanted = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {wanted}, not {number:g}.")
    return number


def positive(name: str, value: object) -> float:
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}.")
    return number


def percent_hint(number: float) -> str:
    """The end of an error, for a share that may have been written in percent."""
    return f" For {number:g}%, write {number / 100:g}." if 1 < number <= 100 else ""


def level(value: object, name: str = "level") -> float:
    number = real(name, value)
    if not 0 < number < 1:
        hint = percent_hint(number) if number < 100 else ""
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {number:g}.{hint}")
    return number


def warn_if_low_level(*measures: object) -> None:
    """Warn once if every measure of a question has a level such as 0.05."""
    levels = [
        None if getattr(each, "_reads_low_levels", False) else getattr(each, "level", None)
        for each in measures
    ]
    low = [each for each in levels if isinstance(each, float) and 0 < each < _LOW_LEVEL]
    if low and len(low) == len(levels):
        doubt(
            f"The level {low[0]:g} is a confidence level, and losses are positive, so it does not "
            f"single out the large losses. For the worst {100 * low[0]:g}% of outcomes, write "
            f"{1 - low[0]:.15g}, and negate any profits or returns."
        )


def integer(name: str, value: object, least: int, most: int = 2**62) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if not least <= int(value) <= most:
        wanted = f"at least {least}" if int(value) < least else f"at most {most:,}"
        raise ValueError(f"{name} must be {wanted}, not {value}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_ | numbers.Integral):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choice(name: str, value: T, *options: object) -> T:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")
    return value
