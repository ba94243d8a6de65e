"""JSON format 1, in both directions. Keys are the field names of `lazymc.results`.

A reader ignores keys that it does not know, and gives those that are missing their defaults.
"""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

from lazymc.errors import InputError, Place
from lazymc.inputs import parse_json
from lazymc.records import SchemaError, plain, reader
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


def read_run(text: str, file: str) -> Run:
    data = parse_json(text, file, _REMEDY)
    if not isinstance(data, dict) or "format" not in data:
        raise InputError("this is not a saved result", Place(file), _REMEDY)
    if data["format"] != FORMAT:
        cause = f"the file has format {data['format']!r:.20}, and this lazymc reads format {FORMAT}"
        raise InputError(cause, Place(file), "use the lazymc that wrote it")
    try:
        run: Run = reader(Run)(data)
    except SchemaError as error:
        expected, *path = error.args
        cause = f"{''.join(reversed(path)).lstrip('.') or 'the file'} must {expected}"
        raise InputError(cause, Place(file), _REMEDY) from None
    return run


def read_result(data: Mapping[str, Any]) -> Result:
    """The inverse of `plain`, for a result that lazymc wrote itself."""
    result: Result = reader(Result)(data)
    return result
