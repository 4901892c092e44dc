"""Checks of arguments, with errors that say what to do."""

import importlib
import math
import numbers
import os
import sys
import warnings
from types import FrameType, ModuleType
from typing import Any, TypeVar

import numpy as np

from riskbounds._types import Floats, Seed

T = TypeVar("T")

MEMORY_LIMIT = 4e9
MAX_SUM = 1e307
MAX_ROWS = 2**27  # well within the kernel's 32 bits


def real(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number in [low, high]."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number, not {number}.")
    if not low <= number <= high:
        wanted = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {wanted}, not {number:g}.")
    return number


def positive(name: str, value: object) -> float:
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}.")
    return number


def level(value: object, name: str = "level") -> float:
    number = real(name, value)
    if not 0 < number < 1:
        hint = f" For {number:g}%, write {number / 100:g}." if 1 < number < 100 else ""
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {number:g}.{hint}")
    return number


def integer(name: str, value: object, least: int, most: int = 2**62) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if not least <= int(value) <= most:
        wanted = f"at least {least}" if int(value) < least else f"at most {most:,}"
        raise ValueError(f"{name} must be {wanted}, not {value}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_ | numbers.Integral):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choice(name: str, value: T, *options: object) -> T:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")
    return value


def array(name: str, value: Any, *ndims: int, copy: bool = False) -> Floats:
    """A non-empty array of finite floats; without `copy` it may be the caller's own."""
    return finite(name, floats(name, value, *ndims, copy=copy))


def floats(name: str, value: Any, *ndims: int, copy: bool = False) -> Floats:
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values. Drop them (.compressed()) or fill them.")
    try:
        raw = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers.") from error
    if raw.dtype.kind == "O" and raw.ndim > 0:
        raw = _from_objects(name, raw)
    if raw.dtype.kind not in "fiub":
        found = {"M": "dates", "m": "durations", "c": "complex numbers", "O": repr(value)[:60]}
        raise _not_numbers(name, found.get(raw.dtype.kind, "text"))
    if raw.ndim not in ndims:
        wanted = " or ".join(f"{ndim}-D" for ndim in ndims)
        raise ValueError(f"{name} must be {wanted}, but has shape {raw.shape}.")
    if raw.size == 0:
        raise ValueError(f"{name} is empty. Give at least one value.")
    return raw.astype(np.float64, copy=copy or not raw.flags.aligned)


def finite(name: str, values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        suspect = not np.isfinite(values.sum())
    if suspect and np.isnan(values).any():
        raise ValueError(
            f"{name} has {np.isnan(values).sum()} missing (NaN) value(s). Drop or fill them first."
        )
    if suspect and np.isinf(values).any():
        raise ValueError(f"{name} has infinite values. Replace them with finite ones.")
    return values


def _from_objects(name: str, raw: Any) -> Floats:
    def number(item: Any) -> float:
        if item is None or type(item).__name__ == "NAType":
            return math.nan
        if not isinstance(item, numbers.Number | np.bool_) or isinstance(item, complex):
            kind = "dates" if hasattr(item, "isoformat") else f"{type(item).__name__} objects"
            raise _not_numbers(name, "text" if isinstance(item, str | bytes) else kind)
        return float(item)  # type: ignore[arg-type]

    return np.array([number(item) for item in raw.ravel()]).reshape(raw.shape)


def _not_numbers(name: str, found: str) -> TypeError:
    return TypeError(f"{name} holds {found}, not numbers. Leave it out, or convert it to numbers.")


def weights(name: str, value: Any, size: int, *, normalise: bool) -> Floats:
    """Probabilities for `size` outcomes; None gives equal ones."""
    if value is None:
        return np.full(size, 1 / size)
    given = array(name, value, 1)
    if len(given) != size:
        raise ValueError(f"{name} has {len(given)} entries, but {size} are needed.")
    if given.min() < 0 or given.max() == 0:
        raise ValueError(f"{name} must not be negative, and not all zero.")
    if not normalise and abs(given.sum() - 1) > 1e-6:  # loose enough for float32
        raise ValueError(f"{name} must sum to 1, not {given.sum():.9g}.")
    scaled: Floats = given / given.max()
    return scaled / math.fsum(scaled)


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be a non-negative integer, a NumPy Generator or None, not {rng!r}."
        ) from error


def seed(rng: Seed) -> int:
    return int(generator(rng).integers(2**62))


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


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the caller's line, however deep in the package this is."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("riskbounds", "numpy._core")):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)


def optional(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs the extra '{extra}': pip install 'riskbounds[{extra}]'."
        ) from error
