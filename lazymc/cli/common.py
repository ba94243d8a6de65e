"""What the commands share: exit statuses, flags, and messages on standard error."""

from __future__ import annotations

import argparse
import math
import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TypedDict

from lazymc.errors import InputError, Place
from lazymc.outputs import check_writable, printable

HOLDS = 0
VIOLATED = 1
BAD_INPUT = 2
UNDECIDED = 3
INTERNAL = 4
STATUS = {
    "holds": HOLDS,
    "sat": HOLDS,
    "violated": VIOLATED,
    "unsat": VIOLATED,
    "unknown": UNDECIDED,
}
"""The exit status of each answer."""


class Limits(TypedDict):
    timeout: float | None
    max_states: int | None
    max_memory: int | None


def add_limit_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("limits (reaching one gives 'unknown', and exit status 3)")
    group.add_argument("--timeout", type=seconds, metavar="SECONDS", help="stop after this long")
    group.add_argument("--max-states", type=count, metavar="N", help="expand at most N states")
    group.add_argument(
        "--max-memory",
        type=size,
        metavar="SIZE",
        help="such as 500M or 4G (default: somewhat below what the machine allows)",
    )


def limits_from(args: argparse.Namespace) -> Limits:
    return Limits(timeout=args.timeout, max_states=args.max_states, max_memory=args.max_memory)


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="Promela, Kripke text or HOA; - for stdin")
    parser.add_argument(
        "-D",
        dest="defines",
        action="append",
        default=[],
        metavar="NAME[=VALUE]",
        help="define a macro of a Promela model",
    )


def defines_from(args: argparse.Namespace) -> dict[str, str]:
    defines = {}
    for define in args.defines:
        name, equals, value = define.partition("=")
        if not re.fullmatch(r"[A-Za-z_]\w*(\([\w, ]*\))?", name) or "\n" in value:
            raise InputError(f"cannot define '{define}'", remedy="write -D NAME or -D NAME=VALUE")
        defines[name] = value if equals else "1"
    return defines


def check_output(path: str, inputs: Iterable[str]) -> None:
    """Refuses, before any work, an output that cannot be written or would destroy an input."""
    check_writable(path)
    for other in inputs:
        if os.path.isfile(path) and os.path.isfile(other) and os.path.samefile(path, other):
            raise InputError("this would overwrite an input", Place(path), "choose another name")


def tell(message: str) -> None:
    """Writes to standard error, if anything can be written there."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


def seconds(text: str) -> float:
    return _quantity(text, {"": 1, "s": 1, "m": 60, "h": 3600}, "a time, such as 30, 0.5 or 2h")


def count(text: str) -> int:
    value = _quantity(text, {"": 1, "k": 10**3, "m": 10**6}, "a count, such as 8, 1e6 or 20M")
    if abs(value - round(value)) > value * 1e-12:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number")
    return round(value)


def size(text: str) -> int:
    units = {"": 1, "b": 1} | {
        prefix + suffix: 1024**power
        for power, prefix in enumerate("kmgt", 1)
        for suffix in ("", "b", "ib")
    }
    value = int(_quantity(text, units, "a size, such as 500M or 4G"))
    if value < 1 << 20:
        raise argparse.ArgumentTypeError(f"'{text}' is less than 1M; give a unit, as in 500M or 4G")
    return value


def _quantity(text: str, units: dict[str, int], expected: str) -> float:
    number = text.lower().rstrip("bghikmst")
    try:
        value = float(number) * units[text.lower()[len(number) :]]
    except (ValueError, KeyError):
        value = math.nan
    if not 0 < value < 2**62:
        raise argparse.ArgumentTypeError(f"'{text}' is not {expected}")
    return value
