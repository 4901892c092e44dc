"""The one refinement loop, with the one rule for a stall and for the limits.

A search is a generator. It announces each round with a `Round`, and when it is resumed it does that
round's work and offers certificates to the bracket. The loop stops it if

- the bracket is closed, or the time is up;
- the round promises to close too little of the gap, which is a stall;
- or the round would not fit in the memory, or in the time that is left.
"""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from riskbounds._search.bracket import Bracket
from riskbounds._verify.record import Rejected

# The share of the gap that a round must promise to close: in general, and if it takes seconds.
LEAST_GAIN, _LEAST_GAIN_IF_COSTLY = 0.1, 0.25
COSTLY_CELLS = 2**22


class Round(NamedTuple):
    """What the next round may gain, and what it costs."""

    # The share of the gap that it may close; by default as much as the round before did.
    promise: float | None = None
    # A cheap round is worth a try whatever it promises. A search must run out of those.
    cheap: bool = False
    cells: float = 0.0
    bytes: float = 0.0
    # Its time, as a multiple of the round before's.
    growth: float = 0.0

    def is_worthwhile(self, last_gain: float) -> bool:
        promise = last_gain if self.promise is None else self.promise
        needed = _LEAST_GAIN_IF_COSTLY if self.cells >= COSTLY_CELLS else LEAST_GAIN
        return self.cheap or promise > needed


Rounds: TypeAlias = Iterator[Round]


def refine(bracket: Bracket, rounds: Rounds) -> None:
    gain, seconds = 1.0, 0.0
    with suppress(Rejected):  # a search that has lost its way ends here, and the next may go on
        upcoming = next(rounds, None)
        while upcoming and not bracket.finished:
            if not upcoming.is_worthwhile(gain):
                return
            if upcoming.bytes > bracket.options.memory_limit:
                bracket.out_of_memory = True
                return
            if seconds and upcoming.growth * seconds > max(bracket.watch.seconds_left, 0.0):
                bracket.out_of_time = True
                return
            gap, start = bracket.gap, time.monotonic()
            upcoming = next(rounds, None)
            seconds = time.monotonic() - start
            gain = 1 - bracket.gap / gap if 0 < gap < math.inf else float(bracket.gap < gap)
