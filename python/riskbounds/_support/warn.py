"""Warnings that point at the caller's line."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import TypeAlias

from riskbounds._support.types import DataWarning

# The package, and the decorators that stand between its functions.
_INNER_MODULES = ("riskbounds", "numpy._core", "contextlib", "functools")
_doubts_voiced = ContextVar("doubts_voiced", default=False)
_recorded: ContextVar[dict[str, type[Warning]] | None] = ContextVar("recorded", default=None)
Given: TypeAlias = list[tuple[str, type[Warning]]]
_collected: ContextVar[Given | None] = ContextVar("collected", default=None)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the caller's line, however deep in the package this is."""
    if (collected := _collected.get()) is not None:
        collected.append((message, category))
        return
    if (kept := _recorded.get()) is not None:
        kept[message] = category
        return
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_INNER_MODULES):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)


def doubt(message: str) -> None:
    """Warn of doubtful input, unless the call that this is a part of has looked at it already."""
    if _collected.get() is not None or not _doubts_voiced.get():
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
def warnings_collected() -> Iterator[Given]:
    """Keep this thread's warnings, doubts included, so that many problems can be told of in one."""
    collected: Given = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def recorded() -> Iterator[dict[str, type[Warning]]]:
    """Keep this thread's warnings, each once, instead of giving them."""
    kept: dict[str, type[Warning]] = {}
    token = _recorded.set(kept)
    try:
        yield kept
    finally:
        _recorded.reset(token)
