"""Warnings that point at the caller's line."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from riskbounds._support.types import DataWarning

# The package, and the decorators that stand between its functions.
_INNER_MODULES = ("riskbounds", "numpy._core", "contextlib", "functools")
_doubts_voiced = ContextVar("doubts_voiced", default=False)
_collected: ContextVar[list[str] | None] = ContextVar("collected_doubts", default=None)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the caller's line, however deep in the package this is."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_INNER_MODULES):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)


def doubt(message: str) -> None:
    """Warn of doubtful input, unless the call that this is a part of has looked at it already."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
    elif not _doubts_voiced.get():
        warn(message, DataWarning)


@contextmanager
def doubts_voiced() -> Iterator[None]:
    """Silence `doubt` in this thread alone, for the many problems that one input gives rise to."""
    token = _doubts_voiced.set(True)
    try:
        yield
    finally:
        _doubts_voiced.reset(token)


@contextmanager
def doubts_collected() -> Iterator[list[str]]:
    """Keep this thread's doubts in a list, for a problem with an input of its own among many."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
