"""The user's states as text: their fields, and what a step changes in them."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from typing import Any

_DEEPEST = 8
_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|(?<= at )0x[\da-f]+(?=>)|.""", re.S)


def fields_of(value: Any) -> dict[str, Any]:
    """Those of a dataclass, a named tuple or a mapping; none for anything else."""
    if isinstance(value, Mapping):
        return {key if type(key) is str else shown(key): item for key, item in value.items()}
    if isinstance(value, type):
        return {}
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    names = getattr(type(value), "_fields", ()) if isinstance(value, tuple) else ()
    return dict(zip(names, value, strict=False)) if names and isinstance(names, tuple) else {}


def shown(value: Any, depth: int = 0) -> str:
    """Like `repr`, but with sets sorted, and the members of enumerations by their names alone."""
    if isinstance(value, Enum) and value.name:
        return value.name
    if depth == _DEEPEST:
        return repr(value)
    if isinstance(value, frozenset | set):
        items = sorted(shown(item, depth + 1) for item in value)
        return f"{{{', '.join(sorted(items, key=_numbers_in_order))}}}"
    if isinstance(value, Mapping):
        pairs = (f"{shown(k, depth + 1)}: {shown(v, depth + 1)}" for k, v in value.items())
        return f"{{{', '.join(pairs)}}}"
    if fields := fields_of(value):
        inner = ", ".join(f"{name}={shown(item, depth + 1)}" for name, item in fields.items())
        return f"{type(value).__name__}({inner})"
    if type(value) is tuple:
        return f"({', '.join(shown(item, depth + 1) for item in value)}{',' * (len(value) == 1)})"
    return repr(value)


def _numbers_in_order(text: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text)


def name_text(name: Hashable) -> str:
    """The name of a step. The tuple `("Send", 1)` is shown as `Send(1)`."""
    if type(name) is tuple and name and isinstance(name[0], str | Enum):
        return f"{name_text(name[0])}({', '.join(map(shown, name[1:]))})"
    return name if type(name) is str else shown(name)


def same(old: Any, new: Any) -> bool:
    # A field that the state's own `==` ignores may have no truth value for it, as an array has not.
    with suppress(Exception):
        return old is new or bool(old == new)
    return repr(old) == repr(new)


def whole(state: Any) -> str:
    """Every field with its value, or "" if the state has no fields."""
    return ", ".join(f"{name}={shown(value)}" for name, value in fields_of(state).items())


def edits(before: Any, after: Any) -> str:
    """The smallest parts of the fields that differ, or "" if the new state has no fields."""
    if type(before) is not type(after) or not fields_of(after):
        return whole(after)
    return ", ".join(_edits("", before, after)) or "nothing changes"


def _edits(path: str, old: Any, new: Any) -> Iterator[str]:
    if path and same(old, new):
        return
    alike = type(old) is type(new) and path.count(".") + path.count("[") < _DEEPEST
    if alike and (now := _parts(path, new)):
        was = _parts(path, old)
        for part, value in now.items():
            yield from _edits(part, was[part], value) if part in was else [f"{part}={shown(value)}"]
        yield from (f"{part} is removed" for part in was if part not in now)
    elif alike and type(new) is tuple and len(old) == len(new) > 1 and any(map(same, old, new)):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _edits(f"{path}[{index}]", *pair)
    elif alike and isinstance(new, frozenset) and len(old ^ new) < len(new):
        yield from (
            f"{path} {sign} {shown(s)}" for sign, s in (("+=", new - old), ("-=", old - new)) if s
        )
    else:
        yield f"{path}={shown(new)}"


def _parts(path: str, value: Any) -> dict[str, Any]:
    if path and isinstance(value, Mapping):
        return {f"{path}[{shown(key)}]": item for key, item in value.items()}
    return {f"{path}.{name}" if path else name: item for name, item in fields_of(value).items()}


def canonical(text: str) -> str:
    """A `repr` without what differs between processes: the order within sets, and addresses."""
    levels: list[tuple[str, list[str]]] = [("", [""])]
    for token in _TOKEN.findall(text):
        opener, items = levels[-1]
        if token in "([{":
            levels.append((token, [""]))
        elif token in ")]}" and opener:
            items = [item.strip() for item in levels.pop()[1]]
            levels[-1][1][-1] += opener + ",".join(sorted(items) if token == "}" else items) + token
        elif token == ",":
            items.append("")
        elif not token.startswith("0x"):
            items[-1] += token
    return "".join(opener + ",".join(items) for opener, items in levels)
