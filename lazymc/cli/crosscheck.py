"""`lazymc crosscheck`: compares verdicts with Spot's and SPIN's, on one model or random cases."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator
from typing import Any, get_args

from lazymc.checker.properties import Named
from lazymc.cli import common
from lazymc.cli.progress import status_line
from lazymc.errors import InputError, Place
from lazymc.inputs import file_name, read_text
from lazymc.load import language_of
from lazymc.options import Options
from lazymc.oracles.answers import Comparison, Question, Twin
from lazymc.oracles.campaign import Plan, Tally, run_campaign
from lazymc.oracles.cases import Kind
from lazymc.oracles.compare import Budget, Oracle, compare, missing
from lazymc.oracles.random_operators import Operators
from lazymc.oracles.workers import converse
from lazymc.outputs import printable
from lazymc.records import plain
from lazymc.report.json_format import dumps
from lazymc.report.style import counted, duration, table

_STATUS = {"agree": 0, "disagree": 1, "undecided": common.UNDECIDED}
_VERDICTS = ("holds", "violated", "unknown")
_MOST_JOBS = 256
_EXAMPLES = """\
examples:
  lazymc crosscheck model.txt 'G F p'
  lazymc crosscheck mutex.pml --property deadlock --oracle spin
  lazymc crosscheck --random 10000 --seed 1 --jobs 4

exit status:
  0 all agreed   1 a disagreement   2 bad input or usage   3 a tool gave no verdict"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s (MODEL FORMULA | MODEL --property NAME | --random N) [flags]"
    parser.epilog = _EXAMPLES
    common.add_model_arguments(parser)
    model = next(action for action in parser._actions if action.dest == "model")
    model.nargs, model.required = "?", False
    add = parser.add_argument
    add("formula", nargs="?", metavar="FORMULA", help="LTL, in quotes")
    add("--property", metavar="NAME", help="assertions, deadlock, or a claim of the model")
    add(
        "--oracle",
        action="append",
        choices=get_args(Oracle),
        help="whom to ask; may be repeated (default: Spot, and for a Promela MODEL SPIN too)",
    )
    add(
        "--timeout",
        type=common.seconds,
        default=Budget.seconds,
        metavar="SECONDS",
        help="for each tool, on each question (default: %(default)s)",
    )
    add(
        "--max-states",
        type=common.count,
        metavar="N",
        help=f"the largest model to hand to Spot (default: {Budget.states:,})",
    )
    add("--json", action="store_true", help="print one JSON object instead of text")
    common.add_search_flags(parser)

    add = parser.add_argument_group("further checks of one question").add_argument
    add("--vary", action="store_true", help="ask again under each flag that should not matter")
    add(
        "--beside",
        action="append",
        metavar="PROPERTY",
        help="ask again beside this formula or named property; may be repeated",
    )
    add("--eager", action="store_true", help="start guides, threads and side searches at once")
    add("--twin", metavar="FILE", help="give the oracles this plainer text of the model")
    add("--twin-formula", metavar="FORMULA", help="the property, as it reads in the twin")

    add = parser.add_argument_group("a campaign (--seed chooses its cases)").add_argument
    add("--random", type=common.count, metavar="N", help="try N random cases")
    add("--kind", action="append", choices=get_args(Kind), help="only such models; may be repeated")
    add(
        "--operators",
        action="append",
        choices=get_args(Operators),
        help="put past operators, or PSL and bounds, into each formula; may be repeated",
    )
    add("--jobs", type=common.count, metavar="N", help="run N cases at a time")
    add("--save", metavar="FOLDER", help=f"for the cases that fail (default: {Plan.folder})")


def run(args: argparse.Namespace) -> int:
    return _one_question(args) if args.random is None else _campaign(args)


def _one_question(args: argparse.Namespace) -> int:
    if args.model is None or (args.formula is None) == (args.property is None):
        remedy = "give MODEL FORMULA, or MODEL --property NAME, or --random N"
        raise InputError("crosscheck needs a model and exactly one property", remedy=remedy)
    if args.kind or args.operators or args.jobs or args.save:
        cause = "--kind, --operators, --jobs and --save are for a campaign"
        raise InputError(cause, remedy="add --random N")
    if args.twin_formula and not args.twin:
        raise InputError("--twin-formula needs a twin", remedy="add --twin FILE")
    question = Question(
        read_text(args.model),
        file_name(args.model),
        args.formula if args.property is None else Named(args.property),
        Options(**common.search_options(args)),
        tuple(common.defines_from(args).items()),
        on_disk=args.model != "-" and os.path.isfile(args.model),
        twin=Twin(read_text(args.twin), args.twin_formula) if args.twin else None,
        beside=tuple(args.beside or ()),
        vary=args.vary,
        eager=args.eager,
    )
    budget = Budget(args.timeout, args.max_states or Budget.states)
    (found,) = converse([compare(question, _oracles(args, question), budget)])
    if args.json:
        asked = args.formula if args.property is None else args.property
        print(dumps({"model": question.file, "property": asked} | plain(found)))
    else:
        print(*_comparison_lines(found), sep="\n")
    return _STATUS[found.outcome]


