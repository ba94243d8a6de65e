"""`lazymc regex`: emptiness, inclusion and equivalence of patterns, and SMT-LIB scripts."""

from __future__ import annotations

import argparse
import json

from lazymc import regex
from lazymc.cli.common import HOLDS, UNDECIDED, VIOLATED, add_limit_flags, stop_reason, tell
from lazymc.errors import LimitReached
from lazymc.inputs import file_name, read_text
from lazymc.limits import enforce
from lazymc.outputs import printable
from lazymc.regex.smtlib.reader import quote, quote_symbol

_QUESTIONS = {
    "empty": (["PATTERN"], "whether no string matches", "empty"),
    "subset": (["LEFT", "RIGHT"], "whether every string of LEFT matches RIGHT", "subset"),
    "equiv": (["LEFT", "RIGHT"], "whether the same strings match both", "equivalent"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "examples:\n"
        "  lazymc regex empty '~(.*\\d.{100}) & (.\\d)'\n"
        "  lazymc regex subset '[a-z]+\\d' '\\w{2,}'\n"
        "  lazymc regex solve problem.smt2"
    )
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    for name, (operands, summary, _) in _QUESTIONS.items():
        question = actions.add_parser(name, help=summary, description=summary)
        for operand in operands:
            question.add_argument("patterns", action="append", metavar=operand)
    solve = actions.add_parser("solve", help="answer an SMT-LIB script: sat, unsat or unknown")
    solve.add_argument("file", metavar="FILE.smt2", help="- for stdin")
    for action in actions.choices.values():
        action.add_argument("--stats", action="store_true", help="also print the number of states")
        add_limit_flags(action)


def run(args: argparse.Namespace) -> int:
    try:
        with enforce(timeout=args.timeout, max_memory=args.max_memory):
            status, lines, states = _solve(args) if args.action == "solve" else _ask(args)
    except (LimitReached, KeyboardInterrupt, MemoryError) as stop:
        print("unknown")
        tell(stop_reason(stop))
        return UNDECIDED
    print(*map(printable, lines + [f"states: {states}"] * args.stats), sep="\n")
    return status


def _ask(args: argparse.Namespace) -> tuple[int, list[str], int]:
    answer: regex.Answer = getattr(regex, args.action)(*args.patterns, max_states=args.max_states)
    claim = _QUESTIONS[args.action][2]
    if answer.witness is None:
        return HOLDS, [claim], answer.states
    lines = [f"not {claim}", f"witness: {json.dumps(answer.witness)}"]
    if args.action == "equiv":
        side = "first" if regex.matches(args.patterns[0], answer.witness) else "second"
        lines.append(f"it matches only the {side} pattern")
    return VIOLATED, lines, answer.states


def _solve(args: argparse.Namespace) -> tuple[int, list[str], int]:
    script = read_text(args.file, verbatim=True)
    solutions = regex.solve(script, file=file_name(args.file), max_states=args.max_states)
    lines = []
    for solution in solutions:
        lines.append("sat" if solution else "unsat")
        for name, value in (solution.model or {}).items():
            is_text = isinstance(value, str)
            shown = f"String {quote(str(value))}" if is_text else f"Bool {json.dumps(value)}"
            lines.append(f"(define-fun {quote_symbol(name)} () {shown})")
    return HOLDS if solutions[-1] else VIOLATED, lines, sum(each.states for each in solutions)
