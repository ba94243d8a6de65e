"""Checks that a run of the model violates a property, apart from the search that found it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import and_, or_
from typing import Any

from lazymc.automata.base import Automaton
from lazymc.checker.bad_prefix import discharged_after, letters
from lazymc.checker.properties import Property
from lazymc.checker.runs import Run
from lazymc.frontends.explicit import ExplicitSpace
from lazymc.frontends.model import FAULT, STUTTER, Model, Move, Option, Query, StateSpace, Successor
from lazymc.ltl.lasso import holds_on, refuted_by
from lazymc.ltl.terms import atoms_of
from lazymc.options import Fairness, FairSteps, Options, fairness_of
from lazymc.results import Action
from lazymc.search.run import Search
from lazymc.search.task import Task, UniversalAutomaton


def objection(model: Model, prop: Property, run: Run, fair: Fairness | None) -> str:
    """Why `run` is no counterexample to `prop`, or "" if it is one."""
    if prop.watched:
        if any(move.flags & prop.watched for move in run.prefix):
            return ""
        return "the run ends in no deadlock" if prop.name == "deadlock" else "no assertion fails"
    if any(move.flags & FAULT for move in (*run.prefix, *run.cycle)):
        return "a step hits a run-time fault"
    if not run.cycle and not prop.stutter:
        return "the run has no cycle"
    if not run.cycle and not continues_fairly(model, run):
        return "no fair run starts like this"
    if not prop.stutter and any(move.flags & STUTTER for move in run.cycle):
        return "the run ends, and such a run does not count for this property"
    if run.cycle and (_marks(run) + 1) % (1 << model.fair_sets):
        return "the cycle misses one of the model's fairness sets"
    if run.cycle and fair and (names := _wronged(model, run, fair, prop.fair_steps)):
        return f"the cycle is not fair to {', '.join(names)}"
    for action in starved_options(model, run) if fair == "steps" else ():
        return f"the cycle is not fair to the option '{action.text}' of {action.process}"
    return "" if _violates(model, prop, run) else "the run satisfies the property"


def continues_fairly(model: Model, run: Run) -> bool:
    """Whether a run with the model's fairness sets can follow the prefix. Fairness between
    processes needs no such test, since a scheduler can be fair from any state on."""
    if not model.fair_sets:
        return True
    space = ExplicitSpace(model, Query())
    start = [space.pack(run.prefix[-1])]
    task = Task(UniversalAutomaton(accepting=True), fairness="sets", start=start)
    search = Search(space, task, Options(prune=False))
    return search.settle(None) and search.violated


def starved_options(model: Model, run: Run) -> list[Action]:
    """The options that the cycle never takes, though it makes their choice, and they are
    executable wherever their process is at that choice."""
    detailed = model.with_all_options()
    taken: set[Option] = set()
    disabled: set[Option] = set()
    for state, move in zip(run.cycle_states(), run.cycle, strict=True):
        moves = detailed.moves(state)
        alike = (m for m in moves if (m.target, m.options) == (move.target, move.options))
        own = move if move in moves else next(alike, move)
        taken |= own.options
        disabled |= own.disabled
    return sorted(
        action
        for choice in {choice for choice, _ in taken}
        for index, action in enumerate(model.options_of(choice))
        if (choice, index) not in taken | disabled
    )


def starved(model: Model, run: Run, fair: Fairness) -> list[str]:
    """The processes that never move in the cycle, though this kind of fairness says they must."""
    states = run.cycle_states()
    enabled = [reduce(or_, (move.marks for move in model.moves(state))) for state in states]
    waiting = reduce(or_ if fair == "strong" else and_, enabled) & ~_marks(run)
    return [
        model.process_name(next(s for s, e in zip(states, enabled, strict=True) if e >> p & 1), p)
        for p in range(waiting.bit_length())
        if waiting >> p & 1
    ]


def _wronged(model: Model, run: Run, fair: Fairness, picks: FairSteps) -> list[str]:
    if not picks:
        return starved(model, run, fair)
    kinds: tuple[Fairness, ...] = "weak", "strong"
    return [n for kind in kinds for n in starved(model, run, kind) if fairness_of(n, picks) == kind]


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
    return bool(
        discharged_after(automaton, prefix)
        or discharged_after(for_reduced_space(model, automaton, prop.formula)[0], prefix)
    )


def _accepts(automaton: Automaton, prefix: list[set[str]], cycle: list[set[str]]) -> bool:
    word = _Word(letters(automaton, prefix + cycle), len(prefix))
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
