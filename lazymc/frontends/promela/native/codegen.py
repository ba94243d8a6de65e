"""Compiles a whole program, and the atoms of a query, into functions for the driver.

The program's code depends on its layout alone: reductions live in the driver's tables, and atoms in
a function of their own, so every query shares it. Each function serves several places of a process,
and dispatches on the place. Tenants of one proctype get code of their own, with their pid, offsets
and bound variables folded in, only while that is cheap.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from lazymc.frontends.promela import ir
from lazymc.frontends.promela.native import driver, syntax
from lazymc.frontends.promela.native.assembler import ARGUMENT, ONE, ZERO, Assembler
from lazymc.frontends.promela.native.coverage import Covers
from lazymc.frontends.promela.native.expressions import Expressions
from lazymc.frontends.promela.native.footprint import Viewpoint
from lazymc.frontends.promela.native.jit import Unit
from lazymc.frontends.promela.native.layout import Layout
from lazymc.frontends.promela.native.outline import Edge
from lazymc.frontends.promela.native.roster import Tenant
from lazymc.frontends.promela.native.statements import Statements

SPECIALISED_EXPRESSIONS = 1000
"""How much more code, in expressions and statements, copies for single tenants may make."""
_FUNCTION_LINES = 1500
"""The time that LLVM takes grows faster than the size of a function."""


class PlaceEntry(NamedTuple):
    """See `Row` in plan.pxd."""

    step: int
    accept: int
    enabled: int
    listens: int


class Entry(NamedTuple):
    provided: int
    places: Sequence[PlaceEntry]


class Code:
    def __init__(self, layout: Layout, asks_enabled: bool) -> None:
        self.layout = layout
        self.covers = Covers()
        self.entries: dict[Tenant, Entry] = {}
        self.asks_enabled = asks_enabled
        self._functions: list[Assembler] = []
        for tenants in self._groups():
            self.entries |= dict.fromkeys(tenants, self._entry(tenants))
        # The table's first entry stands for no function.
        self.unit = Unit({asm.name: asm.text() for asm in self._functions}, first=1)
        self._functions.clear()

    def _groups(self) -> list[list[Tenant]]:
        groups: list[list[Tenant]] = []
        budget = SPECIALISED_EXPRESSIONS
        for proctype, graph in enumerate(self.layout.outline.graphs):
            if tenants := self.layout.tenants_of(proctype):
                size = sum(len(e.statements) + len(e.expressions) for e in graph.all_edges())
                if (cost := size * (len(tenants) - 1)) <= budget:
                    budget -= cost
                    groups += [[tenant] for tenant in tenants]
                else:
                    groups.append(tenants)
        return groups

    def _open(self, tenants: list[Tenant]) -> Statements:
        asm = Assembler(f"f{len(self._functions)}", self.layout.words)
        self._functions.append(asm)
        writer = Statements(asm, self.layout, self.covers)
        writer.owner = writer.owner_of(tenants, ARGUMENT)
        return writer

    def _entry(self, tenants: list[Tenant]) -> Entry:
        graph = self.layout.outline.graphs[tenants[0].proctype]
        provided = 0
        if graph.proctype.provided:
            writer = self._open(tenants)
            _return_truth(writer, graph.proctype.provided)
            provided = len(self._functions)
        view = Viewpoint(self.layout, tenants)
        alone = [[e for e in edges if not view.only_partner(e)] for edges in graph.edges]
        partners = [[e for e in edges if view.listens(e)] for edges in graph.edges]
        steps = self._dispatch(tenants, alone, Statements.step)
        accepts = self._dispatch(tenants, partners, Statements.accept)
        asked = alone if self.asks_enabled else [[] for _ in alone]
        tests = self._dispatch(tenants, asked, Statements.enabled)
        anyhow = view.disturbs(graph.proctype.provided)
        masks = [_folded([anyhow, *map(view.listens, edges)]) for edges in partners]
        return Entry(provided, list(map(PlaceEntry, steps, accepts, tests, masks)))

    def _dispatch(
        self,
        tenants: list[Tenant],
        places: Sequence[Sequence[Edge]],
        write: Callable[[Statements, Sequence[Edge]], None],
    ) -> list[int]:
        """The function for each place, or 0 where it has no edges."""
        functions = [0] * len(places)
        waiting = [place for place in reversed(range(len(places))) if places[place]]
        while waiting:
            writer = self._open(tenants)
            asm, cases = writer.asm, {}
            dispatch = asm.fresh()
            asm.jump(dispatch)
            while waiting and len(asm.lines) < _FUNCTION_LINES:
                place = waiting.pop()
                functions[place] = len(self._functions)
                cases[place] = asm.fresh()
                asm.label(cases[place])
                write(writer, places[place])
                asm.leave(ZERO)
            asm.label(dispatch)
            _, default = cases.popitem()
            if cases:
                asm.switch(asm.member(ARGUMENT, "row.place"), cases, default)
            else:
                asm.jump(default)
        return functions


def _folded(channel_sets: Iterable[int]) -> int:
    """Their union, with channel n at bit n % 64."""
    word = 0
    for channels in channel_sets:
        for start in range(0, channels.bit_length(), 64):
            word |= channels >> start & (1 << 64) - 1
    return word


def _return_truth(writer: Expressions, condition: ir.Expr) -> None:
    otherwise = writer.asm.fresh()
    writer.demand(condition, otherwise)
    writer.asm.leave(ONE)
    writer.asm.label(otherwise)
    writer.asm.leave(ZERO)


def asks_enabled(layout: Layout, atoms: Sequence[ir.Expr]) -> bool:
    """Whether anything needs to know if a process is `Enabled`."""
    expressions = (*layout.outline.expressions, *syntax.subexpressions(atoms))
    asked = any(isinstance(expr, ir.Enabled) for expr in expressions)
    return asked or layout.outline.program.has_priorities


def letter_words(atoms: Sequence[ir.Expr]) -> int:
    return max(1, -(-len(atoms) // 64))


def query_functions(layout: Layout, atoms: Sequence[ir.Expr], plan: int) -> dict[str, str]:
    """`letter`, which writes a state's letter to its argument, and `StateSpace.native`."""
    expand = f"""
define i64 @expand(ptr %state, ptr %out, i64 %capacity) nounwind {{
  %count = tail call i64 inttoptr (i64 {driver.EXPAND} to ptr)(
    ptr inttoptr (i64 {plan} to ptr), ptr %state, ptr %out, i64 %capacity, ptr null)
  ret i64 %count
}}"""
    return {"letter": _letter(layout, atoms), "expand": expand}


def _letter(layout: Layout, atoms: Sequence[ir.Expr]) -> str:
    asm = Assembler("letter", layout.words)
    writer = Expressions(asm, layout)
    for word in range(letter_words(atoms)):
        letter = "0"
        for bit, atom in enumerate(atoms[64 * word : 64 * word + 64]):
            holds = writer.binary("!=", writer.value(atom), ZERO)
            letter = asm.let(f"or i64 {letter}, {asm.let(f'shl i64 {holds.text}, {bit}')}")
        asm.store(ARGUMENT, word, letter)
    asm.leave(ZERO)
    return asm.text()
