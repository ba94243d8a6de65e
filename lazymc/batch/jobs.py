"""Reads JOBS.toml, and expands each job into checks: models × values of macros × properties."""

from __future__ import annotations

import math
import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from lazymc.batch.folder import Folder
from lazymc.batch.task import Kind, Task
from lazymc.errors import InputError, Place, did_you_mean
from lazymc.inputs import file_name, python_name, read_text
from lazymc.options import SWITCHES, Options
from lazymc.quantities import count, seconds, size

MAX_JOBS = 100_000

_KINDS: dict[str, tuple[Kind, str]] = {
    "formulas": ("formula", "formula"),
    "properties": ("named", "property"),
    "automata": ("automaton", "automaton"),
}
"""For each list of properties, their kind, and the key for a single one."""
_SINGULAR = {single: plural for plural, (_, single) in _KINDS.items()} | {"model": "models"}
_PLAIN_OPTIONS = {
    "fair": str,
    "order": str,
    "gid": str,
    "seed": int,
    "fair_steps": dict,
} | dict.fromkeys((*SWITCHES, "shortest"), bool)
_QUANTITIES = {"threads": count, "timeout": seconds, "max_states": count, "max_memory": size}
_KEYS = {"models", "defines", "expect", *_KINDS, *_PLAIN_OPTIONS, *_QUANTITIES}


@dataclass(frozen=True)
class Job:
    task: Task
    expect: str | None


def read_jobs(path: str) -> list[Job]:
    place = Place(file_name(path))
    try:
        settings = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"this is not TOML: {error}", place) from None
    tables = settings.pop("job", settings.pop("jobs", None))
    if not (tables and isinstance(tables, list) and all(isinstance(t, dict) for t in tables)):
        raise InputError("the file has no jobs", place, "start each with a line [[job]]")
    folder = Folder(os.path.dirname(path) or ".")
    jobs: list[Job] = []
    for number, table in enumerate(tables, 1):
        try:
            jobs += _expand(_normalised(settings), _normalised(table), folder, MAX_JOBS - len(jobs))
        except InputError as error:
            if error.place:
                raise
            raise InputError(f"job {number}: {error.cause}", place, error.remedy) from None
    return jobs


def _normalised(table: Mapping[str, Any]) -> dict[str, Any]:
    """The table with its keys in canonical form. Rejects unknown and repeated keys."""
    normalised = {}
    for written, value in table.items():
        key = _SINGULAR.get(written, written.replace("-", "_"))
        if key not in _KEYS:
            remedy = did_you_mean(key, _KEYS) or f"choose from {', '.join(sorted(_KEYS))}"
            raise InputError(f"there is no setting '{written}'", remedy=remedy)
        if key in normalised:
            raise InputError(f"'{key}' is given twice", remedy="make one list of them")
        normalised[key] = value
    return normalised


def _expand(
    shared: dict[str, Any], own: dict[str, Any], folder: Folder, room: int
) -> Iterator[Job]:
    settings = shared | own
    models = [path for pattern in _listed(settings, "models") for path in folder.matches(pattern)]
    if not models:
        raise InputError("no model is named", remedy='add a line such as model = "mutex.pml"')
    macros = _macros(shared) | _macros(own)
    properties = list(_properties(settings))
    options = _options(settings)
    if len(models) * len(properties) * math.prod(map(len, macros.values())) > room:
        raise InputError(f"a batch has at most {MAX_JOBS:,} checks", remedy="split the file")
    for model, values in product(models, product(*macros.values())):
        defines = _defines(dict(zip(macros, values, strict=True)), python=bool(python_name(model)))
        files, layout = folder.with_includes(model, defines)
        for kind, asked, expect in properties:
            task = Task(model, kind, asked, defines, options, files, layout)
            if kind == "automaton":
                path = folder.relative(asked)
                task = replace(task, asked=path, files=files | {path: folder.text(path)})
            yield Job(task, expect)


def _listed(settings: Mapping[str, Any], key: str) -> list[Any]:
    value = settings.get(key, [])
    if value == [] and key in settings:
        raise InputError(f"the list '{key}' is empty", remedy="fill it, or leave it out")
    return value if isinstance(value, list) else [value]


def _properties(settings: Mapping[str, Any]) -> Iterator[tuple[Kind, str, str | None]]:
    if not _KINDS.keys() & settings:
        yield "defaults", "", _expectation(settings)
    for key in settings:
        if key not in _KINDS:
            continue
        kind, single = _KINDS[key]
        for entry in _listed(settings, key):
            table = entry if isinstance(entry, dict) else {single: entry}
            if not isinstance(table.get(single), str) or table.keys() - {single, "expect"}:
                remedy = f'write a string, or {{ {single} = "...", expect = "holds" }}'
                raise InputError(f"{entry!r:.60} cannot be one of the {key}", remedy=remedy)
            yield kind, table[single], _expectation({**settings, **table})


def _expectation(settings: Mapping[str, Any]) -> str | None:
    expect: str | None = settings.get("expect")
    if expect not in (None, "holds", "violated"):
        raise InputError(f"expect cannot be {expect!r}", remedy='write "holds" or "violated"')
    return expect


def _macros(settings: Mapping[str, Any]) -> dict[str, list[str | float]]:
    """The values of each macro, or of each argument of a Python model."""
    defines = settings.get("defines", {})
    remedy = "write defines = { N = [2, 3], LOSSY = true }"
    if not isinstance(defines, dict):
        raise InputError("defines must be a table", remedy=remedy)
    macros = {}
    for name in defines:
        values = _listed(defines, name)
        if not name.isidentifier() or not all(isinstance(v, str | int | float) for v in values):
            raise InputError(f"cannot define '{name}' as {defines[name]!r:.60}", remedy=remedy)
        macros[name] = values
    return macros


def _defines(values: Mapping[str, str | float], *, python: bool) -> dict[str, str]:
    """For Promela, false leaves a macro undefined."""
    if python:
        return {name: str(value) for name, value in values.items()}
    for name in (name for name, value in values.items() if isinstance(value, float)):
        raise InputError(f"cannot define '{name}' as {values[name]}", remedy="give a whole number")
    return {name: "1" if v is True else str(v) for name, v in values.items() if v is not False}


def _options(settings: Mapping[str, Any]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, value in settings.items():
        if key in _QUANTITIES:
            try:
                options[key] = _QUANTITIES[key](str(value))
            except InputError as error:
                raise InputError(f"{key}: {error.cause}", remedy=error.remedy) from None
        elif key in _PLAIN_OPTIONS:
            if type(value) is not _PLAIN_OPTIONS[key]:
                wanted = {
                    str: "a string",
                    int: "a whole number",
                    bool: "true or false",
                    dict: "a table",
                }
                raise InputError(f"{key} must be {wanted[_PLAIN_OPTIONS[key]]}")
            options[key] = value
    Options.from_keywords(options)
    return options
