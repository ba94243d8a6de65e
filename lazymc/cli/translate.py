"""`lazymc translate`: writes the Büchi automaton of a formula."""

from __future__ import annotations

import argparse
import re
import sys
from contextlib import suppress

from lazymc.automata.buchi import translate
from lazymc.automata.formats import as_dot, as_hoa, as_never_claim
from lazymc.cli.common import HOLDS, add_limit_flags, check_output, tell
from lazymc.cli.formulas import add_formula_arguments, formula_texts
from lazymc.errors import InputError, Place
from lazymc.limits import enforce
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import Term, atoms_of, negate
from lazymc.ltl.vocabulary import Vocabulary
from lazymc.outputs import write_whole

_FORMATS = {"hoa": as_hoa, "never": as_never_claim, "dot": as_dot}

_LIKE_PAST = re.compile(r"[YZOH]\(")

_EPILOG = """\
examples:
  lazymc translate 'G F p'                                   HOA
  lazymc translate --negate --format never 'G (x > 0)'       a claim for 'spin -N'
  lazymc translate --format dot 'p U q' | dot -Tsvg          a picture
  ltlcross -f 'p U q' 'lazymc translate %f > %O' ltl2tgba    beside Spot"""


class _AnyExpression(Vocabulary):
    expressions = True

    def takes_arguments(self, name: str, *, spaced: bool) -> bool:
        """Any name may be a macro of the model that the automaton is for."""
        return not spaced


def configure(parser: argparse.ArgumentParser) -> None:
    add_formula_arguments(parser)
    parser.add_argument("--format", choices=_FORMATS, default="hoa", help="default: hoa")
    parser.add_argument("--negate", action="store_true", help="accept the formula's violations")
    parser.add_argument("-o", dest="output", metavar="FILE", help="write to FILE, not to stdout")
    add_limit_flags(parser)
    parser.epilog = _EPILOG


def run(args: argparse.Namespace) -> int:
    if args.output:
        check_output(args.output, args.files)
    with enforce(timeout=args.timeout, max_memory=args.max_memory):
        [(text, place)] = formula_texts("translate", args.formulas, args.files, 1)
        formula = _parse(text, place, for_spin=args.format == "never")
        formula = negate(formula) if args.negate else formula
        automaton = translate(formula, args.max_states)
        lines = [f"{line}\n" for line in _FORMATS[args.format](automaton, str(formula))]
    if args.output:
        write_whole(args.output, lines)
    else:
        sys.stdout.writelines(lines)
    return HOLDS


def _parse(text: str, place: Place | None, *, for_spin: bool) -> Term:
    """Plain names come first, so that a quoted one stays exactly as it is, spaces and all."""
    if not for_spin:
        with suppress(InputError):
            return parse(text, place=place)
    formula = parse(text, _AnyExpression(), place=place)
    for name in {each[0]: None for each in atoms_of(formula) if _LIKE_PAST.match(each)}:
        tell(f"note: {name}(...) is read as a macro; for the past operator, write {name} (...)")
    return formula
