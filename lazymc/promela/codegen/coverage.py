"""Finds unreached statements. The compiled code sets one byte for each basic block it runs,
and one for each assignment whose value overflows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from lazymc.promela import ir
from lazymc.results import Action


class Coverage:
    def __init__(self) -> None:
        # Byte 0 is for the records that stand for no statement.
        self._numbers: dict[tuple[ir.Transition, ...], int] = {(): 0}
        self._overflows: dict[int, tuple[int, ir.Assign]] = {}
        """By the identity of the assignment, since equal ones may stand in several places."""

    def __len__(self) -> int:
        return len(self._numbers) + len(self._overflows)

    def number(self, transitions: Sequence[ir.Transition]) -> int:
        """The index of the byte that is set when these transitions run."""
        return self._numbers.setdefault(tuple(transitions), len(self))

    def overflow(self, assignment: ir.Assign) -> int:
        """The index of the byte that is set when the value does not fit."""
        return self._overflows.setdefault(id(assignment), (len(self), assignment))[0]

    def first_transitions(self) -> dict[int, ir.Transition]:
        return {number: run[0] for run, number in self._numbers.items() if run}

    def overflowed(
        self, program: ir.Program, covered: Callable[[int], bool]
    ) -> dict[ir.Source, ir.Assign]:
        found = {key: each for key, (number, each) in self._overflows.items() if covered(number)}
        transitions = (
            t for p in (program.proctypes if found else ()) for t in _listed(p.locations)
        )
        return {t.source: found[id(t.statement)] for t in transitions if id(t.statement) in found}

    def unreached(self, program: ir.Program, covered: Callable[[int], bool]) -> list[Action]:
        reached = {t for run, number in self._numbers.items() if covered(number) for t in run}
        actions = []
        for proctype in program.proctypes:
            transitions = list(_listed(proctype.locations))
            done = {t.source for t in transitions if t in reached}
            missed = sorted({t.source for t in transitions} - done)
            actions += [Action(proctype.name, *source) for source in missed]
        return actions


def _listed(locations: Sequence[ir.Location]) -> Iterator[ir.Transition]:
    """The transitions of the statements that the user wrote, so without `Exit`."""
    for location in locations:
        for transition in location.transitions:
            if isinstance(transition.statement, ir.DStep):
                yield from _listed(transition.statement.body)
            elif not isinstance(transition.statement, ir.Exit):
                yield transition
