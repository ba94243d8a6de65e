"""Finds the part of a state that makes it unfit to be one, so that an error can name it."""

from __future__ import annotations

import dataclasses
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from itertools import islice
from types import MemberDescriptorType, ModuleType
from typing import Any, NamedTuple

from lazymc.frontends.python.values import fields_of

_MOST_PARTS = 500
_PLAIN = str | bytes | int | float | complex | None
_HASHABLE: dict[object, str] = {
    list: "a tuple",
    set: "a frozenset",
    dict: "a tuple of pairs",
    bytearray: "bytes",
}
FROZEN = "build states from tuples, frozensets or frozen dataclasses"


class Part(NamedTuple):
    path: str
    value: Any
    owner: int
    """The `id` of the outermost object around it that is no tuple, mapping or dataclass, or 0."""


def parts(state: Any) -> Iterator[Part]:
    """The state and what it holds, breadth first, up to a limit."""
    queue = [
        Part("state" if type(state).__module__ == "builtins" else type(state).__name__, state, 0)
    ]
    for part in queue:
        yield part
        owner = part.owner or id(part.value) * (not _is_record(part.value))
        room = max(0, _MOST_PARTS - len(queue))
        queue += (Part(part.path + key, v, owner) for key, v in islice(_children(part.value), room))


def _children(value: Any) -> Iterable[tuple[str, Any]]:
    """Without the fields of a dataclass that its `==` ignores."""
    if isinstance(value, _PLAIN | Enum | ModuleType) or callable(value):
        return ()
    if isinstance(value, Mapping):
        return [(f"[{key!r}]", item) for key, item in islice(value.items(), _MOST_PARTS)]
    if dataclasses.is_dataclass(value):
        compared = (field.name for field in dataclasses.fields(value) if field.compare)
        return [(f".{name}", getattr(value, name)) for name in compared]
    if fields := fields_of(value):
        return [(f".{name}", item) for name, item in fields.items()]
    if isinstance(value, tuple | list | deque):
        return [(f"[{index}]", item) for index, item in enumerate(islice(value, _MOST_PARTS))]
    own = dict(vars(value)) if type(value).__dictoffset__ else {}
    for cls in type(value).__mro__:
        for name, slot in vars(cls).items() if "__slots__" in vars(cls) else ():
            with suppress(AttributeError):
                own |= {name: slot.__get__(value)} if isinstance(slot, MemberDescriptorType) else {}
    return [(f".{name}", item) for name, item in own.items()]


def _is_record(value: Any) -> bool:
    return isinstance(value, tuple | Mapping) or (
        dataclasses.is_dataclass(value) and not _by_identity(value)
    )


def _by_identity(value: Any) -> bool:
    unique = isinstance(value, _PLAIN | Enum | ModuleType) or callable(value)
    return not unique and all("__eq__" not in vars(cls) for cls in type(value).__mro__[:-1])


def unhashable(state: Any) -> tuple[str, str]:
    """Which part is to blame, and the remedy."""
    for path, value, _ in parts(state):
        if type(value).__hash__ is None:
            kind = type(value).__name__
            if dataclasses.is_dataclass(value):
                return f"{path} is not frozen", f"declare {kind} with @dataclass(frozen=True)"
            better = _HASHABLE.get(type(value))
            return f"{path} is a {kind}", f"use {better} in its place" if better else FROZEN
    return "hash() fails on it", FROZEN


def never_equal(states: Iterable[Any]) -> str:
    """A part that keeps two copies of one of these states from being equal, or ""."""
    for path, value, _ in (part for state in states for part in parts(state)):
        if _by_identity(value):
            return f"{path} is equal only to itself"
        if isinstance(value, float) and value != value:
            return f"{path} is nan, which is equal to nothing"
    return ""


Snapshot = dict[str, tuple[object, int]]
"""For each path, what can be told of the value without its children, and the owner."""


def snapshot(state: Any) -> Snapshot:
    def surface(value: Any) -> object:
        if isinstance(value, set):
            return frozenset(value)
        if isinstance(value, _PLAIN | Enum | frozenset):
            return repr(value) if isinstance(value, float) else value
        return type(value), len(value) if isinstance(value, list | tuple | deque) else 0

    return {path: (surface(value), owner) for path, value, owner in parts(state)}


def changed_part(state: Any, before: Snapshot, targets: Iterable[Any]) -> str:
    """The path of a part that was changed in place, or "". What was None, and a dict that
    grows, may be caches. So may any attribute, unless a successor holds it in the same place."""
    now = snapshot(state)
    changed = [
        path for path in before if path in now and before[path][0] not in (None, now[path][0])
    ]
    following = [snapshot(target) for target in targets] if changed else []
    for path in changed:
        if not now[path][1] or any(each.get(path) == now[path] for each in following):
            return path
    return ""
