"""The `StateSpace` of a Promela model: compiled, packed and perhaps reduced."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from lazymc.errors import InternalError, LimitReached
from lazymc.frontends.model import FAULT, Abstraction, Move, Query, StateSpace, Successor
from lazymc.frontends.promela import ir
from lazymc.frontends.promela.native import codegen, driver, jit, reduction
from lazymc.frontends.promela.native.codegen import Code
from lazymc.frontends.promela.native.layout import Layout
from lazymc.frontends.promela.native.outline import Outline
from lazymc.frontends.promela.native.plan import CONSTANTS, Plan
from lazymc.frontends.promela.native.roster import Tenant, guess_roster, roomier
from lazymc.frontends.promela.state import State
from lazymc.results import Action

if TYPE_CHECKING:
    from lazymc.frontends.promela.model import PromelaModel

__all__ = ["CompiledSpace", "compile_space"]

_compiled: WeakKeyDictionary[PromelaModel, Code] = WeakKeyDictionary()
"""The roomiest code so far of each model, which its next query starts from."""


def compile_space(model: PromelaModel, query: Query) -> CompiledSpace:
    atoms = [model.atom(text) for text in query.atoms]
    code = _compiled.get(model)
    if code and code.layout.outline.program is model.program:
        return CompiledSpace(model, query, atoms, code.layout)
    outline, start = Outline(model.program), model.initial()[0].target
    return CompiledSpace(model, query, atoms, Layout(outline, start, guess_roster(outline, start)))


def _code_for(model: PromelaModel, layout: Layout, atoms: Sequence[ir.Expr]) -> Code:
    code, asks_enabled = _compiled.get(model), codegen.asks_enabled(layout, atoms)
    if code is None or code.layout is not layout or asks_enabled > code.asks_enabled:
        code = _compiled[model] = Code(layout, asks_enabled)
    return code


class CompiledSpace(StateSpace):
    def __init__(
        self, model: PromelaModel, query: Query, atoms: Sequence[ir.Expr], layout: Layout
    ) -> None:
        self.model = model
        self.query = query
        self.atoms = atoms
        """The expression for each bit of a letter."""
        self.layout = layout
        self.state_bits = layout.bits
        self.mark_bits = len(layout.slots) if query.processes else 0
        self.advice = self._advise()
        self._hint_at: dict[tuple[int, int], tuple[Tenant, reduction.Hint] | None] = {}
        """By pid and code, since a trace asks at each step about processes that have not moved."""
        self._code = code = _code_for(model, layout, atoms)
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
        if reasons & CONSTANTS["TOO_MANY_CHANNELS"]:
            raise LimitReached(f"the model has more than {ir.MAX_CHANNELS} channels at once")
        if crowded and len(layout.slots) == ir.MAX_PROCESSES:
            raise LimitReached(f"the model has more than {ir.MAX_PROCESSES} processes at once")
        roster = layout.roster
        if crowded or reasons & CONSTANTS["UNFIT"]:
            roster = roomier(layout.outline, layout.start, roster, crowded)
        if roster == layout.roster:
            raise InternalError("a value is outside the range that was worked out for it")
        larger = Layout(layout.outline, layout.start, roster)
        return CompiledSpace(self.model, self.query, self.atoms, larger)

    def abstractions(self) -> Iterator[Abstraction]:
        from lazymc.frontends.promela.abstraction.guides import abstractions

        return abstractions(self.layout, self.atoms, self.forget)

    def unreached(self) -> Sequence[Action]:
        return self._code.covers.unreached(self.layout.outline.program, self._plan.covered)
