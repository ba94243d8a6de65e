"""`lazymc check`: decides properties of a model, and prints the results."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import replace

import lazymc
from lazymc.checker.formula_files import numbered_formulas
from lazymc.checker.properties import Asked
from lazymc.cli import common
from lazymc.cli.progress import search_progress
from lazymc.errors import InputError, Place
from lazymc.inputs import file_name
from lazymc.outputs import write_whole
from lazymc.report.style import terminal_style
from lazymc.results import Result, overall

_PROPERTY_FLAGS = ("--property", "--automaton", "-F")
_EXAMPLES = """\
With no property, a Promela model is checked for assertions, deadlock and its own claims.

examples:
  lazymc check model.txt 'G F p' 'G (req -> F grant)'
  lazymc check mutex.pml -D N=3 --property deadlock --stats
  lazymc check mutex.pml 'G (P[0]@wait -> F P[0]@cs)' --fair weak --report report.html
  lazymc check mutex.pml 'F (P[0]@cs && waiting == 2)' --witness --shortest
  lazymc check relay.py:Relay 'F delivered' -D messages=3 --fair weak

exit status:
  0 all hold   1 a violation   2 bad input or usage   3 undecided   4 an internal error"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s MODEL [FORMULA ...] [flags]"
    parser.epilog = _EXAMPLES
    common.add_model_arguments(parser)
    parser.add_argument("formulas", nargs="*", default=[], metavar="FORMULA", help="LTL, in quotes")

    group = parser.add_argument_group("more properties (each flag may be repeated)")
    for flag, value, meaning in (
        ("--property", "NAME", "assertions, deadlock, non-progress, or a claim of the model"),
        ("-F", "FILE", "formulas, one a line, or in the XML of the Model Checking Contest"),
        ("--automaton", "FILE", "a HOA automaton for the runs that violate a property"),
    ):
        group.add_argument(flag, action="append", default=[], metavar=value, help=meaning)

    add = parser.add_argument_group("traces").add_argument
    add("--shortest", action="store_true", help="search on until a trace is a shortest one")
    add(
        "--all", action="store_true", help="show each failing assertion, fault and kind of deadlock"
    )
    add("--witness", action="store_true", help="ask whether some run satisfies each formula")

    common.add_search_flags(parser)
    parser.add_argument(
        "--fair-step",
        action="append",
        default=[],
        metavar="NAME=KIND",
        help="assume weak or strong fairness for the steps of a Python model with this name",
    )
    common.add_limit_flags(parser)

    add = parser.add_argument_group("large searches").add_argument
    add(
        "--bitstate",
        type=common.small_size,
        metavar="SIZE",
        help="hunt for bugs in this much memory; it proves nothing",
    )
    add("--checkpoint", metavar="FILE", help="save the search here, and resume it if FILE exists")
    add("--cluster", metavar="ADDRESS", help="spread one exact search over a Dask cluster")

    add = parser.add_argument_group("output").add_argument
    add("--stats", action="store_true", help="show the pruning statistics")
    add("--compare", action="store_true", help="measure what pruning and each reduction save")
    add("--full-trace", action="store_true", help="do not shorten long counterexamples and lists")
    add("--json", action="store_true", help="print one JSON object instead of text")
    add("--contest", action="store_true", help="print the Model Checking Contest's FORMULA lines")
    add("--report", metavar="FILE", help="also write a report, as one offline HTML file")
    add("--export-trace", metavar="FILE", help="save the GID's updates, for 'lazymc gid replay'")


