"""Calls the user's methods a second time for some states, to see that they answer alike.

A model that changes its states in place, or whose answers vary, could make a search miss states.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from lazymc.errors import InputError
from lazymc.frontends.python import calls, mistakes
from lazymc.frontends.python.graph import StateGraph
from lazymc.frontends.python.methods import Methods
from lazymc.frontends.python.symmetry import Symmetry


class Audit:
    def __init__(self, methods: Methods, graph: StateGraph) -> None:
        self.symmetry: Symmetry | None = None
        """It checks the successors of an audited state."""
        self._methods = methods
        self._graph = graph

    def before(self, state: Any) -> mistakes.Snapshot:
        return mistakes.snapshot(state)

    def after(self, number: int, before: mistakes.Snapshot | None, hash_changed: bool) -> None:
        """The graph has just expanded this state."""
        methods, graph = self._methods, self._graph
        state, row = graph.states[number], graph.row(number)
        if row is None:
            return
        before = before or mistakes.snapshot(state)
        part = mistakes.changed_part(state, before, (graph.states[target] for target, _ in row))
        if not part:
            targets, named = methods.steps(state)
            part = mistakes.changed_part(state, before, targets)
        if part or hash_changed:
            call = calls.call_text(methods.user, methods.method, state)
            remedy = "make a new state, with dataclasses.replace() or _replace(), and leave the old"
            raise InputError(f"{call} changed {part or 'its argument'} in place", remedy=remedy)
        if graph.named:
            again = {(graph.number(step.target), methods.number(step.name)) for step in named}
        else:
            again = {(graph.number(target), 0) for target in targets}
        if again != set(row):
            raise two_answers(calls.call_text(methods.user, methods.method, state), targets)
        _compare_atoms(methods, graph, number)
        if self.symmetry:
            self.symmetry.check(targets)


def _compare_atoms(methods: Methods, graph: StateGraph, number: int) -> None:
    state, truth = graph.states[number], graph.truth(number)
    labels = methods.true_labels(state) if graph.bits.keys() - methods.functions.keys() else ()
    for atom, bit in graph.bits.items():
        true = methods.evaluate(atom, state) if atom in methods.functions else atom in labels
        if true != bool(truth & bit):
            raise two_answers(methods.atom_call(atom, state))


def two_answers(call: str, targets: Collection[Any] = ()) -> InputError:
    if part := mistakes.never_equal(targets):
        return InputError(f"{call} gave two different answers: {part}", remedy=mistakes.FROZEN)
    remedy = "make it depend on the state alone; for a random choice, give every outcome"
    return InputError(f"{call} gave two different answers", remedy=remedy)
