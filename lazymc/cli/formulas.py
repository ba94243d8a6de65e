"""Reads the formulas of the commands that take no model, from arguments or files."""

from __future__ import annotations

import argparse
import re

from lazymc.errors import InputError, Place
from lazymc.inputs import file_name, read_text


def add_formula_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("formulas", nargs="*", metavar="FORMULA", help="an LTL formula, in quotes")
    parser.add_argument(
        "-F",
        dest="files",
        action="append",
        default=[],
        metavar="FILE",
        help="a file with one formula, on any number of lines; - for stdin",
    )


def formula_texts(
    command: str, words: list[str], files: list[str], count: int
) -> list[tuple[str, Place | None]]:
    """Exactly `count` formulas, each with the place where it starts."""
    if words and files:
        remedy = "give them all as arguments, or each with -F"
        raise InputError("some formulas are arguments and some are files", remedy=remedy)
    if (given := len(words or files)) != count:
        wanted = "one formula" if count == 1 else "two formulas"
        example = " ".join(["'G F p'", "'F p'"][:count])
        remedy = f"put each formula in quotes: lazymc {command} {example}"
        raise InputError(f"'{command}' takes {wanted}, not {given}", remedy=remedy)
    return [(word, None) for word in words] or [
        (re.sub(r"(?m)^[ \t]*#.*", "", read_text(file)), Place(file_name(file), 1))
        for file in files
    ]