def run(args: argparse.Namespace) -> int:
    defines = common.defines_from(args)
    inputs = [args.model, *args.F, *args.automaton]
    if inputs.count("-") > 1:
        raise InputError("standard input can be read only once", remedy="name a file instead")
    if args.contest and args.witness:
        raise InputError("the contest's lines are about all runs", remedy="leave out --witness")
    for output in (args.report, args.export_trace, args.checkpoint):
        if output is not None:
            common.check_output(output, inputs)
    results = _check(args, defines)
    try:
        _print(results, args, defines)
    finally:
        # The search may have taken hours: a closed pipe must not lose its report too.
        if args.report is not None:
            from lazymc.report.page import report_page

            write_whole(args.report, report_page(results, file_name(args.model), defines))
    return common.STATUS[overall([result.verdict for result in results])]


def _check(args: argparse.Namespace, defines: dict[str, str]) -> list[Result]:
    places: dict[str, Place] = {}
    properties = list(_properties(args, places))
    try:
        # What a Python model prints must not get into the results.
        with search_progress() as progress, redirect_stdout(sys.stderr):
            return lazymc.check_all(
                args.model,
                properties,
                defines=defines,
                shortest=args.shortest,
                all=args.all,
                witness=args.witness,
                bitstate=args.bitstate,
                checkpoint=args.checkpoint,
                cluster=args.cluster,
                compare=args.compare,
                graph=args.report is not None,
                export_trace=args.export_trace,
                progress=progress,
                fair_steps=_fair_steps(args),
                **common.search_options(args),
                **common.limits_from(args),
            )
    except InputError as error:
        if error.place and not error.place.file and (origin := places.get(error.place.text)):
            error.place = replace(error.place, file=origin.file, line=origin.line)
        elif len(args.formulas) > 1 and error.place and error.place.text in ("G", "F", "X", "[]"):
            error.remedy = "put the whole formula in quotes"
        raise


def _fair_steps(args: argparse.Namespace) -> dict[str, str]:
    picks = {}
    for pick in args.fair_step:
        name, _, kind = pick.rpartition("=")
        if not name or kind not in ("weak", "strong"):
            remedy = "write --fair-step NAME=weak or --fair-step NAME=strong"
            raise InputError(f"'{pick}' does not say which fairness", remedy=remedy)
        picks[name] = kind
    return picks


def _properties(args: argparse.Namespace, places: dict[str, Place]) -> Iterator[Asked]:
    """The properties in the order typed. Records in `places` where each `-F` formula is."""
    for flag, value in _in_order_typed(args):
        if flag == "--property":
            yield lazymc.Named(value)
        elif flag == "--automaton":
            yield lazymc.NegatedAutomaton(value)
        elif flag == "-F":
            for number, asked in numbered_formulas(value):
                formula = asked if isinstance(asked, str) else asked.formula
                places.setdefault(formula, Place(file_name(value), number))
                yield asked
        else:
            yield value


def _in_order_typed(args: argparse.Namespace) -> Iterator[tuple[str, str]]:
    """argparse keeps the order within each flag, but not between the flags and the formulas."""
    pending = {flag: list(getattr(args, flag.lstrip("-"))) for flag in _PROPERTY_FLAGS}
    pending[""] = list(args.formulas)
    words = iter(args.words)
    for word in words:
        flag = next((flag for flag in _PROPERTY_FLAGS if word.startswith(flag)), "")
        if pending[flag] and (flag or word == pending[""][0]):
            yield flag, pending[flag].pop(0)
        if word in _PROPERTY_FLAGS:
            next(words, None)
    yield from ((flag, value) for flag, values in pending.items() for value in values)


def _print(results: list[Result], args: argparse.Namespace, defines: dict[str, str]) -> None:
    if args.json:
        from lazymc.report.json_format import Run, write_run

        print(write_run(Run(tuple(results), file_name(args.model), defines)))
    elif args.contest:
        from lazymc.report.contest import contest_line

        sys.stdout.writelines(contest_line(result) + "\n" for result in results)
    else:
        from lazymc.report.text import report_lines

        style = terminal_style(sys.stdout, stats=args.stats, full=args.full_trace)
        sys.stdout.writelines(line + "\n" for line in report_lines(results, style))
    sys.stdout.flush()
