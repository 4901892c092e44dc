"""What a call may use: a seed, threads, memory and optional packages."""

import importlib
import math
import os
from functools import lru_cache
from types import ModuleType

import numpy as np

from riskbounds._support.checks import integer, positive
from riskbounds._support.types import Seed

MEMORY_LIMIT = 4e9
MAX_ROWS = 2**27  # well within the kernel's 32 bits


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a non-negative integer, a NumPy Generator or None, not {rng!r}."
        ) from error


def seed(rng: Seed) -> int:
    return _seed_of(rng) if type(rng) is int else int(generator(rng).integers(2**62))


@lru_cache(maxsize=64)
def _seed_of(number: int) -> int:
    """A new generator would be a visible part of a quick bound's time."""
    return seed(generator(number))


def workers(value: object) -> int:
    """The number of threads; -1 is every core that the process may use."""
    count = integer("workers", value, -1)
    if count == 0:
        raise ValueError("workers must be positive, or -1 for all cores, not 0.")
    if count > 0:
        return min(count, 1024)
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def memory_limit(value: object) -> float:
    return math.inf if value == math.inf else positive("memory_limit", value)


def within_memory(needed: float, limit: object, what: str) -> None:
    if needed > memory_limit(limit):
        raise ValueError(
            f"{what} would need about {needed:.3g} bytes of memory, more than "
            f"memory_limit={limit:.3g}. Raise memory_limit, or make the problem smaller."
        )


def optional(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs the extra '{extra}': pip install 'riskbounds[{extra}]'."
        ) from error
