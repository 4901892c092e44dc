"""What a proof returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple


class Argument(NamedTuple):
    """Why an end holds, for a reader: the inequality in words, and the numbers that go into it."""

    kind: str
    statement: str
    source: str
    table: Mapping[str, Any]


@dataclass(frozen=True)
class End:
    """A proven end of an interval.

    `value` allows for numerical error, and `estimate` is the same figure without that allowance.
    An `extrapolated` end also rests on a guess at a far tail.
    """

    value: float
    estimate: float
    argument: Callable[[], Argument]
    extrapolated: bool = False


def evident(value: float, statement: str, table: Mapping[str, Any] | None = None) -> End:
    """An end that needs no theorem."""
    argument = Argument("evident", statement, "", table or {"end": [value]})
    return End(value, value, lambda: argument)
