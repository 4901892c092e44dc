"""Groups of risks, as users give them: lists of names, or a mapping to such lists."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from riskbounds._support.types import Names

Named = dict[Hashable, tuple[Hashable, ...]]


def named(groups: Any) -> Named:
    """Each group's risks, under the group's own name or else "group 1", "group 2" and so on."""
    if not _is_collection(groups):
        raise TypeError(
            "groups must be a list of lists of the risks' names, or a mapping to such lists, "
            f"not {groups!r:.60}."
        )
    if not hasattr(groups, "items"):
        groups = {f"group {number}": group for number, group in enumerate(groups, 1)}
    found: Named = {}
    seen: set[Hashable] = set()
    for label, group in groups.items():
        members = tuple(group) if _is_collection(group) and not isinstance(group, Mapping) else None
        if members is None or not all(isinstance(name, Hashable) for name in members):
            raise TypeError(
                f"Each group must be a list of the risks' names, but {label!r} is {group!r:.60}. "
                "Write groups as [['a', 'b'], ['c']], or as {'life': ['a', 'b'], 'motor': ['c']}."
            )
        if not members:
            raise ValueError(f"The group {label!r} is empty.")
        for name in members:
            if name in seen:
                raise ValueError(f"The risk {name!r} is repeated in groups. It can be in only one.")
            seen.add(name)
        found[label] = members
    return found


def positions(groups: Named, names: Names) -> list[tuple[Hashable, list[int]]]:
    """Each group's name and columns. A risk that is left out is a group, under its own name."""
    left = {name: column for column, name in enumerate(names)}
    found = []
    for label, members in groups.items():
        for name in members:
            if name not in left:
                raise ValueError(
                    f"groups names {name!r}, which is not a risk. The risks are "
                    f"{list(names)!r:.200}."
                )
        found.append((label, [left.pop(name) for name in members]))
    return found + [(name, [column]) for name, column in left.items()]


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
