"""Dataclasses that are quick to define, for the many private ones that every command imports.

Only the type checker keeps them frozen, and only their `__init__` is generated. Generating the
other methods for each class would cost a command more than checking a small model does.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

_T = TypeVar("_T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def immutable(cls: type[_T]) -> type[_T]:
    """A dataclass that is compared by its fields."""
    made: Any = unique(cls)
    names = [each.name for each in fields(made) if each.compare]
    key = attrgetter(*names) if names else lambda _: ()
    made.__eq__ = lambda self, other: other.__class__ is self.__class__ and key(self) == key(other)
    made.__hash__ = lambda self: hash(key(self))
    return cls


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def unique(cls: type[_T]) -> type[_T]:
    """A dataclass that is equal only to itself."""
    return dataclass(eq=False, repr=False)(_described(cls))


def _described(cls: Any) -> Any:
    # Without a docstring, `dataclass` would make one from the signature.
    cls.__doc__ = cls.__doc__ or cls.__name__
    if "__repr__" not in vars(cls):
        cls.__repr__ = _shown
    return cls


def _shown(self: Any) -> str:
    listed = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(listed)})"
