"""The abstractions of a compiled program, from coarse to fine, each compiled like a program.

An abstract state has its bits where the model's state has them, so projecting is masking.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from lazymc.frontends.model import AbstractProgram, NativeSpace
from lazymc.graphs import gather, on_cycles
from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Cfg
from lazymc.promela.analysis.process_table import Instance, guess_processes
from lazymc.promela.analysis.ranges import Point, Ranges
from lazymc.promela.codegen import functions, jit
from lazymc.promela.codegen.assembler import Abi
from lazymc.promela.codegen.layout import Body, Field, Layout
from lazymc.promela.codegen.reductions import Reductions, unreduced
from lazymc.promela.guides.focus import Focus, UntrackedEdges, coarsest, refined
from lazymc.promela.runtime.tables import StepTables
from lazymc.promela.semantics.state import Process, State
from lazymc.promela.transform.abstract_expressions import Cell, Kept
from lazymc.promela.transform.abstraction import Abstractor, Untracked
from lazymc.promela.transform.step_graph import global_variable

# Work, in units of about a microsecond.
_SETUP_WORK = 400
_REWRITING_WORK = 5  # for each expression and location
_COMPILING_WORK = 14  # for each expression and statement
_LLVM_WORK = 4000
_ENDLESS_LOOP_WORK = 100  # for the driver to detect one


def abstractions(
    layout: Layout,
    reductions: Reductions,
    atoms: Sequence[ir.Expr],
    faulty: Iterable[Point],
    abi: Abi,
    *,
    assertions: bool,
) -> Iterator[AbstractProgram]:
    """The coarsest, if there is any. No state is pruned from which a process can reach one of
    the `faulty` nodes, nor, with `assertions`, one from which an assertion may fail."""
    faulty = set(faulty)
    avoided: set[Point] = set()
    for proctype, graph in enumerate(layout.cfg.graphs):
        # Only where no `run` is to come is it certain that the layout holds every later state.
        bad = [bool(runs) or (proctype, k) in faulty for k, runs in enumerate(graph.spawns_at)]
        if any(bad):
            avoided |= {(proctype, k) for k, x in enumerate(gather(graph.successors, bad)) if x}
    proctypes = {proctype for proctype, _ in avoided}
    if focus := coarsest(layout, atoms, proctypes, assertions=assertions):
        yield _Focused(_Setting(layout, reductions, atoms, avoided, abi, assertions), focus)


class _Setting(NamedTuple):
    """What the abstractions of one search have in common."""

    layout: Layout
    reductions: Reductions
    atoms: Sequence[ir.Expr]
    avoided: Collection[Point]
    abi: Abi
    assertions: bool


class _Focused(AbstractProgram):
    def __init__(self, setting: _Setting, focus: Focus) -> None:
        layout, reductions, atoms, avoided, self._abi, assertions = self._setting = setting
        self.name, self.mask = focus.name(layout), focus.mask(layout)
        self._layout = layout
        self._focus = focus
        kept, self._fields = _kept(layout, reductions, focus)
        self._abstractor = Abstractor(
            layout.ranges, kept, _untracked(layout, focus), avoided, assertions=assertions
        )
        self._atoms = self._abstractor.atoms(atoms)
        self._rewriting = self._abstractor.program()
        self._cfg: Cfg | None = None
        # Choosing the focus takes a pass over the program.
        self._setup = self.work = _SETUP_WORK + len(layout.cfg.expressions)

    def compile(self, until: int) -> NativeSpace | None:
        while self._cfg is None:
            if self.work + _LLVM_WORK > until:
                return None
            if program := next(self._rewriting):
                self._cfg = Cfg(program)
            self.work = self._setup + _REWRITING_WORK * self._abstractor.work
        (graph,) = self._cfg.graphs
        work = _LLVM_WORK + _COMPILING_WORK * (len(self._cfg.expressions) + len(graph.statements))
        if self.work + work > until:
            return None
        self.work += work
        self.fault_work = _ENDLESS_LOOP_WORK * bool(on_cycles(graph.atomic_successors))
        ranges = _GivenRanges(self._cfg, self._layout.ranges, self._fields)
        layout = _Overlay(ranges, self._fields, self._layout.bits)
        code = functions.Code(layout, self._abi, asks_enabled=False)
        words = functions.letter_words(self._atoms)
        tables = StepTables(layout, code, unreduced(layout), words, 0)
        own = jit.Unit(functions.query_functions(layout, self._atoms, self._abi, tables.address))
        tables.attach(own, has_atoms=True)
        return NativeSpace(layout.bits, own.addresses[1], tables)

    def refined(self, spurious: Sequence[tuple[int, int]]) -> AbstractProgram | None:
        focus = refined(self._layout, self._focus, spurious)
        return _Focused(self._setting, focus) if focus else None


def _kept(
    layout: Layout, reductions: Reductions, focus: Focus
) -> tuple[Kept, dict[ir.Variable, Field]]:
    """The globals of the abstract program, and the bits of each."""
    cells = {cell: layout.cell(*cell) for cell in focus.cells}
    cells = dict(sorted(cells.items(), key=lambda item: item[1].offset))
    variables = {(v, owner): global_variable(v.name, (v.size,)) for v, _, owner in cells}
    counters = {pid: global_variable(f"pc{pid}") for pid in sorted(focus.pids)}
    fields = {array: layout.cell(v, 0, owner) for (v, owner), array in variables.items()}
    fields |= {counter: layout.slots[pid].code for pid, counter in counters.items()}
    codes = {t: first for pid in counters for t, first in layout.slots[pid].first_codes.items()}

    @cache
    def dead(instance: Instance, node: int) -> list[Cell]:
        """Those that the search clears, so that its states and the guide's meet."""
        nodes = reductions.nodes.get(instance)
        bits = nodes[node].dead << layout.slots[instance.pid].base if nodes else 0
        return [cell for cell, field in cells.items() if field.mask & bits] if bits else []

    bounds = {variable: (field.low, field.high) for variable, field in fields.items()}
    return Kept(cells, variables, counters, codes, bounds, dead), fields


def _untracked(layout: Layout, focus: Focus) -> Untracked:
    found = UntrackedEdges(layout, focus)
    outside = [t for t in layout.process_table.instances() if t.pid not in focus.pids]
    edges = [(instance, edge) for instance in outside for _, edge in found.edges[instance.proctype]]
    graphs = (layout.cfg.graphs[proctype] for proctype in found.edges)
    return Untracked(edges, found.received(edge for g in graphs for edge in g.all_edges()))


class _GivenRanges(Ranges):
    """The ranges of an abstract program are those of the original, and need no analysis."""

    def __init__(self, cfg: Cfg, original: Ranges, fields: dict[ir.Variable, Field]) -> None:
        self.cfg = cfg
        self.start = State((), (), (Process(0, 0, ()),))
        self.process_table = guess_processes(cfg, self.start)
        self.pid = (0, 0)
        self.constants = original.constants
        self.summaries = {variable: (field.low, field.high) for variable, field in fields.items()}


class _Overlay(Layout):
    """Puts the globals in these fields, and the one process above the model's `bits`."""

    def __init__(self, ranges: Ranges, fields: dict[ir.Variable, Field], bits: int) -> None:
        super().__init__(ranges)
        (slot,) = self.slots
        self.bits = end = bits + slot.code.width
        self.words = max(1, -(-end // 64))
        self.slots = [replace(slot, code=slot.code.shifted(bits), base=end, end=end)]
        self.shared = Body(fields, (), bits)
        self.last = Field(0, 0, 0)
