"""`lazymc gid replay`: classifies the states of a saved trace of updates."""

from __future__ import annotations

import argparse
import json

from lazymc.cli.common import HOLDS, seconds
from lazymc.errors import InputError, Place
from lazymc.gid import ALGORITHMS, Gid, InvalidUpdate, NotGuided, Status
from lazymc.gid.trace import read_trace
from lazymc.inputs import file_name
from lazymc.limits import enforce

_ORDER = (Status.LIVE, Status.DEAD, Status.UNKNOWN, Status.OPEN)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "examples:\n"
        "  lazymc check model.txt 'G F p' --export-trace trace.json\n"
        "  lazymc gid replay trace.json --algorithm log --json"
    )
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    replay = actions.add_parser("replay", help="classify the states of a trace of updates")
    replay.add_argument("trace", metavar="TRACE.json", help="a list of updates; - for stdin")
    replay.add_argument("--algorithm", choices=ALGORITHMS, default="lazy", help="default: lazy")
    replay.add_argument("--json", action="store_true", help="list the states, not just counts")
    replay.add_argument("--timeout", type=seconds, metavar="SECONDS", help="stop after this long")


def run(args: argparse.Namespace) -> int:
    with enforce(timeout=args.timeout):
        graph: Gid[int] = Gid(args.algorithm)
        try:
            graph.update(read_trace(args.trace))
        except InvalidUpdate as error:
            remedy = "use --algorithm lazy" if isinstance(error, NotGuided) else "close it later"
            raise InputError(str(error), Place(file_name(args.trace)), remedy) from None
        states = graph.classification()
    if args.json:
        print(json.dumps({status.value: sorted(states[status]) for status in _ORDER}))
    else:
        print(", ".join(f"{len(states[status])} {status}" for status in _ORDER))
    return HOLDS
