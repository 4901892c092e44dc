"""The time limit of a call, and its progress bar."""

import functools
import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

# By default a bar appears only after this many seconds.
_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.25
# Work that ends soon after the deadline is not thrown away.
_GRACE_SECONDS = 0.2
_FORMAT_WITHOUT_TOTAL = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"


class Overrun(Exception):
    """Leaves a round that cannot end in time. Whoever catches it can answer without it."""


class Bar:
    """How much is done, out of `total`, and a remark. A thread of its own draws them."""

    def __init__(self, total: float, shown: bool) -> None:
        self.total, self.done, self.remark, self.shown = total, 0.0, "", shown


def _someone_is_watching() -> bool:
    """Whether this runs in a terminal or a notebook."""
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return True
    try:
        return bool(sys.stderr.isatty())
    except (AttributeError, ValueError):  # there is none, or it is closed
        return False


@functools.cache
def _bar_class() -> Any:
    """tqdm, without its lock between processes, which would fix multiprocessing's start method."""
    from tqdm.auto import tqdm  # slow to import
    from tqdm.std import TqdmDefaultWriteLock  # type: ignore[attr-defined]

    # Our own thread redraws the bar, so tqdm need not leave one behind to monitor it.
    bar_class: Any = type("tqdm", (tqdm,), {"monitor_interval": 0})
    bar_class.set_lock(TqdmDefaultWriteLock.th_lock)  # the user's bars take this one too
    return bar_class


@contextmanager
def bar(wanted: bool | None, total: float, label: str, unit: str | None = None) -> Iterator[Bar]:
    """True shows a bar at once, and None after a while if someone is watching."""
    state = Bar(total, bool(wanted or (wanted is None and _someone_is_watching())))
    if not state.shown:
        yield state
        return
    finished, start = threading.Event(), time.time()

    def draw() -> None:
        if not wanted and finished.wait(_QUIET_SECONDS):
            return
        style: dict[str, Any] = {"unit": unit} if unit else {"bar_format": _FORMAT_WITHOUT_TOTAL}
        with _bar_class()(total=total, desc=label, leave=bool(wanted), **style) as shown:
            shown.start_t = start
            for last in iter(lambda: finished.wait(_REDRAW_SECONDS), None):
                shown.n = round(state.done) if unit else state.done
                shown.set_postfix_str(state.remark)
                if last:
                    return

    thread = threading.Thread(target=draw, name="riskbounds progress")
    thread.start()
    try:
        yield state
    finally:
        finished.set()
        thread.join()


@dataclass(frozen=True)
class Watch:
    """What a solver asks for the time, and tells how far it is."""

    deadline: float = math.inf
    bar: Bar | None = None
    case: str = ""

    @classmethod
    def started(cls, time_limit: float, bar: Bar | None = None) -> "Watch":
        return cls(time.monotonic() + time_limit, bar if bar and bar.shown else None)

    def part(self, share: float, case: str) -> "Watch":
        """The watch for a case that may have this share of the time that is left."""
        return replace(self, deadline=time.monotonic() + share * self.seconds_left, case=case)

    @property
    def silent(self) -> "Watch":
        """The same deadline, for a problem within the problem."""
        return replace(self, bar=None)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def expired(self) -> bool:
        return self.seconds_left <= 0

    def raise_if_overrun(self) -> None:
        if self.seconds_left < -_GRACE_SECONDS:
            raise Overrun

    def show(self, gap: float, rtol: float) -> None:
        """The bar fills with the digits of the relative `gap` that are right."""
        if self.bar is not None and not math.isnan(gap):
            digits = math.log(min(max(gap, rtol), 1.0)) / math.log(min(rtol, 0.5))
            self.bar.done = self.bar.total * min(digits, 1.0)
            self.bar.remark = f"{self.case} case, gap {gap:.2g}"
