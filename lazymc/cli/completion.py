"""`lazymc completion`: prints a script for shell completion."""

from __future__ import annotations

import argparse

import shtab

from lazymc.cli import common
from lazymc.cli.parser import COMMANDS, parser_for

_EXAMPLES = """\
examples:
  lazymc completion bash > ~/.local/share/bash-completion/completions/lazymc
  lazymc completion zsh > ~/.zfunc/_lazymc"""
_FILES = ("FILE", "MODEL", "RESULT", "JOBS", "TRACE")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.add_argument("shell", choices=shtab.SUPPORTED_SHELLS)


def run(args: argparse.Namespace) -> int:
    root = argparse.ArgumentParser(prog="lazymc")
    root.add_argument("--version", action="store_true", help="show the version")
    commands = root.add_subparsers()
    for name, (_, summary) in COMMANDS.items():
        parser = commands.add_parser(name, help=summary, parents=[parser_for(name)], add_help=False)
        _offer_files(parser)
    print(shtab.complete(root, args.shell))
    return common.HOLDS


def _offer_files(parser: argparse.ArgumentParser) -> None:
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for inner in action.choices.values():
                _offer_files(inner)
        elif str(action.metavar or action.dest).upper().startswith(_FILES):
            vars(action)["complete"] = shtab.FILE
