"""Runs of the plain model: made from a lasso of the search, and written out as counterexamples."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from lazymc.frontends.model import DEADLOCK, FAULT, Model, Move, StateSpace, Successor
from lazymc.results import Counterexample, Step, with_value
from lazymc.search.lassos.extract import Lasso

DEADLOCK_PROBLEM = "deadlock: there is no step from here"
_MOST_UNWOUND = 5_000


class Run(NamedTuple):
    """`prefix` starts with an initial move, and `cycle` leads from its last state back to it.

    The cycle may end with other values in data that decides nothing; see `Model.relevant_part`.
    """

    prefix: Sequence[Move]
    cycle: Sequence[Move] = ()

    @property
    def steps(self) -> int:
        return len(self.prefix) - 1 + len(self.cycle)

    def cycle_states(self) -> list[Any]:
        """The source of each move of the cycle."""
        return [move.target for move in (self.prefix[-1], *self.cycle)][:-1]

    def word(self, model: Model, atoms: Sequence[str]) -> tuple[list[set[str]], list[set[str]]]:
        """The atoms that are true in each state: those before the cycle, and those on it."""
        before = self.prefix[:-1] if self.cycle else self.prefix
        return (
            [{atom for atom in atoms if model.holds(atom, move.target)} for move in before],
            [{atom for atom in atoms if model.holds(atom, s)} for s in self.cycle_states()],
        )


def realise(model: Model, space: StateSpace, lasso: Lasso) -> Run:
    """Takes each step of the lasso in the model itself. Raises `InternalError` if it cannot."""
    moves: list[Move] = []
    position = None

    def follow(steps: Sequence[Successor]) -> None:
        nonlocal position
        for step in steps:
            taken, position = space.realise(position, step)
            moves.extend(taken)

    follow(lasso.prefix)
    if not lasso.cycle:
        return Run(moves)
    # A reduced space permutes processes and forgets data, so the real states may repeat only after
    # more rounds. A counter that was sliced away may take too many, and then it is left out.
    rounds: dict[Any, int] = {}
    relevant: dict[Any, int] = {}
    loop = None
    while (key := (moves[-1].target, space.phase(position))) not in rounds:
        rounds[key] = len(moves)
        if not loop:
            entry = relevant.setdefault((model.relevant_part(key[0]), key[1]), len(moves))
            loop = (entry, len(moves)) if entry < len(moves) else None
        elif len(moves) > loop[1] + _MOST_UNWOUND:
            return Run(moves[: loop[0]], moves[loop[0] : loop[1]])
        follow(lasso.cycle)
    return _shortened(moves[: rounds[key]], moves[rounds[key] :])


def _shortened(prefix: list[Move], cycle: list[Move]) -> Run:
    """The same sequence of states, without the repeats that only the automaton needed."""
    size = len(cycle)
    period = next(
        period
        for period in range(1, size + 1)
        if size % period == 0 and cycle[period:] == cycle[:-period]
    )
    ring = deque(cycle[:period])
    while len(prefix) > 1 and prefix[-2].target == ring[-2 % period].target:
        prefix.pop()
        ring.rotate()
    return Run(prefix, list(ring))


def counterexample(model: Model, run: Run, atoms: Sequence[str], watched: int) -> Counterexample:
    last = run.prefix[-1]
    if run.cycle:
        *steps, closing = steps_of(model, [*run.prefix, *run.cycle], atoms)
        entry = len(run.prefix) - 1
        return Counterexample(tuple(steps[:entry]), tuple(steps[entry:]), closing, tuple(atoms))
    if last.flags & watched & DEADLOCK:
        steps = list(steps_of(model, run.prefix[:-1], atoms))
        blocked = tuple(model.blocked(last.target))
        return Counterexample(tuple(steps), problem=DEADLOCK_PROBLEM, blocked=blocked)
    problem = last.problem if last.flags & (watched | FAULT) else ""
    steps = list(steps_of(model, run.prefix, atoms))
    return Counterexample(tuple(steps), atoms=tuple(atoms), problem=problem)


def steps_of(model: Model, moves: Sequence[Move], atoms: Sequence[str]) -> Iterator[Step]:
    for before, move in zip([None, *moves], moves, strict=False):
        yield step_of(model, before, move, atoms)


def step_of(model: Model, before: Move | None, move: Move, atoms: Sequence[str]) -> Step:
    state = move.target
    changes = model.changes(before.target, state) if before else dict(model.variables(state))
    true = tuple(atom for atom in atoms if model.holds(atom, state))
    labels = tuple(sorted(model.propositions(state)))
    step = Step(
        model.describe(state), move.actions, changes, true, labels, model.summary(before, state)
    )
    return with_value(step, model.value(state))
