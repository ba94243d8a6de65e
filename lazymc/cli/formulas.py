"""Reads the formulas of the commands that take no model, from arguments or files."""

from __future__ import annotations

import argparse
import re

from lazymc.cli.common import tell
from lazymc.errors import InputError, Place
from lazymc.inputs import file_name, read_text

_SPLIT_AFTER_PAST = re.compile(r"(?<![\w.@:])[FGX]*([YZOH])\s+([URVWM]\w+)")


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
    texts: list[tuple[str, Place | None]] = [(word, None) for word in words]
    for file in files:
        texts.append((re.sub(r"(?m)^[ \t]*#.*", "", read_text(file)), Place(file_name(file), 1)))
    for text, _ in texts:
        for past, name in _SPLIT_AFTER_PAST.findall(re.sub(r'"[^"]*"', "", text))[:1]:
            tell(
                f"note: '{past} {name}' is read as '{past} {name[0]} {name[1:]}'; "
                f"for the past operator, write {past} ({name})"
            )
    return texts
