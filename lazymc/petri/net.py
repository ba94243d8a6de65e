"""A place/transition net. Places and transitions are numbered in the order of the file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

MOST_TOKENS = (1 << 62) - 1
Marking = tuple[int, ...]
Arcs = tuple[tuple[int, int], ...]
"""Pairs of a place and a number, sorted by place."""


@dataclass(frozen=True, eq=False)
class Net:
    places: Sequence[str]
    transitions: Sequence[str]
    initial: Marking
    inputs: Sequence[Arcs]
    outputs: Sequence[Arcs]

    @cached_property
    def effects(self) -> Sequence[Arcs]:
        """For each transition, the places that it changes, and by how much."""
        pairs = zip(self.inputs, self.outputs, strict=True)
        return [summed([*given, *((p, -w) for p, w in taken)]) for taken, given in pairs]

    @cached_property
    def consumers(self) -> Sequence[list[int]]:
        """For each place, the transitions that need tokens in it."""
        return self._by_place(self.inputs, 1)

    @cached_property
    def producers(self) -> Sequence[list[int]]:
        return self._by_place(self.outputs, 1)

    @cached_property
    def increasers(self) -> Sequence[list[int]]:
        return self._by_place(self.effects, 1)

    @cached_property
    def decreasers(self) -> Sequence[list[int]]:
        return self._by_place(self.effects, -1)

    def _by_place(self, rows: Sequence[Arcs], sign: int) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.places]
        for transition, arcs in enumerate(rows):
            for place, weight in arcs:
                if weight * sign > 0:
                    found[place].append(transition)
        return found

    def is_enabled(self, transition: int, marking: Marking) -> bool:
        return all(marking[place] >= weight for place, weight in self.inputs[transition])

    def fired(self, transition: int, marking: Marking) -> Marking:
        tokens = list(marking)
        for place, weight in self.inputs[transition]:
            tokens[place] -= weight
        for place, weight in self.outputs[transition]:
            tokens[place] += weight
        return tuple(tokens)


def summed(arcs: Iterable[tuple[int, int]]) -> Arcs:
    """One pair for each place whose numbers do not cancel."""
    totals: dict[int, int] = {}
    for place, number in arcs:
        totals[place] = totals.get(place, 0) + number
    return tuple(sorted(pair for pair in totals.items() if pair[1]))
