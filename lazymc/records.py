"""The records of `lazymc.results` as JSON's dicts and lists, and back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints


def plain(value: Any) -> Any:
    """A record of `lazymc.results`, or a collection of them, as JSON's dicts and lists."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return dict(value)
    if type(value) in (tuple, list):
        return [plain(item) for item in value]
    names = getattr(value, "_fields", None) or value.__dataclass_fields__
    return {name: plain(getattr(value, name)) for name in names}


class SchemaError(Exception):
    """Its arguments are what a value must be, then the keys that lead to it, innermost first."""


_Read = Callable[[Any], Any]
_NOUNS = {str: "a string", int: "a whole number", float: "a number", bool: "true or false"}
_NOUNS |= {list: "a list", dict: "an object"}


@cache
def reader(kind: Any) -> _Read:
    """Checks and converts JSON for one type. It recurses on the type, never on the input."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        (present,) = (reader(argument) for argument in arguments if argument is not NoneType)
        return lambda value: None if value is None else present(value)
    if origin is Literal:
        return lambda value: _expect(value, value in arguments, f"one of {', '.join(arguments)}")
    if origin is tuple:
        item = reader(arguments[0])
        return lambda value: tuple(_inside(item, v, i) for i, v in enumerate(_of_type(value, list)))
    if origin is Mapping:
        item = reader(arguments[1])
        return lambda value: {k: _inside(item, v, k) for k, v in _of_type(value, dict).items()}
    if kind in _NOUNS:
        return lambda value: _of_type(value, kind)
    return _record_reader(origin or kind)


def _record_reader(kind: Any) -> _Read:
    from inspect import Parameter, signature

    readers = {name: reader(hint) for name, hint in get_type_hints(kind).items()}
    needed = [p.name for p in signature(kind).parameters.values() if p.default is Parameter.empty]

    def read(value: Any) -> Any:
        fields = _of_type(value, dict)
        for name in needed:
            if name not in fields:
                raise SchemaError(f"have the key '{name}'")
        return kind(**{k: _inside(readers[k], v, k) for k, v in fields.items() if k in readers})

    return read


def _inside(read: _Read, value: Any, key: str | int) -> Any:
    try:
        return read(value)
    except SchemaError as error:
        raise SchemaError(*error.args, f"[{key}]" if isinstance(key, int) else f".{key}") from None


def _expect(value: Any, fits: bool, noun: str) -> Any:
    if not fits:
        raise SchemaError(f"be {noun}")
    return value


def _of_type(value: Any, kind: type) -> Any:
    return _expect(value, type(value) is kind or (kind, type(value)) == (float, int), _NOUNS[kind])
