"""The `StateSpace` of a Promela model: compiled, packed and perhaps reduced."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from lazymc.errors import InternalError, LimitReached
from lazymc.frontends.model import (
    FAULT,
    AbstractProgram,
    Model,
    Move,
    PossibleFaults,
    Query,
    StateSpace,
    Successor,
)
from lazymc.gid.acceptance import Acceptance
from lazymc.promela import ir, pitfalls
from lazymc.promela.analysis.process_table import ProcessTable, enlarged
from lazymc.promela.analysis.symmetry.detection import NO_CANDIDATES, find_symmetry
from lazymc.promela.analysis.symmetry.facts import Symmetry
from lazymc.promela.codegen import functions, jit
from lazymc.promela.codegen.choices import Choices
from lazymc.promela.codegen.reductions import Reductions, reduced, unreduced
from lazymc.promela.compiler import ABI, Compiler
from lazymc.promela.ir import queries
from lazymc.promela.packing import Packing, Position, with_atom_fault
from lazymc.promela.runtime import driver
from lazymc.promela.runtime.tables import CONSTANTS, StepTables
from lazymc.promela.semantics.state import State
from lazymc.results import Action

_MOST_NAMES = 8
_TRANSITIONS_FOR_EACH_EDGE = 500
"""Steps are cached after this many, since it takes time to find what each depends on."""
_COST_OF_A_TURN = 2
"""By how much the bit that says whether a process has had its turn may multiply the states."""


def symmetry_for(
    query: Query, expressions: Sequence[ir.Expr], compiler: Compiler, table: ProcessTable
) -> Symmetry:
    if not (query.reduce and query.symmetry):
        return Symmetry(obstacle="not wanted")
    if query.processes and not query.weak_fairness:
        kind = "fairness between options" if query.options else "strong fairness"
        return Symmetry(obstacle=f"{kind} tells the processes apart")
    atoms = dict(zip(query.atoms, expressions, strict=True))
    ranges = compiler.ranges(table)
    counts_steps = bool(query.every_step) or query.processes
    found = find_symmetry(ranges, atoms, query.formula, counts_steps=counts_steps)
    if not (query.processes and found.groups):
        return found
    if found.order < _COST_OF_A_TURN ** sum(map(len, found.groups)):
        return Symmetry(obstacle="under fairness, so few processes would gain nothing")
    return replace(found, in_rounds=True)


class CompiledSpace(StateSpace):
    compiled = True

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
        symmetry = symmetry_for(query, atoms, compiler, table)
        self._code = code = compiler.code(table, symmetry, atoms)
        self.layout = layout = code.layout
        self.state_bits = layout.bits
        self.mark_bits = len(layout.slots) if query.processes else 0
        self.reductions = self._reduce(symmetry)
        if choices := Choices(code) if query.options else None:
            self.mark_bits, self.fairness = choices.bits, choices.acceptance
        elif symmetry.in_rounds:
            self.fairness = Acceptance((1 << self.mark_bits) - 1)
        statements = (statement for graph in layout.cfg.graphs for statement in graph.statements)
        self.has_assertions = any(isinstance(statement, ir.Assert) for statement in statements)
        self.exchanges_atoms = symmetry.exchanges_atoms
        self.leaves_out_runs = bool(symmetry.groups) or not self.reductions.obstacle
        self.slicing, self.symmetry = self._describe_slice(), self._describe_symmetry()
        self.hindered = ("reduction",) * bool(self.reductions.obstacle)
        self.hindered += ("symmetry",) * (symmetry.obstacle not in ("", NO_CANDIDATES))
        self._letter_words = functions.letter_words(atoms)
        self._mark_words = -(-self.mark_bits // 64)
        self._tables = StepTables(
            layout, code, self.reductions, self._letter_words, self._mark_words
        )
        if choices:
            self._tables.mark_options(choices)
        self.packing = Packing(layout, compiler, self.reductions, self._tables, choices)
        own = jit.Unit(functions.query_functions(layout, atoms, ABI, self._tables.address))
        self._tables.attach(own, has_atoms=bool(atoms))
        self.native = own.addresses[1]
        self._may_cache = self._tables.can_cache_steps

    def optimise(self, transitions: int) -> None:
        if not self._may_cache:
            return
        sizes = [sum(map(len, graph.edges)) for graph in self.layout.cfg.graphs]
        edges = sum(sizes[each.proctype] for each in self.layout.process_table.instances())
        if transitions >= _TRANSITIONS_FOR_EACH_EDGE * edges:
            from lazymc.promela.codegen.dependencies import dependencies

            self._tables.cache_steps(dependencies(self._code, self.reductions))
            self._may_cache = False

    def _reduce(self, symmetry: Symmetry) -> Reductions:
        if not self.query.reduce:
            return unreduced(self.layout)
        obstacle = self.query.every_step
        if self.query.processes:
            obstacle = obstacle or "the search must see each step of each process"
        reductions = reduced(self.layout, self.atoms, symmetry, obstacle)
        self.reduction = ", ".join(reductions.names)
        if not reductions.names:
            self.why_unreduced = reductions.obstacle
        elif reductions.obstacle:
            self.reduction += f" only, as {reductions.obstacle}"
        return reductions

    def _describe_slice(self) -> str:
        if not (self.query.reduce and self.query.slice):
            return "off: not wanted"
        if not (names := self._compiler.slice.names()):
            return "off: every variable that changes can decide something"
        more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
        return f"on: left out {', '.join(names[:_MOST_NAMES])}{more}"

    def _describe_symmetry(self) -> str:
        symmetry, proctypes = self.reductions.symmetry, self.layout.cfg.program.proctypes
        if not symmetry.groups:
            return f"off: {symmetry.obstacle or 'not wanted'}"
        groups = ", ".join(f"{len(g)} × {proctypes[g[0].proctype].name}" for g in symmetry.groups)
        limit = f"; the others stay apart, as {symmetry.obstacle}" * bool(symmetry.obstacle)
        late = f"; only once {symmetry.waits_for}" * bool(symmetry.waits_for)
        return f"on: {groups}{late}{limit}"

    def _bytes(self, state: int) -> bytes:
        return state.to_bytes(8 * self.layout.words, "little")

    def _records(self, data: bytes) -> list[Successor]:
        flags = 8 * self.layout.words
        letter = flags + 8
        marks = letter + 8 * self._letter_words
        size, read = marks + 8 * self._mark_words, int.from_bytes
        records = (data[at : at + size] for at in range(0, len(data), size))
        return [
            Successor(
                read(each[:flags], "little"),
                each[flags],
                read(each[letter:marks], "little"),
                read(each[marks:], "little"),
            )
            for each in records
        ]

    def initial(self) -> Sequence[Successor]:
        (move,) = self.model.initial()
        packed = self.packing.pack(move.target)
        if packed is None:
            raise InternalError("the initial state does not fit its own layout")
        (start,) = self._records(driver.initial_record(self._tables, self._bytes(packed)))
        return [start._replace(flags=start.flags | move.flags)]

    def successors(self, state: int) -> Sequence[Successor]:
        return self._records(driver.successors(self._tables, self._bytes(state))[0])

    def realise(
        self, position: Position | None, step: Successor
    ) -> tuple[Sequence[Move], Position]:
        if position is not None:
            return self.packing.realise(self.model, self.query, position, step)
        (move,) = self.model.initial()
        move = with_atom_fault(self.model, self.query, move) if step.flags & FAULT else move
        return [move], self.packing.start(move.target)

    def phase(self, position: Position) -> int:
        return position.turns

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
        table, graphs = self.layout.process_table, self.layout.cfg.graphs
        faults = self._compiler.faults(table)
        statements = {
            Action(graphs[proctype].proctype.name, *source)
            for (proctype, _), sources in faults.uncleared.items()
            for source in sources
        }
        # A process that the table lacks has not been analysed, and may be one too many.
        statements |= {
            Action(graph.proctype.name, *transition.source)
            for graph in (() if table.complete else graphs)
            for edge in graph.all_edges()
            for transition in edge.transitions
            if any(isinstance(each, ir.Run) for each in queries.statements(transition))
        }
        atoms = zip(self.query.atoms, self.atoms, strict=True)
        return PossibleFaults(
            bool(statements) or any(graph.spawns for graph in graphs),
            tuple(sorted(statements, key=lambda action: (*action[1:4], action.process))),
            tuple(name for name, atom in atoms if faults.in_atom(atom)),
        )

    def abstractions(self, *, optimistic: bool = False) -> Iterator[AbstractProgram]:
        return self._abstractions(optimistic=optimistic, assertions=False)

    def abstractions_for_assertions(self) -> Iterator[AbstractProgram]:
        return self._abstractions(optimistic=False, assertions=True)

    def _abstractions(self, *, optimistic: bool, assertions: bool) -> Iterator[AbstractProgram]:
        from lazymc.promela.guides.abstraction import abstractions

        if self.exchanges_atoms:
            # One state of the automaton may wait for one atom, which the next step renames.
            return
        faulty = () if optimistic else self._compiler.faults(self.layout.process_table).uncleared
        yield from abstractions(
            self.layout, self.reductions, self.atoms, faulty, ABI, assertions=assertions
        )

    def unreached(self) -> Sequence[Action]:
        missed = self._code.coverage.unreached(self.layout.cfg.program, self._tables.covered)
        exchanged = self.reductions.symmetry.exchanged
        return [action for action in missed if ir.Source(*action[1:4]) not in exchanged]

    def warnings(self, atoms: Sequence[str], *, deadlock_free: bool) -> Iterator[str]:
        layout, expressions = self.layout, dict(zip(self.query.atoms, self.atoms, strict=True))
        yield from pitfalls.in_atoms(layout, {atom: expressions[atom] for atom in atoms})
        overflowed = self._code.coverage.overflowed(layout.cfg.program, self._tables.covered)
        yield from pitfalls.overflows(overflowed)
        if deadlock_free:
            yield from pitfalls.stuck_processes(layout, self)

    def unpacked(self, state: int) -> State:
        return self.layout.unpack(state)

    def variety(self, states: Sequence[int]) -> Mapping[str, int]:
        parts = self.layout.parts().items()
        return {name: len({state & mask for state in states}) for name, mask in parts}

    def same_states(self, other: StateSpace) -> bool:
        def made_of(space: CompiledSpace) -> object:
            return space._code, space.reductions.nodes, space.reductions.symmetry.groups

        return isinstance(other, CompiledSpace) and made_of(self) == made_of(other)
