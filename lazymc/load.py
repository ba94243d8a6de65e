"""Loads a model: detects its language from its text, and imports only that front end."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from typing import Any, Literal

from lazymc.errors import InputError, Place
from lazymc.frontends.model import Model
from lazymc.inputs import file_name, is_xml, python_name, read_text

# What starts with '#' is a Kripke comment or a preprocessor line, and tells nothing.
_FIRST_LINE = re.compile(r"(?:\s++|#(?:define(?:.*\\\n)*+)?.*+)*+(.*)")
_KRIPKE_LINE = re.compile(
    r"(?:init|atoms)[\s,]++(?!priority\s+\d)[^{/;]++$|[^\s:{}/;]++\s*+:[^{};:/]*->"
)
_INCLUDE = r"include(?:[ \t]*+[\"<]|[ \t]++\w++[ \t]*+(?:$|\(|/[/*]))"
_PROMELA_SIGN = rf"(?m)^[^#{{\n]*+\{{|^[ \t]*+#[ \t]*+(?:{_INCLUDE}|define\b.*\{{)"


def load(
    model: object,
    defines: Mapping[str, object] | None = None,
    atoms: Mapping[str, Callable[[Any], object]] | None = None,
) -> Model:
    """The model at a path ("-" is standard input), at `file.py:Name`, or behind a Python object."""
    if isinstance(model, Model):
        return model
    named = python_name(os.fspath(model)) if isinstance(model, str | os.PathLike) else None
    if isinstance(model, str | os.PathLike) and not named:
        if atoms:
            cause = "only a Python model takes atoms as functions"
            raise InputError(cause, Place(file_name(model)), "leave out atoms=")
        return load_text(read_text(model), file_name(model), _macros(defines or {}))
    from lazymc.frontends.python.model import PythonModel

    if not named:
        _refuse_defines(defines, "")
        return PythonModel(model, atoms)
    from lazymc.frontends.python.files import model_in

    return PythonModel(model_in(*named, defines or {}), atoms, ":".join(named))


def _macros(defines: Mapping[str, object]) -> dict[str, str]:
    return {name: str(int(v) if isinstance(v, bool) else v) for name, v in defines.items()}


def load_text(text: str, file: str, defines: Mapping[str, str] | None = None) -> Model:
    """The model in `text`. Messages name `file`, and includes are found beside it."""
    method = r"(?m)^ +def (?:successors|steps)\(self.*:$"
    if "def " in text and re.search(r"(?m)^\s*def \w+\(" if file.endswith(".py") else method, text):
        classes = re.findall(r"(?m)^class (\w+)", text.partition("def initial(")[0]) or ["Name"]
        remedy = f"write {file}:{classes[-1]} to run the file and check that model"
        raise InputError(
            "this is Python, which is run only if you name the model", Place(file), remedy
        )
    if re.match(r"(?:\s++|--.*+)*+MODULE +\w", text):
        remedy = (
            "write it in Promela, as Kripke text or in Python, and give each LTLSPEC as a formula"
        )
        raise InputError(
            "this is a model for NuSMV, which lazymc does not read", Place(file), remedy
        )
    model = _read(text, file, defines)
    model.text = (text, *map("=".join, sorted((defines or {}).items())), *model.text)
    return model


def _read(text: str, file: str, defines: Mapping[str, str] | None) -> Model:
    language = language_of(text)
    if language == "promela":
        from lazymc.promela.model import read_promela

        return read_promela(text, file, defines or {})
    _refuse_defines(defines, file)
    if language == "pnml":
        from lazymc.petri.model import read_pnml

        return read_pnml(text, file)
    if language == "hoa":
        from lazymc.frontends.hoa import read_hoa_model

        return read_hoa_model(text, file)
    from lazymc.frontends.kripke import read_kripke

    return read_kripke(text, file)


def language_of(text: str) -> Literal["kripke", "hoa", "promela", "pnml"]:
    """Broken text goes to the reader that is likeliest to explain what is wrong with it."""
    if is_xml(text):
        return "pnml"
    first = _FIRST_LINE.match(text)
    line = first[1].partition("#")[0] if first else ""
    if _KRIPKE_LINE.match(line):
        return "kripke"
    if _starts_hoa(text):
        return "hoa"
    if re.search(_PROMELA_SIGN, text):
        return "promela"
    return "promela" if line and (";" in line or "->" not in text) else "kripke"


def _starts_hoa(text: str) -> bool:
    """Whether `HOA:` comes first, after any comments, which nest."""
    depth = 0
    for token in re.finditer(r"/\*|\*/|HOA:|[^\s/*]+|\S", text):
        if token[0] == "/*":
            depth += 1
        elif not depth:
            return token[0] == "HOA:"
        elif token[0] == "*/":
            depth -= 1
    return False


def _refuse_defines(defines: Mapping[str, object] | None, file: str) -> None:
    if defines:
        raise InputError("only a Promela model has macros to define", Place(file), "leave out -D")
