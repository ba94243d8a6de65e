"""`model.py:Name`: runs a Python file, and makes a model from one of its names."""

from __future__ import annotations

import ast
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from inspect import signature
from itertools import count
from types import ModuleType
from typing import Any

from lazymc.errors import InputError, Place, did_you_mean
from lazymc.frontends.python import calls
from lazymc.inputs import read_text

_numbers = count(1)


def model_in(path: str, name: str, defines: Mapping[str, object]) -> Any:
    """`name` is a class or a function, which gets `defines` as keywords, or else the model."""
    found: Any = _run(path)
    for word in name.split("."):
        if not hasattr(found, word):
            known = [each for each in dir(found) if not each.startswith("_")]
            models = [each for each in known if _is_model(getattr(found, each, None))]
            remedy = did_you_mean(word, known) or f"its models are: {', '.join(models) or 'none'}"
            raise InputError(f"the file defines no '{name}'", Place(path), remedy)
        found = getattr(found, word)
    if not isinstance(found, type) and (_is_model(found) or not callable(found)):
        if defines:
            cause = f"'{name}' is an object, so it takes no arguments"
            raise InputError(cause, Place(path), "leave out -D, or name a class or a function")
        return found
    keywords = {key: _literal(value) for key, value in defines.items()}
    _check_keywords(found, name, keywords, Place(path))
    try:
        return found(**keywords)
    except calls.FAILURES as error:
        arguments = ", ".join(f"{key}={calls.short(value)}" for key, value in keywords.items())
        raise calls.explained(f"{name}({arguments})", error)  # noqa: B904


def _is_model(value: object) -> bool:
    return callable(getattr(value, "initial", None))


def _run(path: str) -> ModuleType:
    """As Python runs a script, with its folder first on the path, but not as `__main__`."""
    text = read_text(path, verbatim=True)
    module = ModuleType(f"_lazymc_model_{next(_numbers)}")
    module.__file__ = path
    try:
        code = compile(text, path, "exec", dont_inherit=True, optimize=0)
    except SyntaxError as error:
        line = (error.text or "").rstrip("\n")
        place = Place(path, error.lineno or 0, error.offset or 0, text=line)
        raise InputError(error.msg, place) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not Python: {error}", Place(path)) from None
    if (folder := os.path.dirname(os.path.abspath(path))) not in sys.path:
        sys.path.insert(0, folder)
    # Dataclasses look their module up by its name.
    sys.modules[module.__name__] = module
    try:
        exec(code, vars(module))
    except calls.FAILURES as error:
        raise calls.explained("running the file", error)  # noqa: B904
    return module


def _literal(value: object) -> object:
    """Text is read as a Python literal, if it is one."""
    with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return ast.literal_eval(value) if isinstance(value, str) else value
    return {"true": True, "false": False}.get(str(value), value)


def _check_keywords(maker: Any, name: str, keywords: Mapping[str, object], place: Place) -> None:
    try:
        parameters = signature(maker).parameters
        signature(maker).bind(**keywords)
    except ValueError:  # It has no signature.
        return
    except TypeError as error:
        meant = (did_you_mean(key, parameters) for key in keywords if key not in parameters)
        takes = f"it takes {', '.join(parameters) or 'none'}; give each as -D NAME=VALUE"
        remedy = next(filter(None, meant), takes)
        raise InputError(f"{name}() cannot be called: {error}", place, remedy) from None
