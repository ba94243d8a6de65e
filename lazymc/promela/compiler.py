"""Runs the stages from the IR to machine code for one query, and shares what queries have alike."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property, partial

from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Cfg
from lazymc.promela.analysis.faults import Faults
from lazymc.promela.analysis.process_table import ProcessTable, guess_processes
from lazymc.promela.analysis.ranges import Ranges
from lazymc.promela.analysis.symmetry.facts import Symmetry
from lazymc.promela.codegen import functions
from lazymc.promela.codegen.assembler import Abi
from lazymc.promela.codegen.functions import Code
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.codegen.permutation import symmetric_ranges
from lazymc.promela.runtime import driver
from lazymc.promela.runtime.helpers import HELPERS
from lazymc.promela.runtime.tables import CONSTANTS, OFFSETS
from lazymc.promela.semantics.state import State
from lazymc.promela.transform.copies import Copies
from lazymc.promela.transform.slicing import Slice, Slicer

ABI = Abi(HELPERS, OFFSETS, CONSTANTS, driver.EXPAND)


class Compiler:
    """Compiles one program, once for each process table and layout."""

    def __init__(
        self, cfg: Cfg, start: State, sliced: Slice, project: Callable[[State], State]
    ) -> None:
        self.slice = sliced
        """What the program lacks of the model as written."""
        self.project = project
        """Gives the program's state for one of the model."""
        self._cfg, self._start = cfg, start
        self.guessed_table = guess_processes(cfg, start)
        self.ranges = cache(lambda table: Ranges(cfg, start, table))
        self.faults = cache(lambda table: Faults(self.ranges(table)))
        self._compiled: dict[Hashable, Code] = {}

    @cached_property
    def merged(self) -> tuple[Copies, Compiler] | None:
        """The program with its copied proctypes merged, if it has any."""
        copies = Copies(self._cfg)
        if not copies.merged:
            return None

        def project(state: State) -> State:
            return copies.project(self.project(state))

        return copies, Compiler(
            Cfg(copies.program), copies.project(self._start), self.slice, project
        )

    def code(self, table: ProcessTable, symmetry: Symmetry, atoms: Sequence[ir.Expr]) -> Code:
        ranges, padded = symmetric_ranges(self.ranges(table), symmetry)
        key = table, frozenset(ranges.summaries.items()), padded, symmetry.in_rounds
        code = self._compiled.get(key)
        layout = code.layout if code else Layout(ranges, padded, symmetry.in_rounds)
        asks_enabled = functions.asks_enabled(layout, atoms)
        if code is None or asks_enabled > code.asks_enabled:
            code = self._compiled[key] = Code(layout, ABI, asks_enabled)
        return code


class Slices:
    """The slices of one program."""

    def __init__(self, program: ir.Program, start: State) -> None:
        self._cfg = Cfg(program)
        self._start = start
        self._compilers: dict[Slice, Compiler] = {}

    @cached_property
    def slicer(self) -> Slicer:
        return Slicer(self._cfg)

    def compiler(self, chosen: Slice) -> Compiler:
        if chosen not in self._compilers:
            cfg = Cfg(self.slicer.apply(chosen)) if chosen.dropped else self._cfg
            project = partial(chosen.project, cfg.program)
            self._compilers[chosen] = Compiler(cfg, project(self._start), chosen, project)
        return self._compilers[chosen]
