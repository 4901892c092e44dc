"""Warnings given in a worker's process, kept so that the caller can give them again.

`warnings.catch_warnings` will not do: it holds for the whole process, and a Dask worker runs
several tasks at once, some of them other people's.
"""

import os
import pickle
import threading
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple

# A process's id may recur on another machine, and this recurs in a fork.
_INTERPRETER = uuid.uuid4().hex
# As the last filter, it shows again what was shown for an earlier caller.
_ALWAYS = ("always", None, Warning, None, 0)


class Caught(NamedTuple):
    message: str
    category: type[Warning]


_caught: ContextVar[dict[Caught, None] | None] = ContextVar("caught", default=None)


def this_process() -> str:
    return f"{_INTERPRETER}-{os.getpid()}"


@contextmanager
def caught_for(caller: str) -> Iterator[dict[Caught, None]]:
    """Keep this thread's warnings, each once, unless `caller` is this process and sees them."""
    caught: dict[Caught, None] = {}
    if caller == this_process():
        yield caught
        return
    token = _caught.set(caught)
    try:
        with _HOOK:
            yield caught
    finally:
        _caught.reset(token)


class _Hook:
    """Stands in for `warnings.showwarning` while any thread is within it."""

    def __init__(self) -> None:
        self._lock, self._threads = threading.Lock(), 0
        self._show: Any = warnings.showwarning
        self._added_filter = False

    def __enter__(self) -> None:
        with self._lock:
            self._threads += 1
            if warnings.showwarning is not self:
                self._show, warnings.showwarning = warnings.showwarning, self
            if _ALWAYS not in warnings.filters:
                warnings.simplefilter("always", append=True)
                self._added_filter = True

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._threads -= 1
            if self._threads == 0 and warnings.showwarning is self:
                warnings.showwarning = self._show
            if self._threads == 0 and self._added_filter:
                self._added_filter = False
                with suppress(ValueError):  # another task may have reset the filters
                    warnings.filters.remove(_ALWAYS)  # type: ignore[attr-defined]

    def __call__(self, message: Any, category: type[Warning], *where: Any, **named: Any) -> None:
        if (caught := _caught.get()) is None:
            self._show(message, category, *where, **named)
        else:
            caught[Caught(str(message), _picklable(category))] = None


_HOOK = _Hook()


def _picklable(category: type[Warning]) -> type[Warning]:
    """The class, or its nearest base that can be sent back."""
    for kind in category.__mro__:
        if issubclass(kind, Warning):
            with suppress(pickle.PicklingError, AttributeError):
                pickle.dumps(kind)
                return kind
    return Warning
