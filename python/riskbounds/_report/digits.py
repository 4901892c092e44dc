"""Figures as a committee reads them: all to one step, which is set by the model's own figure."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass

_SIGNIFICANT = 3
_SUFFIXES = {0: "", 3: "k", 6: "m", 9: "bn", 12: "tn"}
# Figures with these powers of ten are written out.
_PLAIN = range(-4, 5)
# An end that passes a step by less than this share of one does so by round-off.
_ROUND_OFF = 1e-6
# A workbook keeps so many digits more than are shown.
_KEPT_DIGITS = 9


@dataclass(frozen=True)
class Digits:
    decimals: int
    power: int = 0  # of ten, which is the unit
    suffix: str = ""

    @classmethod
    def for_size(cls, size: float) -> Digits:
        exponent = math.floor(math.log10(size)) if 0 < size < math.inf else 0
        power = 0 if exponent in _PLAIN else 3 * (exponent // 3)
        decimals = max(_SIGNIFICANT - 1 - exponent + power, 0)
        return cls(decimals, power, _SUFFIXES.get(power, f"e{power}"))

    def __call__(self, value: float, rounded: Callable[[float], int] = round) -> str:
        if not math.isfinite(value):
            return "\N{EN DASH}" if math.isnan(value) else "\N{MINUS SIGN}" * (value < 0) + "∞"
        steps = rounded(value / 10.0 ** (self.power - self.decimals))
        text = f"{abs(steps) / 10**self.decimals:,.{self.decimals}f}{self.suffix}"
        return "\N{MINUS SIGN}" * (steps < 0) + text

    def down(self, value: float) -> str:
        """A proven end is rounded outwards, so that it holds as it is printed."""
        return self(value, lambda steps: math.floor(steps + _ROUND_OFF))

    def up(self, value: float) -> str:
        return self(value, lambda steps: math.ceil(steps - _ROUND_OFF))

    def signed(self, value: float) -> str:
        return "+" * (value > 0 and self(value) != self(0.0)) + self(value)

    def kept(self, value: float) -> float:
        return round(float(value), self.decimals - self.power + _KEPT_DIGITS) + 0.0

    @property
    def in_excel(self) -> str:
        if self.suffix == "%":
            return f"{0:.{self.decimals}f}%"
        places = max(self.decimals - self.power, 0)
        return f"#,##{0:.{places}f}" if self.power in _SUFFIXES else "0.000E+00"


def percent(decimals: int = 0) -> Digits:
    return Digits(decimals, -2, "%")


def name_of(name: Hashable) -> str:
    if isinstance(name, tuple):
        return " / ".join(name_of(part) for part in name if part != "")
    # A lone surrogate, as from a file in an unknown encoding, cannot be saved.
    return str(name).encode(errors="backslashreplace").decode()
