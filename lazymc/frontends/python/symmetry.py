"""Spot checks of the user's `representative(state)`.

The search may replace a state by any state that is bisimilar to it: the same atoms are true, and
each step of either has a step of the other to match. Two states with one representative are taken
to be so. Since two members of an orbit may have different ones, other pairs are compared for a few
steps, and only a difference that is certain is an error.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any, NoReturn

from lazymc.errors import InputError
from lazymc.frontends.python import calls
from lazymc.frontends.python.graph import StateGraph
from lazymc.frontends.python.methods import Methods

_DEPTH = 2


class Symmetry:
    """Compares states of the unreduced `graph`, by their numbers, as its atoms see them."""

    def __init__(self, methods: Methods, graph: StateGraph) -> None:
        self._user = methods.user
        self._graph = graph
        self._representative = cache(self._find_representative)
        self._alike = cache(self._compare)

    def check(self, states: Iterable[Any]) -> None:
        """Raises `InputError` if one of them differs from its representative."""
        for number in map(self._graph.number, states):
            if not self._alike(number, self._representative(number), _DEPTH):
                self._refuse(number)

    def check_exactly(self, most: int) -> None:
        """Decides bisimilarity by partition refinement, if the model has at most so many states."""
        graph, rows = self._graph, dict[int, list[int] | None]()
        while len(rows) < len(graph.states) <= most:
            row = graph.row(number := len(rows))
            rows[number] = None if row is None else [target for target, _ in row]
            self._representative(number)
        if len(rows) < len(graph.states):
            return
        blocks, count = [graph.truth(number) for number in rows], 0
        while count < (count := len(set(blocks))):
            kinds: dict[object, int] = {}
            blocks = [
                kinds.setdefault(
                    (blocks[number], row if row is None else frozenset(blocks[t] for t in row)),
                    len(kinds),
                )
                for number, row in rows.items()
            ]
        for number in rows:
            if blocks[number] != blocks[self._representative(number)]:
                self._refuse(number)

    def _refuse(self, number: int) -> NoReturn:
        graph, other = self._graph, self._representative(number)
        state, chosen = (calls.short(graph.states[each]) for each in (number, other))
        cause = f"representative() maps {state} to {chosen}, but"
        differing = graph.truth(number) ^ graph.truth(other)
        graph.failed = number
        for atom in (atom for atom, bit in graph.bits.items() if bit & differing):
            remedy = "if the atom names one process, pass symmetry=False, or --no-symmetry"
            raise InputError(f"{cause} they differ on '{atom}'", remedy=remedy)
        remedy = "permute every field that names a process, and change nothing else"
        raise InputError(f"{cause} their steps do not match", remedy=remedy)

    def _find_representative(self, number: int) -> int:
        state = self._graph.states[number]
        return self._graph.number(calls.call(self._user, "representative", calls.state, state))

    def _compare(self, first: int, second: int, depth: int) -> bool:
        graph = self._graph
        if first == second:
            return True
        if graph.truth(first) != graph.truth(second):
            return False
        if not depth:
            return True
        rows = graph.row(first), graph.row(second)
        if not (rows[0] and rows[1]):
            return rows[0] == rows[1]
        ours, theirs = ({self._representative(t): t for t, _ in row or ()} for row in rows)
        return all(
            key in other or any(self._alike(target, each, depth - 1) for each in other.values())
            for one, other in ((ours, theirs), (theirs, ours))
            for key, target in one.items()
        )
