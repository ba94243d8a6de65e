"""The table of commands, and the parser of the one that was chosen."""

from __future__ import annotations

import argparse
from importlib import import_module
from typing import Any, NoReturn

from lazymc.errors import InputError, closest, did_you_mean
from lazymc.version import VERSION

COMMANDS = {
    "check": ("check", "decide LTL formulas, assertions and deadlock on a model"),
    "explore": ("explore", "count the states of a model, without reductions"),
    "simulate": ("simulate", "take one run of a model, at random or step by step"),
    "replay": ("replay", "test whether a saved counterexample still fits a model"),
    "batch": ("batch", "run many checks, on local processes or a Dask cluster"),
    "sat": ("sat", "decide whether a formula can be true"),
    "valid": ("sat", "decide whether a formula is always true"),
    "implies": ("sat", "decide whether one formula implies another"),
    "equiv": ("sat", "decide whether two formulas mean the same"),
    "translate": ("translate", "write a formula's Büchi automaton"),
    "crosscheck": ("crosscheck", "compare verdicts with those of Spot and SPIN"),
    "gid": ("gid", "replay updates on a guided incremental digraph"),
    "regex": ("regex", "solve SMT-LIB constraints on regular expressions"),
    "completion": ("completion", "print a script for shell completion"),
}
"""For each command, its module and its summary."""

_BUILT_IN = ("assertions", "deadlock", "acceptance", "non-progress")
_EPILOG = """\
examples:
  lazymc check model.txt 'G F p'       decide a formula
  lazymc check protocol.pml            assertions, deadlock and the model's own claims
  lazymc check --help                  the flags of one command

exit status:
  0 all hold   1 a violation   2 bad input or usage   3 undecided   4 an internal error"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break with the next flag.
        settings.setdefault("allow_abbrev", False)
        settings.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        super().__init__(**settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(message, remedy=f"see '{self.prog} --help'")


def parser_for(command: str) -> argparse.ArgumentParser:
    """The command's parser. Its module finds the name in `parser.get_default("command")`."""
    name, summary = COMMANDS[command]
    module = import_module(f"lazymc.cli.{name}")
    parser = _Parser(prog=f"lazymc {command}", description=f"{summary[0].upper()}{summary[1:]}.")
    parser.set_defaults(command=command, run_command=module.run)
    module.configure(parser)
    return parser


def parse(argv: list[str]) -> argparse.Namespace:
    """Flags may come before, between or after the other arguments."""
    if argv[:1] == ["help"]:
        argv = [*argv[1:2], "--help"]
    if not argv or argv[0] not in COMMANDS:
        _without_command(argv)
    parser = parser_for(argv[0])
    # argparse can intermix neither subcommands nor what follows "--".
    plain = "--" in argv or any(action.nargs == argparse.PARSER for action in parser._actions)
    read = parser.parse_known_args if plain else parser.parse_known_intermixed_args
    args, extra = read(argv[1:], argparse.Namespace(words=argv[1:]))
    if extra:
        near = extra[0].startswith("--") and _meant_by(extra[0].partition("=")[0], parser)
        remedy = near or f"put a formula in quotes, or see '{parser.prog} --help'"
        raise InputError(f"unexpected argument '{extra[0]}'", remedy=remedy)
    return args


def _meant_by(unknown: str, parser: argparse.ArgumentParser) -> str:
    """A remedy for a flag that is misspelt, or is the value of another."""
    actions = [action for action in parser._actions if action.option_strings]
    word = unknown.lstrip("-")
    for action in actions:
        flag = action.option_strings[-1]
        values = action.choices or _BUILT_IN if flag in ("--order", "--fair", "--property") else ()
        if (value := unknown.removeprefix(flag).lstrip("-")) in values:
            return f"did you mean '{flag} {value}'?"
    flags = {flag.lstrip("-"): flag for action in actions for flag in action.option_strings}
    meant = closest(word, flags)
    return f"did you mean '{flags[meant]}'?" if meant else ""


def _without_command(argv: list[str]) -> NoReturn:
    listing = "\n".join(f"  {name:<12}{summary}" for name, (_, summary) in COMMANDS.items())
    parser = _Parser(
        prog="lazymc",
        usage="lazymc COMMAND [ARGUMENT ...]",
        description=f"A lazy LTL model checker.\n\ncommands:\n{listing}",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action="version", version=f"lazymc {VERSION}")
    parser.parse_known_args(argv[:1])
    if not argv:
        raise InputError("no command was given", remedy=f"choose one:\n{listing}")
    remedy = did_you_mean(argv[0], COMMANDS) or "start with a command; see 'lazymc --help'"
    raise InputError(f"there is no command '{argv[0]}'", remedy=remedy)
