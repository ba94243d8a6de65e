"""`lazymc replay`: tests saved counterexamples against a model."""

from __future__ import annotations

import argparse
from dataclasses import replace

import lazymc
from lazymc.cli import common
from lazymc.errors import InputError, Place, did_you_mean
from lazymc.frontends.model import Model
from lazymc.inputs import file_name, read_text
from lazymc.limits import enforce
from lazymc.load import load
from lazymc.outputs import printable
from lazymc.report.json_format import Run, read_run
from lazymc.results import Result

_EXAMPLES = """\
The saved -D values and fairness apply again; a -D given here overrides the saved one.

examples:
  lazymc check mutex.pml --json > result.json
  lazymc replay mutex.pml result.json

exit status:
  0 every saved counterexample is still one   1 one of them no longer is"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s MODEL RESULT.json [flags]"
    parser.epilog = _EXAMPLES
    common.add_model_arguments(parser)
    parser.add_argument("saved", metavar="RESULT", help="the output of 'lazymc check --json'")
    parser.add_argument("--property", metavar="NAME", help="replay this property's trace alone")
    parser.add_argument("--timeout", type=common.seconds, metavar="SECONDS", help="stop after this")


def run(args: argparse.Namespace) -> int:
    status = common.HOLDS
    with enforce(timeout=args.timeout):
        saved = read_run(read_text(args.saved, verbatim=True), file_name(args.saved))
        results = _chosen(saved, args.property, Place(file_name(args.saved)))
        model = load(args.model, {**saved.defines, **common.defines_from(args)})
        for result in results:
            outcome = lazymc.replay(model, _with_kind(result, model))
            if outcome.fits:
                print(printable(f"still a counterexample: {result.property}"))
                continue
            status = common.VIOLATED
            where = "" if outcome.step is None else f"step {outcome.step}: "
            print(printable(f"no longer fits: {result.property}"))
            print(printable(f"  {where}{outcome.reason}"))
    return status


def _chosen(saved: Run, name: str | None, place: Place) -> list[Result]:
    results = [result for result in saved.results if result.counterexample]
    if not results:
        raise InputError("the file has no counterexample", place, "only a violation saves one")
    chosen = [result for result in results if name in (None, result.property)]
    if not chosen:
        remedy = did_you_mean(name or "", (result.property for result in results))
        raise InputError(f"the file has no counterexample to '{name}'", place, remedy)
    return chosen


def _with_kind(result: Result, model: Model) -> Result:
    """Infers the kind of property, which a file with only the format's required keys lacks."""
    if result.kind != "formula" or result.formula:
        return result
    if result.property in ("assertions", "deadlock", *model.claim_names()):
        return replace(result, kind="named")
    return replace(result, kind="automaton") if result.property.endswith(".hoa") else result
