"""Plain, immutable data: what searches propose, and what a saved proof holds."""

from collections.abc import Callable, Hashable
from dataclasses import MISSING, FrozenInstanceError, dataclass, fields
from functools import wraps
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast, dataclass_transform

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
# Every kind of record, by its name in a saved file.
KINDS: dict[str, type["Record"]] = {}
_PLAIN = frozenset((float, int, bool, type(None)))


class Rejected(ValueError):
    """A certificate does not meet its theorem's hypotheses, and proves nothing."""


def require(condition: Any, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def _frozen(value: Any) -> Any:
    """Arrays become read-only. A view is copied, since its base could still be written to."""
    if (kind := type(value)) in _PLAIN:
        return value
    if isinstance(value, np.ndarray):
        base = value.base
        if base is not None and (not isinstance(base, np.ndarray) or base.flags.writeable):
            value = value.copy()
        value.setflags(write=False)
    elif kind is tuple or kind is list:
        return tuple(map(_frozen, value))
    return value


@dataclass_transform(frozen_default=True, eq_default=False)
class Record:
    """A frozen dataclass of numbers, arrays, other records, and tuples of those.

    `class Name(Record, kind="name")` registers one that can be saved.
    """

    kind: ClassVar[str]
    _defaults: ClassVar[dict[str, Any]]

    if TYPE_CHECKING:

        @property
        def memory(self) -> dict[Hashable, Any]:
            """What `remembered` has kept. To clear it costs only time."""

    def __init_subclass__(cls, kind: str = "") -> None:
        # All kinds share the methods below. To compile each its own would slow the import.
        own = fields(cast(Any, dataclass(init=False, eq=False, repr=False)(cls)))
        cls._defaults = {each.name: each.default for each in own}
        if kind:
            if kind in KINDS and KINDS[kind].__qualname__ != cls.__qualname__:
                raise TypeError(f"There is a record of the kind {kind!r} already.")
            cls.kind, KINDS[kind] = kind, cls

    def __init__(self, *values: Any, **named: Any) -> None:
        defaults = self._defaults
        if named or len(values) != len(defaults):
            given = dict(zip(defaults, values, strict=False), **named)
            values, count = tuple((defaults | given).values()), len(values) + len(named)
            if len(given) < count or len(values) > len(defaults):
                kind = type(self).__name__
                raise TypeError(f"{kind} takes each of {list(defaults)} once, and no more.")
            for name, value in zip(defaults, values, strict=True):
                if value is MISSING:
                    raise TypeError(f"{type(self).__name__} needs {name}.")
        vars(self).update(zip(defaults, map(_frozen, values), strict=True), memory={})

    def __setattr__(self, name: str, value: object = None) -> None:
        raise FrozenInstanceError(f"cannot change field {name!r}")

    __delattr__ = __setattr__

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self.data.values())

    @property
    def data(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(cast(Any, self))}


def remembered(function: Function) -> Function:
    """Keeps a function of a record and of hashable arguments, with the record.

    A record cannot change, so a search can ask about its parts first at no cost to the final check.
    """

    @wraps(function)
    def recall(record: Record, *arguments: Hashable) -> Any:
        memory, key = record.memory, (recall, *arguments)
        if (found := memory.get(key, MISSING)) is MISSING:
            found = memory[key] = _read_only(function(record, *arguments))
        return found

    return cast(Function, recall)


def _read_only(result: Any) -> Any:
    if isinstance(result, np.ndarray):
        result.setflags(write=False)
    elif isinstance(result, (tuple, list)):
        for each in result:
            if type(each) not in _PLAIN:
                _read_only(each)
    return result