def _oracles(args: argparse.Namespace, question: Question) -> list[Oracle]:
    promela = language_of(question.text) == "promela"
    if args.oracle:
        if "spin" in args.oracle and not promela:
            raise InputError("SPIN reads only Promela", Place(question.file), "use --oracle spot")
        return list(dict.fromkeys(args.oracle))
    if promela and (advice := missing("spin")):
        common.tell(f"note: {advice}")
        return ["spot"]
    return ["spot", "spin"] if promela else ["spot"]


def _comparison_lines(found: Comparison) -> Iterator[str]:
    rows = [["", "verdict", "model states", "automaton states", "product states", "search"]]
    for answer in found.answers:
        sizes = answer.model_states, answer.automaton_states, answer.product_states
        cells = ["-" if size is None else f"{size:,}" for size in sizes]
        seconds = "-" if answer.seconds is None else duration(answer.seconds)
        rows.append([answer.tool, answer.verdict, *cells, seconds])
    yield from table(rows, "<<>>>>")
    for answer in found.answers:
        if answer.reason and answer.reason not in (found.reason + found.detail):
            yield printable(f"{answer.tool}: {answer.reason}")
    yield _conclusion(found)


def _conclusion(found: Comparison) -> str:
    parts = found.outcome, found.reason, found.detail.partition("\n")[0]
    return printable(": ".join(filter(None, parts)))


def _campaign(args: argparse.Namespace) -> int:
    plan = _plan(args)
    with status_line() as show:

        def progress(tally: Tally) -> None:
            if show and tally.outcomes.total() % 20 == 1:
                show(_summary(plan, tally))

        tally = run_campaign(plan, progress)
    outcome = "agree" if tally.outcomes["agree"] == plan.cases else "undecided"
    outcome = "disagree" if tally.outcomes["disagree"] else outcome
    if args.json:
        print(dumps({"outcome": outcome} | _campaign_fields(plan, tally)))
    else:
        print(*_campaign_lines(plan, tally), sep="\n")
    return _STATUS[outcome]


def _plan(args: argparse.Namespace) -> Plan:
    own_choices = Options(**common.search_options(args)) != Options(seed=args.seed)
    further = args.vary or args.beside or args.eager or args.twin or args.twin_formula
    if own_choices or further or args.model or args.property or args.defines or args.max_states:
        cause = "a campaign draws its own models, properties and search flags"
        raise InputError(cause, remedy="leave them out, or leave out --random")
    if (args.jobs or 1) > _MOST_JOBS:
        raise InputError(f"{args.jobs} jobs are too many", remedy=f"use at most {_MOST_JOBS}")
    kinds = [kind for kind in get_args(Kind) if kind in (args.kind or [kind])]
    spin = "spin" in (args.oracle or ())
    if spin and "promela" not in kinds:
        raise InputError("SPIN reads only Promela", remedy="add --kind promela")
    if advice := missing("spot") or (spin and missing("spin")):
        raise InputError("an oracle is missing", remedy=advice)
    folder = args.save or Plan.folder
    _check_folder(folder)
    operators = sorted(set(args.operators or ()))
    if spin and operators:
        raise InputError("SPIN has none of these operators", remedy="leave out --oracle spin")
    seed, jobs = args.seed or 0, args.jobs or 1
    return Plan(args.random, seed, kinds, spin, folder, args.timeout, jobs, operators)


def _check_folder(folder: str) -> None:
    """It is made only if a case fails, and by then the campaign may have run for hours."""
    nearest = os.path.abspath(folder)
    while not os.path.lexists(nearest):
        nearest = os.path.dirname(nearest)
    if not (os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)):
        raise InputError("cases cannot be saved here", Place(folder), "name a folder with --save")


def _summary(plan: Plan, tally: Tally) -> str:
    done = tally.outcomes
    of = "" if done.total() == plan.cases else f"{done.total():,} of "
    return (
        f"{of}{counted(plan.cases, 'case')} from seed {plan.seed}: {done['agree']:,} agree, "
        f"{done['disagree']:,} disagree, {done['undecided']:,} undecided"
    )


def _by_feature(tally: Tally) -> dict[str, dict[str, dict[str, int]]]:
    found: dict[str, dict[str, dict[str, int]]] = {}
    for feature, value, _ in sorted(tally.agreed):
        counts = {verdict: tally.agreed[feature, value, verdict] for verdict in _VERDICTS}
        found.setdefault(feature, {})[value] = counts
    return found


def _campaign_lines(plan: Plan, tally: Tally) -> Iterator[str]:
    rows = [["agreed on", "", *_VERDICTS]]
    for feature, values in _by_feature(tally).items():
        for index, (value, counts) in enumerate(values.items()):
            rows.append(["" if index else feature, value, *(f"{n:,}" for n in counts.values())])
    if tally.agreed:
        yield from [*table(rows, "<<>>>"), ""]
    for finding in tally.findings:
        yield f"case {finding.number}: {_conclusion(finding.comparison)}"
        yield printable(f"  {finding.command}")
    if tally.reason:
        yield f"stopped early: {tally.reason}"
    yield f"{_summary(plan, tally)}, in {duration(tally.seconds)}"


def _campaign_fields(plan: Plan, tally: Tally) -> dict[str, Any]:
    return {
        "cases": plan.cases,
        "seed": plan.seed,
        **{outcome: tally.outcomes[outcome] for outcome in _STATUS},
        "reason": tally.reason,
        "seconds": tally.seconds,
        "agreed_on": _by_feature(tally),
        "findings": plain(tally.findings),
    }
