"""Groups of risks, as users give them: lists of names, a mapping to such lists, or a level."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral
from typing import Any, cast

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


class Grouping:
    """Either `groups`, or the `level` of a hierarchy of columns that they share."""

    def __init__(self, caller: str, groups: Any, level: Any) -> None:
        if (groups is None) == (level is None):
            raise TypeError(f"{caller} takes either groups or level=, and not both.")
        self.groups = {} if groups is None else named(groups)
        self.level = list(level) if isinstance(level, list | tuple) else level

    def positions(self, names: Names, levels: Names) -> list[tuple[Hashable, list[int]]]:
        """Each group's name and columns. `levels` names the parts of the risks' names."""
        if self.level is None:
            found = _positions(self.groups, names)
            if len(dict(found)) < len(found):  # a group has the name of a risk outside it
                return [(tuple(names[k] for k in risks), risks) for _, risks in found]
            return found
        several = isinstance(self.level, list)
        parts = [_part(each, names, levels) for each in (self.level if several else [self.level])]
        columns: dict[Hashable, list[int]] = {}
        for column, name in enumerate(cast(Any, names)):
            # NaN is not equal to itself, so None stands for it.
            key = tuple(name[k] if name[k] == name[k] else None for k in parts)
            if not parts or any(each is None or each == "" for each in key):
                raise ValueError(f"The risk {name!r} has no label at level={self.level!r}.")
            columns.setdefault(key if several else key[0], []).append(column)
        return list(columns.items())


def _part(level: Any, names: Names, levels: Names) -> int:
    depths = {len(name) if isinstance(name, tuple) else 0 for name in names}
    if len(depths) > 1 or not (depth := depths.pop()):
        raise ValueError(
            "level= needs a hierarchy of columns, such as a pandas MultiIndex, but the risks are "
            f"{list(names)!r:.200}. List the groups instead."
        )
    if levels.count(level) == 1:
        return levels.index(level)
    if isinstance(level, Integral) and not isinstance(level, bool) and -depth <= int(level) < depth:
        return int(level)
    known = [each for each in levels if each is not None] or list(range(depth))
    raise ValueError(f"level={level!r} is not one level of the columns, which have {known!r:.200}.")


def _positions(groups: Named, names: Names) -> list[tuple[Hashable, list[int]]]:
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
