"""Finds the bits of a state that decide the steps of one process, for runtime/step_cache.

    x > 0 -> y = 1      depends on the process's node, x and y

Where two states agree in those bits, the process has as many steps in both, and they flip the same
bits. So the bits include all that a step may read or write, to its very end: through an atomic
sequence, merged steps, and the partners of a rendezvous.
"""

from __future__ import annotations

from collections.abc import Sequence

from lazymc.graphs import gather, members, union
from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Edge
from lazymc.promela.analysis.footprints import Footprints
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.codegen.functions import Code
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.codegen.reductions import Reductions
from lazymc.promela.ir import queries

EVERYTHING = -1
_FOLDED_CHANNELS = 64  # as in `NodeEntry.listens`


def dependencies(code: Code, reductions: Reductions) -> list[list[int]]:
    """For each slot, the bits for each value of its `Slot.code`."""
    # A graph has a vertex for the offer on each channel. Then node n of an instance has two: at
    # `first + 2 * n` for the steps that begin there, and after that for its part as a receiver.
    # Each vertex depends on all that it can reach.
    layout, first_vertex = code.layout, {}
    own = [0] * _FOLDED_CHANNELS
    leads_to: list[list[int]] = [[] for _ in own]
    for instance in layout.process_table.instances():
        view = _View(layout, reductions, instance)
        first = first_vertex[instance] = len(own)
        nodes = layout.cfg.graphs[instance.proctype].edges
        for edges, entry in zip(nodes, code.entries[instance].nodes, strict=True):
            for channel in members(entry.listens):
                leads_to[channel].append(len(own) + 1)
            alone = [edge for edge in edges if not view.only_rendezvous(edge)]
            for taken in alone, [edge for edge in edges if view.listens(edge)]:
                own.append(view.bits(taken))
                following = [first + 2 * edge.target for edge in taken if view.may_go_on(edge)]
                leads_to.append(following + view.offers(taken))
    bits = gather(leads_to, own)
    found = [[slot.code.mask] * (slot.code.high + 1) for slot in layout.slots]
    for instance, first in first_vertex.items():
        first_code = layout.slots[instance.pid].first_codes[instance]
        for node in range(len(code.entries[instance].nodes)):
            found[instance.pid][first_code + node] = bits[first + 2 * node]
    return found


class _View(Footprints):
    """The edges of one instance."""

    def __init__(self, layout: Layout, reductions: Reductions, instance: Instance) -> None:
        super().__init__(layout.ranges, [instance])
        self._layout, self._instance = layout, instance
        self._slot, self._reduced = layout.slots[instance.pid], reductions.nodes.get(instance)
        self._always = self._slot.code.mask | layout.last.mask | reductions.forgotten

    def may_go_on(self, edge: Edge) -> bool:
        return edge.atomic or bool(self._reduced and self._reduced[edge.target].rule.merge)

    def offers(self, edges: Sequence[Edge]) -> list[int]:
        sends = (each for edge in edges for each in edge.statements if isinstance(each, ir.Send))
        channels = union(self.channels(send.channel) for send in sends)
        return [number % _FOLDED_CHANNELS for number in members(channels)]

    def bits(self, edges: Sequence[Edge]) -> int:
        """What their own statements read and write, and what changes on arrival."""
        bits = self._always
        for edge in edges:
            bits |= union(map(self._read_by, edge.expressions))
            bits |= union(map(self._used_by, edge.statements))
            if self._reduced:
                bits |= self._reduced[edge.target].reset_bits << self._slot.base
        return bits

    def _read_by(self, expr: ir.Expr) -> int:
        if isinstance(expr, ir.Const | ir.Binary | ir.Conditional):
            return 0
        if isinstance(expr, ir.Ref):
            return self._cells(expr)
        if isinstance(expr, ir.ChannelQuery | ir.Poll):
            return self._queues(expr.channel)
        # The cache is not asked while `timeout` is true.
        return 0 if expr in (ir.Builtin("_pid"), ir.Builtin("timeout")) else EVERYTHING

    def _used_by(self, statement: ir.Statement) -> int:
        """Beyond the expressions that it evaluates."""
        written = union(map(self._cells, queries.targets(statement)))
        if isinstance(statement, ir.Assign | ir.Guard | ir.Else | ir.Assert | ir.Print):
            return written
        if isinstance(statement, ir.Send | ir.Receive):
            return written | self._queues(statement.channel)
        if isinstance(statement, ir.Exit):
            # It waits while the next slot is in use. It then clears its whole slot, but the driver
            # caches no step that does.
            younger = self._layout.slots[self._instance.pid + 1 :]
            return younger[0].code.mask if younger else 0
        return EVERYTHING

    def _cells(self, ref: ir.Ref) -> int:
        cells = self.cells(ref)
        if not cells:
            return 0
        owner = self._instance if ref.variable.local else None
        first = self._layout.cell(ref.variable, cells[0], owner)
        return (1 << first.width * len(cells)) - 1 << first.offset

    def _queues(self, channel: ir.Expr) -> int:
        numbers, queues = self.channels(channel), self._layout.shared.queues
        if numbers >> len(queues) + 1 and self._layout.cfg.local_channels:
            return EVERYTHING
        return union(queues[n - 1].mask for n in members(numbers) if n <= len(queues))
