"""`lazymc explore`: counts a model's reachable states."""

from __future__ import annotations

import argparse
import sys
from contextlib import redirect_stdout

import lazymc
from lazymc.cli import common
from lazymc.cli.progress import search_progress
from lazymc.outputs import printable
from lazymc.records import plain
from lazymc.report.json_format import dumps
from lazymc.report.style import counted, duration

_EXAMPLES = """\
examples:
  lazymc explore protocol.pml -D N=3
  lazymc explore protocol.pml --max-states 10M --json"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s MODEL [flags]"
    parser.epilog = _EXAMPLES
    common.add_model_arguments(parser)
    parser.add_argument("--threads", type=common.count, default=1, metavar="N", help="use N cores")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")
    common.add_limit_flags(parser)


def run(args: argparse.Namespace) -> int:
    with search_progress() as progress, redirect_stdout(sys.stderr):
        found = lazymc.explore(
            args.model,
            defines=common.defines_from(args),
            threads=args.threads,
            progress=progress,
            **common.limits_from(args),
        )
    if args.json:
        print(dumps({"complete": not found.reason} | plain(found)))
    else:
        if found.reason:
            print(printable(f"unknown: {found.reason}; so far:"))
        print(
            f"{counted(found.states, 'state')}, {counted(found.transitions, 'transition')}, "
            f"{counted(found.deadlocks, 'deadlock')} in {duration(found.seconds)}"
        )
        if found.faults:
            print("warning: some step hits a run-time fault; check --property assertions finds it")
    return common.UNDECIDED if found.reason else common.HOLDS
