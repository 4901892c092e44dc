"""What each way of assuming a dependence gives."""

from typing import NamedTuple


class Figure(NamedTuple):
    value: float
    standard_error: float
    uncertainty: str  # what the standard error covers, and what it leaves out
    note: str = ""
