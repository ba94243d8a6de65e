"""What the commands share: exit statuses, flags, and messages on standard error."""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeVar, get_args

from lazymc import quantities
from lazymc.errors import InputError, Place
from lazymc.inputs import python_name
from lazymc.options import SWITCHES, CycleTest, Fairness, Order
from lazymc.outputs import check_writable, printable

_T = TypeVar("_T")

HOLDS = 0
VIOLATED = 1
BAD_INPUT = 2
UNDECIDED = 3
INTERNAL = 4
STATUS = {"holds": HOLDS, "violated": VIOLATED, "unknown": UNDECIDED}
"""The exit status of each verdict."""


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


def limits_from(args: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in ("timeout", "max_states", "max_memory")}


def add_search_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("search").add_argument
    add("--fair", choices=get_args(Fairness), help="assume fairness to processes or named steps")
    add("--order", choices=get_args(Order), default="guided", help="the search order")
    add("--seed", type=int, metavar="N", help="seed the random order, or shuffle the guided one")
    add("--gid", choices=get_args(CycleTest), help="the GID's cycle test")
    add("--no-prune", action="store_true", help="do not prune with guides")
    add("--no-reduce", action="store_true", help="turn off state-space reductions")
    add("--no-slice", action="store_true", help="keep the data that decides nothing")
    add("--no-symmetry", action="store_true", help="do not permute identical processes")
    add("--threads", type=count, default=1, metavar="N", help="search on N cores")


def search_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `Options` that `add_search_flags` stands for."""
    options = {name: getattr(args, name) for name in ("fair", "order", "seed", "gid", "threads")}
    return options | {name: not getattr(args, f"no_{name}") for name in SWITCHES}


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        metavar="MODEL",
        help="Promela, PNML, Kripke text, HOA, - for stdin, or FILE.py:Name, which is run",
    )
    parser.add_argument(
        "-D",
        dest="defines",
        action="append",
        default=[],
        metavar="NAME[=VALUE]",
        help="define a macro of a Promela model, or an argument of a Python one",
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
        other = (python_name(other) or [other])[0]
        if os.path.isfile(path) and os.path.isfile(other) and os.path.samefile(path, other):
            raise InputError("this would overwrite an input", Place(path), "choose another name")


def tell(message: str) -> None:
    """Writes to standard error, if anything can be written there."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr, flush=True)


def stop_reason(stop: BaseException) -> str:
    reasons = {KeyboardInterrupt: "interrupted", MemoryError: "out of memory"}
    return next((text for kind, text in reasons.items() if isinstance(stop, kind)), str(stop))


def _flag_type(read: Callable[[str], _T]) -> Callable[[str], _T]:
    """`read` as an argparse type, so that its error message names the flag."""

    def convert(text: str) -> _T:
        try:
            return read(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(error.cause) from None

    return convert


seconds = _flag_type(quantities.seconds)
count = _flag_type(quantities.count)
size = _flag_type(quantities.size)
small_size = _flag_type(lambda text: quantities.size(text, least=1))
