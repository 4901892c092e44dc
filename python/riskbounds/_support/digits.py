"""Figures as they are printed."""

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

import numpy as np

# The digits of a bound. Its default tolerance leaves the later ones to chance.
OF_A_BOUND = 5
# Rounding errors are below this share of the greatest figure beside them.
_ROUND_OFF = 1e-9
# An end is first rounded to so many, since its allowance for rounding is not worth a last digit.
_CLEAN_DIGITS = 9
_OUTWARDS = {"lower": ROUND_FLOOR, "upper": ROUND_CEILING}


def round_off(figures: Iterable[float]) -> float:
    return _ROUND_OFF * max((abs(each) for each in figures if math.isfinite(each)), default=0.0)


def _text(name: str, value: Any, digits: int, least: float) -> str:
    if not isinstance(value, float | np.floating):
        return "" if value is None else str(value)
    number = 0.0 if abs(value) < least else float(value)
    whole = 10 ** (digits - 1) <= abs(number) < 1e13
    if math.isfinite(number) and (rounding := _OUTWARDS.get(name.rpartition("_")[2])):
        clean = Decimal(f"{number:.{max(_CLEAN_DIGITS, 13 * whole)}g}")
        outwards = Context(digits, rounding)
        number = float(clean.to_integral(rounding) if whole else outwards.create_decimal(clean))
    return f"{number:,.0f}" if whole else f"{number:,.{digits}g}"


def texts(
    names: Sequence[str], rows: Iterable[Sequence[Any]], digits: int, least: float
) -> list[list[str]]:
    """The cells of a table. The ends of an interval are rounded outwards, and a figure below
    `least` in size is 0."""
    return [[_text(*cell, digits, least) for cell in zip(names, row, strict=True)] for row in rows]
