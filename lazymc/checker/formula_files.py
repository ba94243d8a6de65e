"""Files of formulas: one a line, or the XML of the Model Checking Contest."""

from __future__ import annotations

import os

from lazymc.checker.properties import Labelled
from lazymc.errors import InputError, Place
from lazymc.inputs import file_name, is_xml, read_text, tidy


def formulas_in(path: str | os.PathLike[str]) -> list[str | Labelled]:
    """What `-F` reads, for `check_all`."""
    return [formula for _, formula in numbered_formulas(path)]


def numbered_formulas(path: str | os.PathLike[str]) -> list[tuple[int, str | Labelled]]:
    """Each with the line on which it starts."""
    text, file = read_text(path, verbatim=True), file_name(path)
    if is_xml(text):
        from lazymc.petri.reading.contest import read_properties

        return [
            (line, Labelled(name, formula)) for name, formula, line in read_properties(text, file)
        ]
    lines = enumerate(map(str.strip, tidy(text).split("\n")), 1)
    if formulas := [(n, line) for n, line in lines if line and not line.startswith(("#", "//"))]:
        return [*formulas]
    raise InputError("the file has no formula", Place(file), "write one a line")
