"""The user's `abstraction()` as a guide, checked against the steps of the model that are seen."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from lazymc.errors import InputError
from lazymc.frontends.model import Abstraction
from lazymc.frontends.python import calls, walks
from lazymc.frontends.python.graph import StateGraph
from lazymc.frontends.python.methods import Methods

_MAX_UNKNOWN_ATOMS = 10
_CALL_WORK = 5


class UserAbstraction(Abstraction):
    name = "the model's abstraction"

    def __init__(
        self, user: Any, states: Sequence[Any], atoms: Sequence[str], methods: Methods
    ) -> None:
        """`states` are those of the search, by number. Of the atoms that are functions, the
        abstraction knows nothing unless its labels name them."""
        calls.require(user, "an abstraction", "project", "successors", "labels")
        self._user = user
        self._states = states
        self._atoms = atoms
        self._functions, self._given = set(methods.functions), methods.given
        self._steps: dict[Hashable, dict[Hashable, None]] = {}
        self._truths: dict[Hashable, tuple[int, int]] = {}

    def project(self, state: int) -> Hashable:
        self.work += _CALL_WORK
        return self._project(self._states[state])

    def successors(self, abstract: Any) -> Iterable[Hashable]:
        targets = self._targets(abstract)
        self.work += _CALL_WORK + len(targets)
        return list(targets)

    def letters(self, abstract: Any) -> Iterable[int] | None:
        true, unknown = self._truth(abstract)
        if unknown.bit_count() > _MAX_UNKNOWN_ATOMS:
            return None
        letters = [true]
        for bit in range(unknown.bit_length()):
            if unknown >> bit & 1:
                letters += [letter | 1 << bit for letter in letters]
        self.work += _CALL_WORK + len(letters)
        return letters

    def check(self, graph: StateGraph, number: int) -> None:
        """Raises `InputError` unless it covers this state of the unreduced graph, and its steps."""
        show, state = calls.short, graph.states[number]
        abstract, truth = self._project(state), graph.truth(number)
        true, unknown = self._truth(abstract)
        for bit, atom in enumerate(self._atoms):
            if bool(truth & graph.bits[atom]) != true >> bit & 1 and not unknown >> bit & 1:
                raise InputError(
                    f"the abstraction is wrong: {show(state)} projects to {show(abstract)}, "
                    f"but they differ on '{atom}'",
                    remedy="where an atom may be either, let labels() map it to None",
                )
        for target in (graph.states[each] for each in walks.targets(graph, number)):
            if (image := self._project(target)) not in self._targets(abstract):
                raise InputError(
                    f"the abstraction is wrong: the model steps from {show(state)} to "
                    f"{show(target)}, but it has no step from {show(abstract)} to {show(image)}",
                    remedy="add that step; a state with no successor steps to itself",
                )

    def _project(self, state: Any) -> Hashable:
        return calls.call(self._user, "project", calls.state, state)

    def _targets(self, abstract: Hashable) -> dict[Hashable, None]:
        if abstract not in self._steps:
            targets = calls.call(self._user, "successors", calls.states, abstract)
            self._steps[abstract] = targets or {abstract: None}
        return self._steps[abstract]

    def _truth(self, abstract: Hashable) -> tuple[int, int]:
        """The atoms that are surely true, and those that may be either."""
        if abstract not in self._truths:
            true, unknown = calls.call(self._user, "labels", self._three_valued, abstract)
            true, unknown = true - self._given, unknown | self._given
            self._truths[abstract] = self._letter(true), self._letter(unknown)
        return self._truths[abstract]

    def _three_valued(self, answer: Any) -> tuple[set[str], set[str]]:
        true = calls.true_names(answer)
        if not isinstance(answer, Mapping):
            return true, self._functions - true
        return true, {n for n in answer if answer[n] is None} | self._functions.difference(answer)

    def _letter(self, true: set[str]) -> int:
        return sum(1 << bit for bit, atom in enumerate(self._atoms) if atom in true)
