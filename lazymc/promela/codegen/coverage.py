"""Finds unreached statements. The compiled code sets one byte for each basic block it runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from lazymc.promela import ir
from lazymc.results import Action


class Coverage:
    def __init__(self) -> None:
        # Byte 0 is for the records that stand for no statement.
        self._numbers: dict[tuple[ir.Transition, ...], int] = {(): 0}

    def __len__(self) -> int:
        return len(self._numbers)

    def number(self, transitions: Sequence[ir.Transition]) -> int:
        """The index of the byte that is set when these transitions run."""
        return self._numbers.setdefault(tuple(transitions), len(self._numbers))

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
