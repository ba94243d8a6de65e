"""Checks that a run of the model violates a property, apart from the search that found it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import and_, or_
from typing import Any

from lazymc.automata.base import Automaton
from lazymc.checker.properties import Property
from lazymc.checker.runs import Run
from lazymc.frontends.model import FAULT, STUTTER, Model, Move, StateSpace, Successor
from lazymc.ltl.lasso import holds_on, refuted_by
from lazymc.ltl.terms import atoms_of
from lazymc.options import Fairness, Options
from lazymc.search.run import Search
from lazymc.search.task import Task


def objection(model: Model, prop: Property, run: Run, fair: Fairness | None) -> str:
    """Why `run` is no counterexample to `prop`, or "" if it is one."""
    if prop.watched:
        if any(move.flags & prop.watched for move in run.prefix):
            return ""
        return "the run ends in no deadlock" if prop.name == "deadlock" else "no assertion fails"
    if any(move.flags & FAULT for move in (*run.prefix, *run.cycle)):
        return "a step hits a run-time fault"
    if not run.cycle and (fair or model.fair_sets or not prop.stutter):
        return "the run has no cycle"
    if not prop.stutter and any(move.flags & STUTTER for move in run.cycle):
        return "the run ends, and such a run does not count for this property"
    if (_marks(run) + 1) % (1 << model.fair_sets):
        return "the cycle misses one of the model's fairness sets"
    if fair and (names := starved(model, run, fair)):
        return f"the cycle is not fair to {', '.join(names)}"
    return "" if _violates(model, prop, run) else "the run satisfies the property"


def starved(model: Model, run: Run, fair: Fairness) -> list[str]:
    """The processes that never move in the cycle, though this kind of fairness says they must."""
    states = run.cycle_states()
    enabled = [reduce(or_, (move.marks for move in model.moves(state))) for state in states]
    waiting = reduce(and_ if fair == "weak" else or_, enabled) & ~_marks(run)
    return [
        model.process_name(next(s for s, e in zip(states, enabled, strict=True) if e >> p & 1), p)
        for p in range(waiting.bit_length())
        if waiting >> p & 1
    ]


def _marks(run: Run) -> int:
    return reduce(or_, (move.marks for move in run.cycle), 0)


def _violates(model: Model, prop: Property, run: Run) -> bool:
    if prop.formula is None:
        automaton = prop.violations()
        prefix, cycle = run.word(model, automaton.atoms)
        return _accepts(automaton, prefix, cycle) if cycle else _is_bad(model, prop, prefix)
    prefix, cycle = run.word(model, atoms_of(prop.formula))
    if cycle:
        return not holds_on(prop.formula, prefix, cycle)
    # The automaton can show that a prefix is bad where three-valued evaluation cannot. Then one
    # continuation of the prefix is evaluated as a cross-check.
    return refuted_by(prop.formula, prefix) or (
        _is_bad(model, prop, prefix) and not holds_on(prop.formula, prefix, prefix[-1:])
    )


def _is_bad(model: Model, prop: Property, prefix: Sequence[set[str]]) -> bool:
    """For a stutter-invariant property, the automaton may show it with fewer repeated letters."""
    from lazymc.checker.stuttering import for_reduced_space

    automaton = prop.violations()
    return _discharged(automaton, prefix) or _discharged(
        for_reduced_space(model, automaton, prop.formula)[0], prefix
    )


def _letters(automaton: Automaton, word: Sequence[set[str]]) -> list[int]:
    atoms = list(enumerate(automaton.atoms))
    return [sum(1 << bit for bit, atom in atoms if atom in true) for true in word]


def _discharged(automaton: Automaton, prefix: Sequence[set[str]]) -> bool:
    states = set(automaton.initial)
    for letter in _letters(automaton, prefix):
        states = {target for state in states for target, _ in automaton.step(state, letter)}
        if any(map(automaton.is_universal, states)):
            return True
    return False


def _accepts(automaton: Automaton, prefix: list[set[str]], cycle: list[set[str]]) -> bool:
    word = _Word(_letters(automaton, prefix + cycle), len(prefix))
    search = Search(word, Task(automaton), Options(prune=False))
    return search.settle(None) and search.violated


class _Word(StateSpace):
    """The one run of a lasso: a state for each position."""

    state_bits = 40

    def __init__(self, letters: list[int], loop: int) -> None:
        self._letters = letters
        self._loop = loop

    def initial(self) -> Sequence[Successor]:
        return self.successors(-1)

    def successors(self, state: int) -> Sequence[Successor]:
        target = state + 1 if state + 1 < len(self._letters) else self._loop
        return [Successor(target, 0, self._letters[target], 0)]

    def realise(self, position: Any, step: Successor) -> tuple[Sequence[Move], Any]:
        return [Move(step.state)], step.state
