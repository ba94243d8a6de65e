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
from lazymc.frontends.promela import ir
from lazymc.frontends.promela.native import codegen, driver, jit, reduction
from lazymc.frontends.promela.native.codegen import Code
from lazymc.frontends.promela.native.faults import Faults
from lazymc.frontends.promela.native.layout import Layout
from lazymc.frontends.promela.native.outline import Outline
from lazymc.frontends.promela.native.plan import CONSTANTS, Plan
from lazymc.frontends.promela.native.roster import Roster, Tenant, guess_roster, roomier
from lazymc.frontends.promela.state import State
from lazymc.results import Action

__all__ = ["CompiledSpace", "Compiler"]


class Compiler:
    """Compiles one program, once for each roster, for all the properties that have that program."""

    def __init__(self, program: ir.Program, start: State) -> None:
        self._outline = Outline(program)
        self._start = start
        self._compiled: dict[Roster, Code] = {}
        self.faults = cache(lambda layout: Faults(layout.ranges))
        self.first_roster = guess_roster(self._outline, start)

    def code(self, roster: Roster, atoms: Sequence[ir.Expr]) -> Code:
        code = self._compiled.get(roster)
        layout = code.layout if code else Layout(self._outline, self._start, roster)
        asks_enabled = codegen.asks_enabled(layout, atoms)
        if code is None or asks_enabled > code.asks_enabled:
            code = self._compiled[roster] = Code(layout, asks_enabled)
        return code


class CompiledSpace(StateSpace):
    def __init__(
        self,
        model: Model,
        query: Query,
        atoms: Sequence[ir.Expr],
        compiler: Compiler,
        roster: Roster,
    ) -> None:
        self.model = model
        self.query = query
        self.atoms = atoms
        """The expression for each bit of a letter."""
        self._compiler = compiler
        self._code = code = compiler.code(roster, atoms)
        self.layout = layout = code.layout
        self.state_bits = layout.bits
        self.mark_bits = len(layout.slots) if query.processes else 0
        self.advice = self._advise()
        self._hint_at: dict[tuple[int, int], tuple[Tenant, reduction.Hint] | None] = {}
        """By pid and code, since a trace asks at each step about processes that have not moved."""
        self._letter_words = codegen.letter_words(atoms)
        self._mark_words = -(-self.mark_bits // 64)
        self._plan = Plan(layout, code, self.advice, self._letter_words, self._mark_words)
        own = jit.Unit(codegen.query_functions(layout, atoms, self._plan.address))
        self._plan.attach(own)
        self.native = own.addresses[1]

    def _advise(self) -> reduction.Advice:
        if not self.query.reduce:
            return reduction.no_reduction(self.layout)
        if self.query.processes:
            self.why_unreduced = "the search must see each step of each process"
            return reduction.no_reduction(self.layout)
        advice = reduction.advise(self.layout, self.atoms)
        self.reduction = ", ".join(advice.reductions)
        if not advice.reductions:
            self.why_unreduced = advice.obstacle
        elif advice.obstacle:
            self.reduction += f" only, as {advice.obstacle}"
        return advice

    def pack(self, state: State) -> int | None:
        """The packed state that stands for `state`, or None if it does not fit."""
        packed = self.layout.pack(state)
        return None if packed is None else self.forget(packed)

    def forget(self, packed: int) -> int:
        """Clears what this space does not keep of a state that `layout` packed."""
        present = self._hints(packed)
        for tenant, hint in present.items():
            packed &= ~(hint.dead << self.layout.slots[tenant.pid].base)
        for tenant, leftovers in self.advice.leftovers.items():
            packed &= -1 if tenant in present else ~leftovers
        return packed & ~self.advice.forgotten | self.advice.fill

    def _hints(self, packed: int) -> dict[Tenant, reduction.Hint]:
        """What holds at the place of each process."""
        hints = {}
        for pid, slot in enumerate(self.layout.slots if self.advice.places else ()):
            key = pid, slot.code.read(packed)
            if key not in self._hint_at:
                self._hint_at[key] = self._hint(*key)
            if not (found := self._hint_at[key]):
                break
            hints[found[0]] = found[1]
        return hints

    def _hint(self, pid: int, code: int) -> tuple[Tenant, reduction.Hint] | None:
        if not (standing := self.layout.standing(pid, code)):
            return None
        tenant = standing[0]
        return tenant, self.advice.places[tenant][code - self.layout.slots[pid].first_codes[tenant]]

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
        (start,) = self._records(driver.entering(self._plan, self._bytes(packed)))
        return [start._replace(flags=start.flags | flags)]

    def successors(self, state: int) -> Sequence[Successor]:
        return self._records(driver.successors(self._plan, self._bytes(state))[0])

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
            flags = 0
            for move in path:
                flags |= move.flags
            same_marks = not self.mark_bits or last.marks == step.marks
            if packed == step.state and flags == step.flags and same_marks:
                return path
            for (pid, _, _), hint in self._hints(packed).items():
                if hint.merge and last.marks >> pid & 1:
                    own = [m for m in self.model.moves(last.target) if m.marks == 1 << pid]
                    paths += [(*path, move) for move in own[:1]]
        raise InternalError("the compiled code took a step that the interpreter does not have")

    def grown(self, state: int) -> CompiledSpace:
        layout = self.layout
        reasons = driver.successors(self._plan, self._bytes(state))[1]
        crowded = bool(reasons & CONSTANTS["CROWDED"])
        if reasons & CONSTANTS["TOO_LONG"]:
            raise LimitReached("a single atomic sequence or d_step is too long to follow")
        roster = layout.roster
        if crowded or reasons & CONSTANTS["UNFIT"]:
            roster = roomier(layout.outline, layout.start, roster, crowded)
        if roster == layout.roster:
            raise InternalError("a value is outside the range that was worked out for it")
        return CompiledSpace(self.model, self.query, self.atoms, self._compiler, roster)

    def possible_faults(self) -> PossibleFaults:
        faults, graphs = self._compiler.faults(self.layout), self.layout.outline.graphs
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
        from lazymc.frontends.promela.abstraction.guides import abstractions

        faulty = () if optimistic else self._compiler.faults(self.layout).uncleared
        return abstractions(self.layout, self.atoms, self.forget, faulty)

    def unreached(self) -> Sequence[Action]:
        return self._code.covers.unreached(self.layout.outline.program, self._plan.covered)
