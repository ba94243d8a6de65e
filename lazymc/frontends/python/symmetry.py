"""Spot checks of the user's `representative(state)`.

The search may replace a state by any state that is bisimilar to it: the same atoms are true, and
each step of either has a step of the other to match. Two states with one representative are taken
to be so. Since two members of an orbit may have different ones, other pairs are compared for a few
steps, and only a difference that is certain is an error.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from lazymc.errors import InputError
from lazymc.frontends.python import calls
from lazymc.frontends.python.graph import StateGraph
from lazymc.frontends.python.methods import Methods

_DEPTH = 2


class Symmetry:
    """Compares states of the unreduced `graph`, by their numbers, as these atoms see them."""

    def __init__(self, methods: Methods, graph: StateGraph, atoms: Sequence[str]) -> None:
        self._user = methods.user
        self._graph = graph
        self._bits = dict(zip(atoms, graph.observe(atoms), strict=True))
        self._mask = sum(self._bits.values())
        self._representative = cache(self._find_representative)
        self._alike = cache(self._compare)

    def check(self, states: Iterable[Any]) -> None:
        """Raises `InputError` if one of them differs from its representative."""
        graph = self._graph
        for number in map(graph.number, states):
            other = self._representative(number)
            if self._alike(number, other, _DEPTH):
                continue
            state, chosen = (calls.short(graph.states[each]) for each in (number, other))
            cause = f"representative() maps {state} to {chosen}, but"
            differing = graph.truth(number) ^ graph.truth(other)
            graph.failed = number
            for atom in (atom for atom, bit in self._bits.items() if bit & differing):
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
        if (graph.truth(first) ^ graph.truth(second)) & self._mask:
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
