"""The share of the years that must be wrong before a capital can fall short."""

from __future__ import annotations

import decimal
import math
from dataclasses import dataclass, field

from riskbounds._measures.base import Measure
from riskbounds._support.report import Report, Table


@dataclass(frozen=True, repr=False)
class Breakdown(Report):
    """The share of the years that must be wrong before the worst case exceeds a capital.

    It is 1 less the trusted share, and is proven to lie between `lower` and `upper`.

    Attributes
    ----------
    measure : Measure
    capital : float
    lower, upper : float
        With a smaller share wrong than `lower`, the capital is enough whatever happens in those
        years. With a greater one than `upper`, some joint law makes it fall short. Both are 0 if it
        is short on the table as it is, and infinite if it is enough with every year wrong. If only
        `upper` is infinite, no joint law was found that makes it fall short.
    note : str
        The answer, in words.
    given : str
        What was known of the years that are not trusted; empty if nothing was.

    Examples
    --------
    >>> import riskbounds as rb
    >>> table = {"a": [1, 2, 3, 4], "b": [4, 3, 2, 1]}
    >>> found = rb.trust_curve(rb.VaR(0.9), table, share=[0, 1]).breakdown(7.5)
    >>> round(found.lower, 2), round(found.upper, 2)
    (0.4, 0.4)
    """

    measure: Measure
    capital: float
    lower: float
    upper: float
    note: str
    given: str = ""
    _given: dict[str, Table] = field(default_factory=dict, repr=False, compare=False)

    def _title(self) -> str:
        what = f"the {self.measure._label} can exceed the capital"
        return self._with_given(f"The share of the years that must be wrong before {what}")

    def _table(self) -> Table:
        return {"capital": [self.capital], "lower": [self.lower], "upper": [self.upper]}


ALREADY_SHORT = "The capital is already short on the table as it is, with no year wrong."
_DIGITS = 4


def in_words(lower: float, upper: float, negligible: float) -> str:
    """For a capital that the table's own rows are not proven to exceed."""
    if math.isinf(lower):
        return "The capital can never fall short: it is enough even if every year is wrong."
    if upper <= negligible:
        return "The capital has no margin: it can fall short if almost any share is wrong."
    enough = f"The capital is enough if less than {_percent(lower, -1)} of the years are wrong"
    if math.isinf(upper):
        return f"{enough}. Whether it can fall short with more is left open."
    more = "all" if upper == 1 else f"more than {_percent(upper, +1)}"
    return f"{enough}, and can fall short if {more} are."


def _percent(share: float, side: int) -> str:
    """Rounded down (-1) or up (+1), so that the sentence stays true."""
    rounding = decimal.ROUND_CEILING if side > 0 else decimal.ROUND_FLOOR
    return f"{decimal.Context(_DIGITS, rounding).multiply(decimal.Decimal(share), 100):f}%"
