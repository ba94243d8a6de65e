"""JSON format 1, in both directions. Keys are the field names of `lazymc.results`.

A reader ignores keys that it does not know, and gives those that are missing their defaults.
"""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Callable, Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from lazymc.errors import InputError, Place
from lazymc.inputs import parse_json
from lazymc.results import Result, overall
from lazymc.version import VERSION

FORMAT = 1
_MAX_INDENTED = 200_000
_REMEDY = "give a file written by 'lazymc check --json'"


@dataclasses.dataclass(frozen=True)
class Run:
    """One run of `lazymc check`."""

    results: tuple[Result, ...]
    model: str = ""
    defines: Mapping[str, str] = dataclasses.field(default_factory=dict)


def write_run(run: Run) -> str:
    verdict = overall([result.verdict for result in run.results])
    return dumps({"verdict": verdict, "model": run.model, "defines": run.defines} | plain(run))


def dumps(fields: Mapping[str, Any]) -> str:
    """One object with the format's number, in ASCII. It is indented if a person might read it."""
    data = {"format": FORMAT, "version": VERSION, **fields}
    compact = json.dumps(data, separators=(",", ":"))
    return compact if len(compact) > _MAX_INDENTED else json.dumps(data, indent=2)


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


def read_run(text: str, file: str) -> Run:
    data = parse_json(text, file, _REMEDY)
    if not isinstance(data, dict) or "format" not in data:
        raise InputError("this is not a saved result", Place(file), _REMEDY)
    if data["format"] != FORMAT:
        cause = f"the file has format {data['format']!r:.20}, and this lazymc reads format {FORMAT}"
        raise InputError(cause, Place(file), "use the lazymc that wrote it")
    try:
        run: Run = _reader(Run)(data)
    except _SchemaError as error:
        expected, *path = error.args
        cause = f"{''.join(reversed(path)).lstrip('.') or 'the file'} must {expected}"
        raise InputError(cause, Place(file), _REMEDY) from None
    return run


def read_result(data: Mapping[str, Any]) -> Result:
    """The inverse of `plain`, for a result that lazymc wrote itself."""
    result: Result = _reader(Result)(data)
    return result


class _SchemaError(Exception):
    """Its arguments are what a value must be, then the keys that lead to it, innermost first."""


_Read = Callable[[Any], Any]
_NOUNS = {str: "a string", int: "a whole number", float: "a number", bool: "true or false"}
_NOUNS |= {list: "a list", dict: "an object"}


@cache
def _reader(kind: Any) -> _Read:
    """Checks and converts JSON for one type. It recurses on the type, never on the input."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        (present,) = (_reader(argument) for argument in arguments if argument is not NoneType)
        return lambda value: None if value is None else present(value)
    if origin is Literal:
        return lambda value: _expect(value, value in arguments, f"one of {', '.join(arguments)}")
    if origin is tuple:
        item = _reader(arguments[0])
        return lambda value: tuple(_inside(item, v, i) for i, v in enumerate(_of_type(value, list)))
    if origin is Mapping:
        item = _reader(arguments[1])
        return lambda value: {k: _inside(item, v, k) for k, v in _of_type(value, dict).items()}
    if kind in _NOUNS:
        return lambda value: _of_type(value, kind)
    return _record_reader(origin or kind)


def _record_reader(kind: Any) -> _Read:
    from inspect import Parameter, signature

    readers = {name: _reader(hint) for name, hint in get_type_hints(kind).items()}
    needed = [p.name for p in signature(kind).parameters.values() if p.default is Parameter.empty]

    def read(value: Any) -> Any:
        fields = _of_type(value, dict)
        for name in needed:
            if name not in fields:
                raise _SchemaError(f"have the key '{name}'")
        return kind(**{k: _inside(readers[k], v, k) for k, v in fields.items() if k in readers})

    return read


def _inside(read: _Read, value: Any, key: str | int) -> Any:
    try:
        return read(value)
    except _SchemaError as error:
        raise _SchemaError(*error.args, f"[{key}]" if isinstance(key, int) else f".{key}") from None


def _expect(value: Any, fits: bool, noun: str) -> Any:
    if not fits:
        raise _SchemaError(f"be {noun}")
    return value


def _of_type(value: Any, kind: type) -> Any:
    return _expect(value, type(value) is kind or (kind, type(value)) == (float, int), _NOUNS[kind])
