"""Finds dead variables: those that every run overwrites before it reads them.

    c?m;        m is dead before this,
    x = m;      live here,
    skip        and dead again

States that differ only in dead variables are bisimilar (Bozga, Fernandez and Ghirvu, SAS 1999), so
the search may clear them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Edge
from lazymc.promela.analysis.dataflow import solve_backward
from lazymc.promela.analysis.ranges import Ranges
from lazymc.promela.ir import queries


def _read(expressions: Iterable[ir.Expr]) -> set[ir.Variable]:
    return {expr.variable for expr in expressions if isinstance(expr, ir.Ref)}


class Liveness:
    def __init__(self, ranges: Ranges, atoms: Sequence[ir.Expr]) -> None:
        self._ranges = ranges
        cfg, observed = ranges.cfg, queries.subexpressions(atoms)
        everything = [*cfg.expressions, *observed]
        # Atoms, remote references and `provided` read a variable while its process does not move.
        self._always_live = _read(observed)
        self._always_live |= {e.ref.variable for e in everything if isinstance(e, ir.Remote)}
        self._used: list[set[ir.Variable]] = []
        for graph in cfg.graphs:
            self._always_live |= _read(graph.provided)
            self._always_live |= {v for v in _read(graph.setup) if not v.local}
            read = _read(expr for edge in graph.all_edges() for expr in edge.expressions)
            self._used.append(graph.written | read)
        self._users = Counter(variable for used in self._used for variable in used)

    def _private(self, proctype: int) -> set[ir.Variable]:
        """The variables that only one process of this proctype can use."""
        cfg = self._ranges.cfg
        private = set(cfg.graphs[proctype].proctype.variables)
        started = any(proctype in graph.spawns for graph in cfg.graphs)
        if not started and len(self._ranges.process_table.instances(proctype)) == 1:
            private |= {v for v in self._used[proctype] if self._users[v] == 1}
        return private - self._always_live - cfg.program.scratch

    def dead(self, proctype: int) -> list[tuple[frozenset[ir.Variable], frozenset[ir.Variable]]]:
        """For each node, the dead variables, and those of them that may be set on arrival."""
        graph = self._ranges.cfg.graphs[proctype]
        bits = {variable: 1 << k for k, variable in enumerate(self._private(proctype))}
        effects = {edge: _effect(edge, bits) for edge in graph.all_edges()}

        def transfer(node: int, live: Sequence[int]) -> int:
            before = 0
            for edge in graph.edges[node]:
                reads, kills, _ = effects[edge]
                before |= 0 if edge.ends else reads | live[edge.target] & ~kills
            return before

        @cache
        def named(members: int) -> frozenset[ir.Variable]:
            return frozenset(variable for variable, bit in bits.items() if members & bit)

        live = solve_backward(graph.successors, transfer)
        filled = [-1] + [0] * (len(live) - 1)
        for node, edges in enumerate(graph.edges):
            for edge in edges:
                filled[edge.target] |= live[node] | effects[edge][2]
        return [(named(~now), named(old & ~now)) for now, old in zip(live, filled, strict=True)]


def _effect(edge: Edge, bits: dict[ir.Variable, int]) -> tuple[int, int, int]:
    """What the edge may read before it writes it, what it surely writes, and what it may write."""
    straight = queries.is_straight(edge.first.statement)
    reads = kills = writes = 0
    for statement in edge.statements:
        for variable in _read(queries.subexpressions(queries.evaluated(statement))):
            reads |= bits.get(variable, 0) & ~kills
        for target in queries.targets(statement):
            writes |= bits.get(target.variable, 0)
            if straight and not target.indices:
                kills |= bits.get(target.variable, 0)
    return reads, kills, writes
