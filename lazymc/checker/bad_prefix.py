"""Cuts a violating run at the first state after which nothing can make up for the violation.

For a formula that is its shortest *informative* prefix (Kupferman and Vardi, 2001): the one that
refutes it whatever its subformulas are later. For an automaton, it is where that can first be in a
state that accepts everything.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain, cycle, islice

from lazymc.automata.base import Automaton
from lazymc.checker.properties import Property
from lazymc.checker.runs import Run
from lazymc.frontends.model import Model, Move
from lazymc.ltl.lasso import refuted_by
from lazymc.ltl.terms import MATCHING, SERE, Term, subterms

_GROWTH = 16
_MOST_UNROLLED = 1_000_000
"""The most atoms to evaluate in the rounds of a cycle after the second."""


def cut(prop: Property, run: Run) -> Run:
    """The run itself, if it has no bad prefix."""
    if prop.watched:
        # A reduced space may take further steps in one with the step that fails.
        flagged = (k for k, move in enumerate(run.prefix, 1) if move.flags & prop.watched)
        return Run(run.prefix[: next(flagged, None)])
    if not prop.stutter:
        return run
    atoms = prop.atoms
    prefix, loop = run.word(prop.model, atoms)
    # Each round of the cycle can take the formula at least one operator further.
    rounds = 1 + (len(prop.violations()) if prop.formula is None else _depth(prop.formula))
    rounds = min(rounds, 2 + _MOST_UNROLLED // (1 + len(loop) * len(atoms)))
    word = prefix + loop * rounds
    if prop.formula is None:
        length = discharged_after(prop.violations(), word)
    else:
        length = _refuted_after(prop.formula, word, len(prefix) + 2 * len(loop))
    return run if length is None else Run(_unrolled(prop.model, run, length))


def discharged_after(automaton: Automaton, word: Iterable[set[str]]) -> int | None:
    """After how many letters the automaton can first be in a universal state."""
    states, step = set(automaton.initial), cache(automaton.step)
    for length, letter in enumerate(letters(automaton, word), 1):
        states = {target for state in states for target, _ in step(state, letter)}
        if any(map(automaton.is_universal, states)):
            return length
    return None


def letters(automaton: Automaton, word: Iterable[set[str]]) -> list[int]:
    atoms = list(enumerate(automaton.atoms))
    return [sum(1 << bit for bit, atom in atoms if atom in true) for true in word]


def _refuted_after(formula: Term, word: Sequence[set[str]], shown: int) -> int | None:
    """The first `shown` letters are tried first."""

    def is_bad(length: int) -> bool:
        return refuted_by(formula, word[:length])

    good, length = 0, min(len(word), shown)
    while not is_bad(length):
        if length == len(word):
            return None
        good, length = length, min(len(word), _GROWTH * length)
    if length == good + 1 or not is_bad(length - 1):
        return length
    return bisect_left(range(length), True, lo=good + 1, key=is_bad)


def _depth(formula: Term) -> int:
    """How deep its temporal operators would be nested with each bound and SERE written out."""
    depths: dict[Term, int] = {}
    for term in subterms(formula):
        inner, count = [depths[arg] for arg in term.args], max(filter(None, (1, *term.bounds)))
        if term.op in SERE or term.op in MATCHING:
            depths[term] = count * (len(inner) + sum(inner))
        else:
            depths[term] = count * term.temporal + max(inner, default=0)
    return depths[formula]


def _unrolled(model: Model, run: Run, length: int) -> list[Move]:
    """The first moves of the run. A later round may have other values in what decides nothing."""
    moves = list(islice(chain(run.prefix, run.cycle), length))
    for same in islice(cycle(run.cycle), length - len(moves)):
        wanted = model.relevant_part(same.target)
        following = model.moves(moves[-1].target)
        alike = [move for move in following if model.relevant_part(move.target) == wanted]
        moves.append(same if same in alike else alike[0])
    return moves
