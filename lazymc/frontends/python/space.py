"""The `StateSpace` of a Python model: a view of one of its graphs, for some atoms and fairness."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from lazymc.errors import InternalError, LimitReached
from lazymc.frontends.model import (
    FAULT,
    STUTTER,
    Abstraction,
    Model,
    Move,
    Query,
    StateSpace,
    Successor,
)
from lazymc.frontends.python import calls
from lazymc.frontends.python.abstraction import UserAbstraction
from lazymc.frontends.python.audit import two_answers
from lazymc.frontends.python.graphs import Graphs
from lazymc.frontends.python.records import NO_MARK, NO_ROOM_FOR_MARK, Records
from lazymc.gid.acceptance import Acceptance
from lazymc.options import fairness_of

MOST_FAIR_NAMES = 4096
_MOST_UNWOUND = 100_000


class Position(NamedTuple):
    move: Move
    state: int
    """Its number in the graph."""
    steps: int


class PythonSpace(StateSpace):
    state_bits = 32

    def __init__(self, model: Model, graphs: Graphs, query: Query, mark_words: int = 1) -> None:
        self._model = model
        self._graphs = graphs
        self._query = query
        self._methods = graphs.methods
        self._mark_words = mark_words
        self.why_unreduced = "only Promela models and nets are reduced" if query.reduce else ""
        self.leaves_out_runs = self.unproved = self._choose_symmetry()
        self._graph = graph = (
            graphs.quotient() if self.unproved else graphs.graph(named=query.processes)
        )
        self._bits = graph.observe(query.atoms)
        self._picks = query.fair_steps or {"*": "weak" if query.weak_fairness else "strong"}
        if query.options:
            self._picks = {"*": "weak"}
        weak, strong = (
            mark_words * (query.processes and kind in self._picks.values())
            for kind in ("weak", "strong")
        )
        self.mark_bits = 64 * (weak + 2 * strong)
        self._free = {"weak": range(64 * weak), "strong": range(64 * weak, 64 * (weak + strong))}
        self._used = {"weak": count(), "strong": count()}
        if self.mark_bits:
            pairs = tuple((1 << bit + 64 * strong, 1 << bit) for bit in self._free["strong"])
            self.fairness = Acceptance((1 << 64 * weak) - 1, pairs)
        self.stepper = self._records = Records(
            graph, len(query.atoms), self._letter, self._mark, weak, strong
        )

    def _choose_symmetry(self) -> bool:
        query = self._query
        if not self._methods.has_representative:
            return False
        if not (query.reduce and query.symmetry):
            self.symmetry = "off: not wanted"
        elif query.processes:
            self.symmetry = "off: fairness tells the steps apart by their names"
        else:
            self.symmetry = "on: the model's representative()"
        return self.symmetry.startswith("on")

    def _letter(self, truth: int) -> int:
        return sum(1 << k for k, bit in enumerate(self._bits) if truth & bit)

    def _mark(self, number: int) -> int:
        if (kind := fairness_of(self._methods.name(number), self._picks)) is None:
            return NO_MARK
        index, free = next(self._used[kind]), self._free[kind]
        return free[index] if index < len(free) else NO_ROOM_FOR_MARK

    def grown(self, state: int) -> StateSpace:
        if 64 * self._mark_words >= MOST_FAIR_NAMES:
            raise LimitReached(f"fairness takes at most {MOST_FAIR_NAMES:,} names of steps")
        return PythonSpace(self._model, self._graphs, self._query, 2 * self._mark_words)

    def initial(self) -> Sequence[Successor]:
        graph = self._graph
        states = dict.fromkeys(map(graph.number, self._graphs.starts))
        truths = {state: graph.truth(state) if self._query.atoms else 0 for state in states}
        return [Successor(state, 0, self._letter(truth), 0) for state, truth in truths.items()]

    def successors(self, state: int) -> Sequence[Successor]:
        return list(map(Successor._make, self._records.successors(state)))

    def realise(
        self, position: Position | None, step: Successor
    ) -> tuple[Sequence[Move], Position]:
        """Calls the user's methods anew, so that the run does not rest on what the graph kept."""
        model, graph = self._model, self._graph
        moves = model.moves(position.move.target) if position else model.initial()
        if position and position.steps > _MOST_UNWOUND + 64 * len(graph.states):
            raise InternalError("a loop of representatives does not close in the model")
        name = None
        if position and self.mark_bits and not step.flags & (FAULT | STUTTER):
            index = self.successors(position.state).index(step)
            name = 1 << (graph.row(position.state) or [])[index][1]
        for move in moves:
            fits = move.flags == step.flags and name in (None, move.marks)
            if fits and graph.number(move.target) == step.state:
                self._compare_atoms(move.target, step.letter)
                return [move], Position(move, step.state, position.steps + 1 if position else 0)
        if self.unproved or not position:
            raise InternalError("the search took a step that the model does not have")
        call = calls.call_text(self._methods.user, self._methods.method, position.move.target)
        raise two_answers(call, [move.target for move in moves])

    def _compare_atoms(self, state: Any, letter: int) -> None:
        for bit, atom in enumerate(self._query.atoms):
            if self._model.holds(atom, state) != letter >> bit & 1:
                if self.unproved:
                    raise InternalError("a state and its representative differ on an atom")
                raise two_answers(self._methods.atom_call(atom, state))

    def unpacked(self, state: int) -> Any:
        return self._graph.states[state]

    def variety(self, states: Sequence[int]) -> Mapping[str, int]:
        values = {pair for s in states for pair in self._model.variables(self.unpacked(s)).items()}
        return Counter(name for name, _ in values)

    def abstractions(self, *, optimistic: bool = False) -> Iterator[Abstraction]:
        methods, states = self._methods, self._graph.states
        if getattr(methods.user, "abstraction", None) is None:
            return
        user = calls.call(methods.user, "abstraction", lambda user: user)
        guide = UserAbstraction(user, states, self._query.atoms, methods)
        plain, checked = self._graphs.graph(), set()

        def check(state: int) -> None:
            if state not in checked:
                checked.add(state)
                guide.check(plain, plain.number(states[state]))

        # A guide may settle the property before the search takes a step, so it is tried first.
        for state in self._graphs.sample():
            guide.check(plain, state)
        self._records.watch = check
        yield guide
