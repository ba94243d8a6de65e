"""Expressions and stores on a packed state of which only some bits are known.

A cell whose bits are not known may have any value in the range of its field. Faults are left aside:
a step that faults has no target, so whatever stands in for it only adds behaviour.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.intervals import ANY, EITHER, FALSE, TRUE, Estimator, Interval
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.codegen.layout import Field, Layout

_MOST_CELLS = 16
_MOST_VALUES = 64


class Partial(NamedTuple):
    bits: int
    """Zero outside `known`."""
    known: int

    def given(self, field: Field, value: int) -> Partial:
        mask = field.mask
        return Partial(self.bits & ~mask | field.packed(value), self.known | mask)

    def without(self, mask: int) -> Partial:
        return Partial(self.bits & ~mask, self.known & ~mask)


class TooMany(Exception):
    """A step has more outcomes than are worth listing."""


class Reader(Estimator):
    """Evaluates in `state`, as `instance` does; with no instance, as an atom does."""

    def __init__(self, layout: Layout, kept: int) -> None:
        self.layout = layout
        self.kept = kept
        """These bits are known in every state."""
        self.work = 0
        self.state = Partial(0, 0)
        self.instance: Instance | None = None
        self._fields: dict[tuple[ir.Variable, int, Instance | None], tuple[Field, int]] = {}

    def at(self, state: Partial, instance: Instance | None) -> Reader:
        self.state, self.instance = state, instance
        self.pid = (instance.pid, instance.pid) if instance else ANY
        return self

    def truth(self, expr: ir.Expr) -> Interval:
        return intervals.truth(self.value(expr))

    def value(self, expr: ir.Expr) -> Interval:
        self.work += 1
        if isinstance(expr, ir.Const):
            return expr.value, expr.value
        if isinstance(expr, ir.Ref):
            return self.read(expr)
        if isinstance(expr, ir.Binary):
            return self._binary(expr)
        if isinstance(expr, ir.At):
            return self._is_at(expr)
        if isinstance(expr, ir.Remote):
            return self._remote(expr)
        if isinstance(expr, ir.FirstPid):
            return self._first_pid(expr.proctype)
        return super().value(expr)

    def read(self, ref: ir.Ref) -> Interval:
        return self._cells_of(ref, self.instance)

    def stores(self, ref: ir.Ref, value: Interval) -> Iterable[Partial]:
        """The states that storing `value` may lead to. Kept bits stay known, by branching."""
        state, cells = self.state, self.cells(ref)
        if not cells:
            return ()
        fields = [self._field(ref.variable, cell, self.instance) for cell in cells]
        self.work += len(fields)
        low, high = intervals.wrapped(value, ref.variable.type)
        values = range(max(low, fields[0][0].low), min(high, fields[0][0].high) + 1)
        if len(fields) == 1 and len(values) == 1:
            return (state.given(fields[0][0], values[0]),)
        kept = [field for field, mask in fields if mask & self.kept]
        if len(kept) * len(values) > _MOST_VALUES:
            raise TooMany
        state = state.without(sum(mask for _, mask in fields) & ~self.kept)
        outcomes = [state.given(field, each) for field in kept for each in values]
        return outcomes if len(kept) == len(fields) else [state, *outcomes]

    def process_at(self, pid: int) -> list[tuple[Instance, int]] | None:
        """The instance at a pid and its node: [] if there is no process, None if unknown."""
        if not 0 <= pid < len(self.layout.slots):
            return []
        code = self.layout.slots[pid].code
        if code.mask & ~self.state.known:
            return None
        found = self.layout.decode(pid, code.read(self.state.bits))
        return [found] if found else []

    def _field(self, variable: ir.Variable, cell: int, owner: Instance | None) -> tuple[Field, int]:
        key = (variable, cell, owner if variable.local else None)
        if key not in self._fields:
            field = self.layout.cell(*key)
            self._fields[key] = field, field.mask
        return self._fields[key]

    def _cells_of(self, ref: ir.Ref, owner: Instance | None) -> Interval:
        cells = self.cells(ref) if ref.indices else range(1)
        if not 0 < len(cells) <= _MOST_CELLS:
            return intervals.of_type(ref.variable.type)
        ends = []
        for cell in cells:
            field, mask = self._field(ref.variable, cell, owner)
            known = not mask & ~self.state.known
            ends += [field.read(self.state.bits)] if known else [field.low, field.high]
        return min(ends), max(ends)

    def _binary(self, expr: ir.Binary) -> Interval:
        if expr.operator in ("&&", "||"):
            decisive = FALSE if expr.operator == "&&" else TRUE
            if (left := self.truth(expr.left)) == decisive:
                return left
            right = self.truth(expr.right)
            return right if right == decisive or left != EITHER else EITHER
        left, right = self.value(expr.left), self.value(expr.right)
        if expr.operator == "==" and left[0] == left[1] and right[0] == right[1]:
            return TRUE if left == right else FALSE
        self.work += 2
        return intervals.wrapped(intervals.unwrapped(expr.operator, left, right), intervals.INT)

    def _is_at(self, expr: ir.At) -> Interval:
        pid, last = self.value(expr.pid)
        if pid != last or (found := self.process_at(pid)) is None:
            return EITHER
        at = self.layout.cfg.graphs[expr.proctype].locations
        there = any(t.proctype == expr.proctype and at[node] in expr.locations for t, node in found)
        return TRUE if there else FALSE

    def _remote(self, expr: ir.Remote) -> Interval:
        pid, last = self.value(expr.pid)
        if pid != last or (found := self.process_at(pid)) is None:
            return ANY
        owner = next((t for t, _ in found if t.proctype == expr.proctype), None)
        return self._cells_of(expr.ref, owner) if owner else FALSE

    def _first_pid(self, proctype: int) -> Interval:
        for instance in self.layout.process_table.instances():
            if instance.proctype == proctype:
                if (found := self.process_at(instance.pid)) is None:
                    return -1, ir.MAX_PROCESSES
                if any(there.proctype == proctype for there, _ in found):
                    return instance.pid, instance.pid
        return -1, -1
