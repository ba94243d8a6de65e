"""Maps states of the model as written to the packed states of a reduced space, and steps back.

A step of the space may stand for several moves of the model, with other values in what was sliced
away and with the processes in another order. `Packing.realise` finds them in the interpreter.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lazymc.errors import InternalError
from lazymc.frontends.model import ASSERTION, FAULT, Model, Move, Query, Successor
from lazymc.graphs import union
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.codegen.choices import Choices
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.codegen.reductions import Reductions
from lazymc.promela.compiler import Compiler
from lazymc.promela.runtime.symmetry import representative
from lazymc.promela.runtime.tables import StepTables
from lazymc.promela.semantics.state import Process, State


class Position(NamedTuple):
    """A state of the model, and how it differs from the packed state that stands for it."""

    state: State
    permutation: bytes
    """For each pid of the model, the pid in the packed state."""
    exited: tuple[Process, ...] = ()
    """The processes whose exits the space has postponed, but the model has had to take."""
    turns: int = 0
    """Under `Symmetry.in_rounds`, a bit for each pid that has had its turn in this round."""


class Packing:
    def __init__(
        self,
        layout: Layout,
        compiler: Compiler,
        reductions: Reductions,
        tables: StepTables,
        choices: Choices | None,
    ) -> None:
        self._choices = choices
        self._layout = layout
        self._compiler = compiler
        self._reductions = reductions
        self._tables = tables
        self._decoded: dict[tuple[int, int], tuple[Instance, int] | None] = {}
        """Caches `Layout.decode`: a trace asks at each step about processes that have not moved."""

    def pack(self, state: State) -> int | None:
        """The packed state, before any permutation; None if it does not fit."""
        packed = self._layout.pack(self._compiler.project(state))
        return None if packed is None else self._forget(packed)

    def _forget(self, packed: int) -> int:
        return self._reductions.forget(self._layout, packed, dict(self._nodes(packed)))

    def _nodes(self, packed: int) -> Iterator[tuple[Instance, int]]:
        """Each process with its node, if there are reductions."""
        for pid, slot in enumerate(self._layout.slots if self._reductions.nodes else ()):
            key = pid, slot.code.read(packed)
            if key not in self._decoded:
                self._decoded[key] = self._layout.decode(*key)
            if not (found := self._decoded[key]):
                return
            yield found

    def _represent(self, packed: int, permutation: bytes) -> tuple[int, bytes]:
        if not self._reductions.symmetry.groups:
            return packed, permutation
        if self._reductions.symmetry.first_postponed < len(permutation):
            packed = self._exits_in_place(packed, permutation)
        data = packed.to_bytes(8 * self._layout.words, "little")
        data, permutation = representative(self._tables, data, permutation)
        return int.from_bytes(data, "little"), permutation

    def _exits_in_place(self, packed: int, permutation: bytes) -> int:
        """The youngest process exits first, both in the model and in the space. So which of the
        processes that have ended are still there must not change with the permutation."""
        slots, count = self._layout.slots, len(list(self._nodes(packed)))
        if all(permutation[pid] == pid for pid in range(count, len(slots))):
            return packed
        codes = [slot.code.read(packed) for slot in slots]
        for pid in range(self._reductions.symmetry.first_postponed, len(slots)):
            code = slots[pid].code
            packed = packed & ~code.mask | code.packed(codes[permutation[pid]])
        return packed

    def start(self, state: State) -> Position:
        unchanged = bytes(range(len(self._layout.slots)))
        if self._reductions.symmetry.in_rounds:
            return Position(state, unchanged)
        return Position(state, self._represent(self.pack(state) or 0, unchanged)[1])

    def realise(
        self, model: Model, query: Query, position: Position, step: Successor
    ) -> tuple[Sequence[Move], Position]:
        exits: list[Move] = []
        while True:
            moves = model.moves(position.state)
            for path, after in self._candidates(model, query, position, moves, step):
                return [*exits, *path], after
            # A `timeout`, or the end of the run, comes only after the exits that were postponed.
            state, permutation, exited, _ = position
            leaving = [move for move in moves if len(move.target.processes) < len(state.processes)]
            if not leaving or not self._reductions.symmetry.groups:
                raise InternalError(
                    "the compiled code took a step that the interpreter does not have"
                )
            exits.append(leaving[0])
            position = Position(leaving[0].target, permutation, (state.processes[-1], *exited))

    def _candidates(
        self, model: Model, query: Query, position: Position, moves: Sequence[Move], step: Successor
    ) -> Iterator[tuple[Sequence[Move], Position]]:
        """The sequences of moves from `position` that end where `step` does."""
        state, permutation, exited, _ = position
        enabled = union(move.marks for move in moves)
        if exited and not step.flags:
            caught_up = Position(state, permutation, exited[:-1])
            if after := self._arrive(caught_up, self._packed(caught_up) or 0, step):
                yield (), after
        ignored = 0 if self._compiler.slice.assertions else ASSERTION
        paths: list[tuple[Move, ...]] = [(move,) for move in moves]
        for path in paths:
            last = path[-1]
            if step.flags & FAULT:
                if (last := with_atom_fault(model, query, last)).flags & FAULT:
                    yield [last._replace(target=state)], position
                continue
            if last.flags & FAULT or (exited and len(last.target.processes) < len(state.processes)):
                continue
            same_flags = union(move.flags for move in path) & ~ignored == step.flags
            marks, turns = self._after_turn(last.marks, enabled, position.turns)
            same_marks = not query.processes or marks == step.marks
            if self._choices:
                idle = ~enabled & (1 << len(self._layout.slots)) - 1
                same_marks = step.marks == last.marks | idle | self._choices.marks(last)
            reached = Position(last.target, permutation, exited, turns)
            if (packed := self._packed(reached)) is None:
                continue
            if same_flags and same_marks and (after := self._arrive(reached, packed, step)):
                yield path, after
            for instance, node in self._nodes(packed):
                pid = instance.pid
                if last.marks >> pid & 1 and self._merges(instance, permutation[pid], node):
                    own = [move for move in model.moves(last.target) if move.marks == 1 << pid]
                    paths += [(*path, move) for move in own[:1]]

    def _after_turn(self, moved: int, enabled: int, turns: int) -> tuple[int, int]:
        """The marks of a step in the space, and who has had a turn after it."""
        symmetry = self._reductions.symmetry
        if not symmetry.in_rounds:
            return moved, 0
        members = sum(1 << process.pid for group in symmetry.groups for process in group)
        served = (moved | ~enabled) & (1 << len(self._layout.slots)) - 1
        turns |= served & members
        return (served | members, 0) if turns == members else (served & ~members, turns)

    def _packed(self, position: Position) -> int | None:
        state = position.state
        return self.pack(state._replace(processes=state.processes + position.exited))

    def _arrive(self, position: Position, packed: int, step: Successor) -> Position | None:
        """`position` with its new permutation, if the target of `step` stands for it."""
        packed |= position.turns << self._layout.turns.offset
        packed, permutation = self._represent(packed, position.permutation)
        return position._replace(permutation=permutation) if packed == step.state else None

    def _merges(self, instance: Instance, pid: int, node: int) -> bool:
        """Whether the next step of a process is merged, given the pid that it has in the space."""
        if pid != instance.pid:
            (instance,) = self._layout.process_table.slots[pid]
        return self._reductions.nodes[instance][node].rule.merge


def with_atom_fault(model: Model, query: Query, move: Move) -> Move:
    """The move as a fault, if an atom has no value in its target."""
    problems = (model.atom_fault(atom, move.target) for atom in query.atoms)
    problem = "" if move.flags & FAULT else next(filter(None, problems), "")
    return move._replace(flags=move.flags | FAULT, problem=problem) if problem else move
