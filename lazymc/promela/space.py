"""The `StateSpace` of a Promela model: compiled, packed and perhaps reduced."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from lazymc.errors import InternalError, LimitReached
from lazymc.frontends.model import (
    FAULT,
    Abstraction,
    Model,
    Move,
    PossibleFaults,
    Query,
    StateSpace,
    Successor,
)
from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Cfg
from lazymc.promela.analysis.faults import Faults
from lazymc.promela.analysis.graphs import union
from lazymc.promela.analysis.process_table import Instance, ProcessTable, enlarged, guess_processes
from lazymc.promela.codegen import functions, jit
from lazymc.promela.codegen.assembler import Abi
from lazymc.promela.codegen.functions import Code
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.codegen.reductions import NodeReduction, Reductions, reduced, unreduced
from lazymc.promela.runtime import driver
from lazymc.promela.runtime.helpers import HELPERS
from lazymc.promela.runtime.tables import CONSTANTS, OFFSETS, StepTables
from lazymc.promela.semantics.state import State
from lazymc.results import Action

_ABI = Abi(HELPERS, OFFSETS, CONSTANTS, driver.EXPAND)


class Compiler:
    """Compiles one program, once for each process table. Its properties share the code."""

    def __init__(self, program: ir.Program, start: State) -> None:
        self._cfg = Cfg(program)
        self._start = start
        self._compiled: dict[ProcessTable, Code] = {}
        self.faults = cache(lambda layout: Faults(layout.ranges))
        self.guessed_table = guess_processes(self._cfg, start)

    def code(self, table: ProcessTable, atoms: Sequence[ir.Expr]) -> Code:
        code = self._compiled.get(table)
        layout = code.layout if code else Layout(self._cfg, self._start, table)
        asks_enabled = functions.asks_enabled(layout, atoms)
        if code is None or asks_enabled > code.asks_enabled:
            code = self._compiled[table] = Code(layout, _ABI, asks_enabled)
        return code


class CompiledSpace(StateSpace):
    def __init__(
        self,
        model: Model,
        query: Query,
        atoms: Sequence[ir.Expr],
        compiler: Compiler,
        table: ProcessTable,
    ) -> None:
        self.model = model
        self.query = query
        self.atoms = atoms
        """The expression for each bit of a letter."""
        self._compiler = compiler
        self._code = code = compiler.code(table, atoms)
        self.layout = layout = code.layout
        self.state_bits = layout.bits
        self.mark_bits = len(layout.slots) if query.processes else 0
        self.reductions = self._reduce()
        self._decoded: dict[tuple[int, int], tuple[Instance, int] | None] = {}
        """Caches `Layout.decode`: a trace asks at each step about processes that have not moved."""
        self._letter_words = functions.letter_words(atoms)
        self._mark_words = -(-self.mark_bits // 64)
        self._tables = StepTables(
            layout, code, self.reductions, self._letter_words, self._mark_words
        )
        own = jit.Unit(functions.query_functions(layout, atoms, _ABI, self._tables.address))
        self._tables.attach(own)
        self.native = own.addresses[1]

    def _reduce(self) -> Reductions:
        if not self.query.reduce:
            return unreduced(self.layout)
        if self.query.processes:
            self.why_unreduced = "the search must see each step of each process"
            return unreduced(self.layout)
        reductions = reduced(self.layout, self.atoms)
        self.reduction = ", ".join(reductions.names)
        if not reductions.names:
            self.why_unreduced = reductions.obstacle
        elif reductions.obstacle:
            self.reduction += f" only, as {reductions.obstacle}"
        return reductions

    def pack(self, state: State) -> int | None:
        """The packed state that stands for `state`, or None if it does not fit."""
        packed = self.layout.pack(state)
        return None if packed is None else self.forget(packed)

    def forget(self, packed: int) -> int:
        """Clears what this space does not keep of a state that `layout` packed."""
        present = self._node_reductions(packed)
        for instance, node in present.items():
            packed &= ~(node.dead << self.layout.slots[instance.pid].base)
        for instance, dead in self.reductions.dead_after_exit.items():
            packed &= -1 if instance in present else ~dead
        return packed & ~self.reductions.forgotten | self.reductions.fill

    def _node_reductions(self, packed: int) -> dict[Instance, NodeReduction]:
        """The reductions at the current node of each process."""
        nodes = {}
        for pid, slot in enumerate(self.layout.slots if self.reductions.nodes else ()):
            key = pid, slot.code.read(packed)
            if key not in self._decoded:
                self._decoded[key] = self.layout.decode(*key)
            if not (found := self._decoded[key]):
                break
            instance, node = found
            nodes[instance] = self.reductions.nodes[instance][node]
        return nodes

    def _bytes(self, state: int) -> bytes:
        return state.to_bytes(8 * self.layout.words, "little")

    def _records(self, data: bytes) -> list[Successor]:
        flags = 8 * self.layout.words
        letter = flags + 8
        marks = letter + 8 * self._letter_words
        size = marks + 8 * self._mark_words
        parts = (0, flags), (flags, letter), (letter, marks), (marks, size)
        return [
            Successor(*(int.from_bytes(data[at + a : at + b], "little") for a, b in parts))
            for at in range(0, len(data), size)
        ]

    def initial(self) -> Sequence[Successor]:
        flags = self.model.initial()[0].flags
        packed = self.pack(self.layout.start)
        if packed is None:
            raise InternalError("the initial state does not fit its own layout")
        (start,) = self._records(driver.initial_record(self._tables, self._bytes(packed)))
        return [start._replace(flags=start.flags | flags)]

    def successors(self, state: int) -> Sequence[Successor]:
        return self._records(driver.successors(self._tables, self._bytes(state))[0])

    def unpack_initial(self, start: Successor) -> Move:
        move = self.model.initial()[0]
        return self._with_atom_fault(move) if start.flags & FAULT else move

    def _with_atom_fault(self, move: Move) -> Move:
        problems = (self.model.atom_fault(atom, move.target) for atom in self.query.atoms)
        problem = "" if move.flags & FAULT else next(filter(None, problems), "")
        return move._replace(flags=move.flags | FAULT, problem=problem) if problem else move

    def realise(self, state: Any, step: Successor) -> Sequence[Move]:
        paths: list[tuple[Move, ...]] = [(move,) for move in self.model.moves(state)]
        for path in paths:
            last = path[-1]
            if step.flags & FAULT:
                if (last := self._with_atom_fault(last)).flags & FAULT:
                    return [last._replace(target=state)]
                continue
            if last.flags & FAULT or (packed := self.pack(last.target)) is None:
                continue
            flags = union(move.flags for move in path)
            same_marks = not self.mark_bits or last.marks == step.marks
            if packed == step.state and flags == step.flags and same_marks:
                return path
            for (pid, _, _), node in self._node_reductions(packed).items():
                if node.rule.merge and last.marks >> pid & 1:
                    own = [m for m in self.model.moves(last.target) if m.marks == 1 << pid]
                    paths += [(*path, move) for move in own[:1]]
        raise InternalError("the compiled code took a step that the interpreter does not have")

    def grown(self, state: int) -> CompiledSpace:
        layout = self.layout
        reasons = driver.successors(self._tables, self._bytes(state))[1]
        more_pids = bool(reasons & CONSTANTS["NO_SLOT"])
        if reasons & CONSTANTS["TOO_LONG"]:
            raise LimitReached("a single atomic sequence or d_step is too long to follow")
        table = layout.process_table
        if more_pids or reasons & CONSTANTS["NO_INSTANCE"]:
            table = enlarged(layout.cfg, layout.start, table, more_pids)
        if table == layout.process_table:
            raise InternalError("a value is outside the range that was worked out for it")
        return CompiledSpace(self.model, self.query, self.atoms, self._compiler, table)

    def possible_faults(self) -> PossibleFaults:
        faults, graphs = self._compiler.faults(self.layout), self.layout.cfg.graphs
        statements = {
            Action(graphs[proctype].proctype.name, *source)
            for (proctype, _), sources in faults.uncleared.items()
            for source in sources
        }
        atoms = zip(self.query.atoms, self.atoms, strict=True)
        return PossibleFaults(
            bool(statements) or any(graph.spawns for graph in graphs),
            tuple(sorted(statements, key=lambda action: (*action[1:4], action.process))),
            tuple(name for name, atom in atoms if faults.in_atom(atom)),
        )

    def abstractions(self, *, optimistic: bool = False) -> Iterator[Abstraction]:
        from lazymc.promela.guides.abstraction import abstractions

        faulty = () if optimistic else self._compiler.faults(self.layout).uncleared
        return abstractions(self.layout, self.atoms, self.forget, faulty)

    def unreached(self) -> Sequence[Action]:
        return self._code.coverage.unreached(self.layout.cfg.program, self._tables.covered)
