"""Compiles a whole program, and the atoms of a query, into functions for the driver.

The program's code depends on its layout alone: reductions live in the driver's tables, and atoms in
a function of their own, so every query shares it. Each function serves several nodes of a process,
and dispatches on the node. Its argument is the process's `Row` (see runtime/tables.pxd). Instances
of one proctype get code of their own, with their pid, offsets and constant locals folded in, only
while that is cheap.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from lazymc.graphs import union
from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Edge, Graph
from lazymc.promela.analysis.footprints import Footprints
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.codegen.assembler import ARGUMENT, ZERO, Abi, Assembler
from lazymc.promela.codegen.coverage import Coverage
from lazymc.promela.codegen.expressions import Expressions
from lazymc.promela.codegen.jit import Unit
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.codegen.statements import Statements
from lazymc.promela.ir import queries

COPIED_EXPRESSIONS = 1000
"""How much more code, in expressions and statements, copies for single instances may make."""
_FUNCTION_LINES = 1500
"""The time that LLVM takes grows faster than the size of a function."""


class NodeEntry(NamedTuple):
    """See `Row` in runtime/tables.pxd."""

    step: int
    accept: int
    enabled: int
    listens: int


class Entry(NamedTuple):
    provided: int
    nodes: Sequence[NodeEntry]


class Code:
    def __init__(self, layout: Layout, abi: Abi, asks_enabled: bool) -> None:
        self._abi = abi
        self.layout = layout
        self.coverage = Coverage()
        self.entries: dict[Instance, Entry] = {}
        self.asks_enabled = asks_enabled
        self._functions: list[Assembler] = []
        for instances in self._groups():
            self.entries |= dict.fromkeys(instances, self._entry(instances))
        # Index 0 stands for no function.
        self.unit = Unit({asm.name: asm.text() for asm in self._functions}, first=1)
        self._functions.clear()

    def _groups(self) -> list[list[Instance]]:
        groups: list[list[Instance]] = []
        budget = COPIED_EXPRESSIONS
        for proctype, graph in enumerate(self.layout.cfg.graphs):
            if instances := self.layout.process_table.instances(proctype):
                if (cost := _size_of(graph) * (len(instances) - 1)) <= budget:
                    budget -= cost
                    groups += [[instance] for instance in instances]
                else:
                    groups.append(instances)
        return groups

    def _open(self, instances: list[Instance]) -> Statements:
        asm = Assembler(f"f{len(self._functions)}", self.layout.words, self._abi)
        self._functions.append(asm)
        writer = Statements(asm, self.layout, self.coverage)
        writer.owner = writer.owner_of(instances, ARGUMENT)
        return writer

    def _entry(self, instances: list[Instance]) -> Entry:
        graph = self.layout.cfg.graphs[instances[0].proctype]
        provided = 0
        if graph.proctype.provided:
            writer = self._open(instances)
            truth = ir.Conditional(graph.proctype.provided, ir.Const(1), ir.Const(0))
            writer.asm.ret(writer.value(truth))
            provided = len(self._functions)
        view = Footprints(self.layout.ranges, instances)
        alone = [[e for e in edges if not view.only_rendezvous(e)] for edges in graph.edges]
        partners = [[e for e in edges if view.listens(e)] for edges in graph.edges]
        steps = self._dispatch(instances, alone, Statements.step)
        accepts = self._dispatch(instances, partners, Statements.accept)
        asked = alone if self.asks_enabled else [[] for _ in alone]
        tests = self._dispatch(instances, asked, Statements.enabled)
        faulting = view.scheduling_fault_channels(graph.proctype.provided)
        masks = [_folded([faulting, *map(view.listens, edges)]) for edges in partners]
        return Entry(provided, list(map(NodeEntry, steps, accepts, tests, masks)))

    def _dispatch(
        self,
        instances: list[Instance],
        nodes: Sequence[Sequence[Edge]],
        write: Callable[[Statements, Sequence[Edge]], None],
    ) -> list[int]:
        """The function for each node, or 0 where it has no edges."""
        functions = [0] * len(nodes)
        waiting = [node for node in reversed(range(len(nodes))) if nodes[node]]
        while waiting:
            writer = self._open(instances)
            asm, cases = writer.asm, {}
            dispatch = asm.fresh()
            asm.jump(dispatch)
            while waiting and len(asm.lines) < _FUNCTION_LINES:
                node = waiting.pop()
                functions[node] = len(self._functions)
                cases[node] = asm.fresh()
                asm.label(cases[node])
                write(writer, nodes[node])
                asm.ret(ZERO)
            asm.label(dispatch)
            _, default = cases.popitem()
            if cases:
                asm.switch(asm.member(ARGUMENT, "row.node"), cases, default)
            else:
                asm.jump(default)
        return functions


def _size_of(graph: Graph) -> int:
    return sum(len(edge.statements) + len(edge.expressions) for edge in graph.all_edges())


def _folded(channel_sets: Iterable[int]) -> int:
    """Their union, with channel n at bit n % 64."""
    channels = union(channel_sets)
    return union(channels >> k & (1 << 64) - 1 for k in range(0, channels.bit_length(), 64))


def asks_enabled(layout: Layout, atoms: Sequence[ir.Expr]) -> bool:
    """Whether anything needs to know if a process is `Enabled`."""
    expressions = (*layout.cfg.expressions, *queries.subexpressions(atoms))
    asked = any(isinstance(expr, ir.Enabled) for expr in expressions)
    return asked or layout.cfg.program.has_priorities


def letter_words(atoms: Sequence[ir.Expr]) -> int:
    return max(1, -(-len(atoms) // 64))


def query_functions(
    layout: Layout, atoms: Sequence[ir.Expr], abi: Abi, tables: int
) -> dict[str, str]:
    """`letter`, which writes a state's letter to its argument, and `StateSpace.native`."""
    expand = f"""
define i64 @expand(ptr %request) nounwind {{
  %count = tail call i64 inttoptr (i64 {abi.expand} to ptr)(
    ptr inttoptr (i64 {tables} to ptr), ptr %request)
  ret i64 %count
}}"""
    asm = Assembler("letter", layout.words, abi)
    writer = Expressions(asm, layout)
    for word in range(letter_words(atoms)):
        letter = "0"
        for bit, atom in enumerate(atoms[64 * word : 64 * word + 64]):
            value = writer.value(atom)
            holds = (value if value.bounds == (0, 1) else writer.binary("!=", value, ZERO)).text
            if bit:
                holds = asm.let(f"or i64 {letter}, {asm.let(f'shl i64 {holds}, {bit}')}")
            letter = holds
        asm.store(ARGUMENT, word, letter)
    asm.ret(ZERO)
    return {"letter": asm.text(), "expand": expand}
