"""`lazymc sat`, `valid`, `implies` and `equiv`: decide formulas without a model."""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable, Sequence
from typing import NamedTuple

from lazymc.automata.satisfiability import Witness, find_witness
from lazymc.cli.common import HOLDS, UNDECIDED, VIOLATED, add_limit_flags, stop_reason, tell
from lazymc.cli.formulas import add_formula_arguments, formula_texts
from lazymc.errors import LimitReached
from lazymc.limits import enforce
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import Op, Term, apply, atom, atoms_of, conjoin, negate
from lazymc.outputs import printable


class _Question(NamedTuple):
    formulas: int
    goal: Callable[..., Term]
    """Builds the formula that a witness must satisfy."""
    with_witness: str
    without: str


_QUESTIONS = {
    "sat": _Question(1, lambda a: a, "sat", "unsat"),
    "valid": _Question(1, negate, "not valid", "valid"),
    "implies": _Question(2, lambda a, b: conjoin(a, negate(b)), "does not imply", "implies"),
    "equiv": _Question(2, lambda a, b: apply(Op.XOR, a, b), "not equivalent", "equivalent"),
}

_EPILOG = """\
examples:
  lazymc sat 'G F p & F G !q'          sat, then a word that satisfies it
  lazymc valid 'G p -> F p'            valid
  lazymc implies 'F p' 'G F p'         does not imply, then a word that shows why
  lazymc equiv 'F F p' 'F p'           equivalent

exit status:
  0 yes   1 no   2 bad input or usage   3 unknown   4 an internal error"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_formula_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_limit_flags(parser)
    parser.epilog = _EPILOG


def run(args: argparse.Namespace) -> int:
    command, words = args.command, args.formulas
    # In `lazymc sat valid`, with nothing more, `valid` is a proposition.
    if command == "sat" and words and words[0] in _QUESTIONS and (words[1:] or args.files):
        command, *words = words
    question = _QUESTIONS[command]
    try:
        with enforce(timeout=args.timeout, max_memory=args.max_memory):
            texts = formula_texts(command, words, args.files, question.formulas)
            formula = question.goal(*(parse(text, place=place) for text, place in texts))
            witness = find_witness(formula, args.max_states)
    except (LimitReached, KeyboardInterrupt, MemoryError) as stop:
        reason = stop_reason(stop)
        print(_as_json("unknown", reason=reason) if args.json else "unknown")
        tell(f"stopped: {reason}")
        return UNDECIDED
    answer = question.with_witness if witness else question.without
    if args.json:
        parts = witness._asdict().items() if witness else ()
        steps = {name: [sorted(step) for step in part] for name, part in parts}
        print(_as_json(answer, witness=steps or None))
    else:
        print(answer)
        if witness:
            print(printable(_as_word(witness, atoms_of(formula))))
    return HOLDS if bool(witness) == (command == "sat") else VIOLATED


def _as_json(answer: str, **more: object) -> str:
    return json.dumps({"format": 1, "answer": answer, **more})


def _as_word(witness: Witness, atoms: Sequence[str]) -> str:
    """In Spot's notation, which `autfilt --accept-word` reads."""
    spelt = {name: str(atom(name)) for name in atoms}

    def letter(step: frozenset[str]) -> str:
        return " & ".join("!" * (name not in step) + spelt[name] for name in atoms) or "true"

    cycle = "; ".join(map(letter, witness.cycle))
    return "; ".join([*map(letter, witness.prefix), f"cycle{{{cycle}}}"])
