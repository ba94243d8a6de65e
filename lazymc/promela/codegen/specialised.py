"""Compiles a program again for one query, once its search is long enough to pay for that.

The first code leaves much to the runtime: a helper copies the state, and the driver then moves the
process, clears its dead variables and asks for the letter. Here each instance gets code of its own,
which does all that itself, with constants:

    x > 0 -> y = x      if x > 0, append (state & keep | y's new bits | bits), and its letter

A record that fails, or whose step may go on, is still left to the driver. It may also finish a
record for a second time, which changes nothing. So the successors and their order stay the same.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from lazymc.frontends.model import FAULT
from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Edge
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.codegen.assembler import FRAME, ONE, STATE, WORD, ZERO, Abi, Assembler, constant
from lazymc.promela.codegen.expressions import Expressions
from lazymc.promela.codegen.functions import Code, letter_words, size_of, write_letter
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.codegen.statements import Opener, Statements
from lazymc.promela.ir import queries

_COPIED_WORDS = 8
"""The helper copies a wider state."""


class Constants(NamedTuple):
    """What the code is specialised for."""

    atoms: Sequence[ir.Expr]
    has_marks: bool
    arrival: Callable[[Instance, int], tuple[int, int] | None]
    """Arriving at a node makes a state `state & keep | bits`. None if the step may go on there."""
    covered: Container[int]
    """The bytes of `Coverage` that are set already."""


def is_possible(atoms: Sequence[ir.Expr]) -> bool:
    # Within a step `timeout` may be true, and an atom must not see that.
    read = queries.subexpressions(atoms)
    return not any(isinstance(expr, ir.Enabled) or expr == ir.Builtin("timeout") for expr in read)


def size(layout: Layout, atoms: Sequence[ir.Expr]) -> int:
    """How much code it would be, in expressions and statements."""
    read = queries.subexpressions(atoms)
    graphs = [layout.cfg.graphs[each.proctype] for each in layout.process_table.instances()]
    ending = len(read) + min(layout.words, _COPIED_WORDS) + 4
    return sum(size_of(graph) + ending * sum(map(len, graph.edges)) for graph in graphs)


class SpecialisedCode(Code):
    def __init__(self, first: Code, abi: Abi, known: Constants) -> None:
        self.known = known
        super().__init__(first.layout, abi, first.asks_enabled, first.coverage.copy())

    def _groups(self) -> list[list[Instance]]:
        return [[instance] for instance in self.layout.process_table.instances()]

    def _writer(self, asm: Assembler, instances: list[Instance]) -> Statements:
        return _Finishing(asm, self, *instances)


class _Atoms(Expressions):
    def failure_label(self, flags: int = FAULT) -> str:
        """The record stays unfinished, and the driver meets the fault again."""
        return self.resume


class _Finishing(Statements):
    def __init__(self, asm: Assembler, code: SpecialisedCode, instance: Instance) -> None:
        super().__init__(asm, code.layout, code.coverage)
        self._known = code.known
        self._instance = instance
        self._first_flags = ""
        """The register with the flags that the present record began with."""

    def begin(self, edge: Edge, covered: Sequence[ir.Transition]) -> None:
        """As the helper `begin`."""
        asm, words = self.asm, self.layout.words
        if words > _COPIED_WORDS or self._known.has_marks:
            super().begin(edge, covered)
            return
        self.reach(self.coverage.number(covered))
        count = asm.member(FRAME, "frame.count", (0, 1 << 32))
        fits = asm.compare("<", count, asm.member(FRAME, "frame.capacity", (0, 1 << 32)))
        stride = words + 1 + letter_words(self._known.atoms)
        offset = asm.compute("*", count, constant(stride))
        record = asm.address(asm.member_pointer(FRAME, "frame.out"), offset.text)
        spare = asm.member_pointer(FRAME, "frame.spare")
        self.state = asm.let(f"select i1 {fits}, ptr {record}, ptr {spare}")
        asm.set_member(FRAME, "frame.count", asm.compute("+", count, ONE))
        if isinstance(edge.first.statement, ir.DStep):
            asm.set_member(FRAME, "frame.rounds", ZERO)
        for word in range(words):
            asm.replace_word(self.state, word, asm.word(STATE, word))
        inherited = asm.member(FRAME, "frame.record_flags")
        self._first_flags = asm.let(f"add i64 {inherited.text}, {self.record_flags(edge)}")
        asm.replace_word(self.state, words, self._first_flags)

    def reach(self, cover: int) -> None:
        if cover not in self._known.covered:
            super().reach(cover)

    def take(self, edge: Edge, opener: Opener) -> None:
        super().take(edge, opener)
        goes_on = edge.ends or edge.atomic or self.state == STATE
        if arrival := None if goes_on else self._known.arrival(self._instance, edge.target):
            self._finish(*arrival)

    def _finish(self, keep: int, bits: int) -> None:
        asm, words = self.asm, self.layout.words
        flags = asm.word(self.state, words)
        if flags != self._first_flags:
            failed = asm.let(f"and i64 {flags}, {self.constants['FAILED']}")
            asm.require(asm.let(f"icmp eq i64 {failed}, 0"), self.resume)
        for word in range(words):
            kept, added = keep >> 64 * word & WORD, bits >> 64 * word & WORD
            if kept != WORD:
                asm.set_word(self.state, word, kept, added)
        atoms = _Atoms(asm, self.layout)
        atoms.state, atoms.resume = self.state, self.resume
        write_letter(atoms, self._known.atoms, self.state, words + 1)
        asm.replace_word(self.state, words, asm.let(f"and i64 {flags}, {self.constants['PUBLIC']}"))
        finished = asm.member(FRAME, "frame.finished", (0, 1 << 32))
        asm.set_member(FRAME, "frame.finished", asm.compute("+", finished, ONE))
