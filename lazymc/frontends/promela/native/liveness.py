"""Dead variables: those that every run overwrites before it reads them, and so can be forgotten.

States that differ only in dead variables are bisimilar (Bozga, Fernandez and Ghirvu, SAS 1999).
To forget a variable is to clear its bits.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from lazymc.frontends.promela import ir
from lazymc.frontends.promela.native import syntax
from lazymc.frontends.promela.native.graphs import postorder
from lazymc.frontends.promela.native.layout import Field, Layout
from lazymc.frontends.promela.native.outline import Edge, Graph


def _read(expressions: Iterable[ir.Expr]) -> set[ir.Variable]:
    return {expr.variable for expr in expressions if isinstance(expr, ir.Ref)}


def bits_of(variable: ir.Variable, first: Field) -> int:
    return (1 << first.width * variable.size) - 1 << first.offset


class Liveness:
    """`atoms` are all the subexpressions of the query's atoms."""

    def __init__(self, layout: Layout, atoms: Sequence[ir.Expr]) -> None:
        self._layout = layout
        outline = layout.outline
        everything = [*outline.expressions, *atoms]
        read = _read(everything)
        self.unread = sum(
            bits_of(v, f) for v, f in layout.shared.variables.items() if v not in read
        )
        """The bits of the globals that nothing ever reads."""
        # Whatever can be read while its process stands still is never dead.
        self._pinned = {expr.ref.variable for expr in everything if isinstance(expr, ir.Remote)}
        self._pinned |= _read(atoms)
        self._used: list[set[ir.Variable]] = []
        for graph in outline.graphs:
            self._pinned |= _read(graph.provided) | {v for v in _read(graph.setup) if not v.local}
            self._used.append(
                graph.written.union(*(_read(e.expressions) for e in graph.all_edges()))
            )
        self._users = Counter(variable for used in self._used for variable in used)

    def _tracked(self, proctype: int) -> dict[ir.Variable, int]:
        """The bits of each variable that is the process's own, counted from its slot's base."""
        layout = self._layout
        fields = layout.bodies[proctype].variables
        bits = {variable: bits_of(variable, field) for variable, field in fields.items()}
        started = any(proctype in graph.spawns for graph in layout.outline.graphs)
        if not started and len(tenants := layout.tenants_of(proctype)) == 1:
            # A global that only this one process uses is as good as a local. Globals lie above.
            base = layout.slots[tenants[0].pid].base
            for variable in self._used[proctype] & layout.shared.variables.keys():
                if self._users[variable] == 1 and not variable.scratch:
                    bits[variable] = bits_of(variable, layout.shared.variables[variable]) >> base
        return {variable: own for variable, own in bits.items() if variable not in self._pinned}

    def dead(self, proctype: int) -> tuple[list[int], list[int]]:
        """For each place, counted from the slot's base: the dead bits, and those among them that
        may not be clear yet when the process gets there."""
        graph = self._layout.outline.graphs[proctype]
        bits = self._tracked(proctype)
        effects = {edge: _effect(edge, bits) for edge in graph.all_edges()}
        live = _solve(graph, effects)
        everything = sum(bits.values())
        dirty = [everything] + [0] * (len(live) - 1)
        for place, edges in enumerate(graph.edges):
            for edge in edges:
                dirty[edge.target] |= live[place] | effects[edge][2]
        dead = [everything & ~alive for alive in live]
        return dead, [gone & left for gone, left in zip(dead, dirty, strict=True)]


def _effect(edge: Edge, bits: dict[ir.Variable, int]) -> tuple[int, int, int]:
    """What the edge may read before it writes it, what it surely writes, and what it may write."""
    straight = syntax.is_straight(edge.first.statement)
    reads = kills = writes = 0
    for statement in edge.statements:
        for variable in _read(syntax.subexpressions(syntax.evaluated(statement))):
            reads |= bits.get(variable, 0) & ~kills
        for target in syntax.targets(statement):
            writes |= bits.get(target.variable, 0)
            if straight and not target.indices:
                kills |= bits.get(target.variable, 0)
    return reads, kills, writes


def _solve(graph: Graph, effects: dict[Edge, tuple[int, int, int]]) -> list[int]:
    live = [0] * len(graph.edges)
    order = postorder(graph.successors)
    changed = True
    while changed:
        changed = False
        for place in order:
            before = live[place]
            for edge in graph.edges[place]:
                reads, kills, _ = effects[edge]
                if not edge.ends:
                    live[place] |= reads | live[edge.target] & ~kills
            changed |= live[place] != before
    return live
