"""Builds the control-flow graph of each proctype, which the analyses and the code generator share.

    atomic { x > 0 -> x--; y++ }; c!y      two edges: the whole atomic sequence, and the send

A *node* is a location at which a process can be between two steps, or can branch within one. The
other locations lie in straight-line code inside `atomic`. Their statements are fused into the edge
that leads there, so a state never has to store them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from lazymc.immutable import unique
from lazymc.promela import ir
from lazymc.promela.ir import queries

_FALSE = ir.Guard(ir.Const(0))


@unique
class Edge:
    transitions: tuple[ir.Transition, ...]
    """Only the first can block."""
    target: int
    """A node."""
    statements: tuple[ir.Statement, ...]
    expressions: tuple[ir.Expr, ...]
    """Every subexpression that `statements` evaluate."""

    @property
    def first(self) -> ir.Transition:
        return self.transitions[0]

    @property
    def ends(self) -> bool:
        return isinstance(self.first.statement, ir.Exit)

    @property
    def atomic(self) -> bool:
        return self.transitions[-1].atomic


class Graph:
    """The nodes of one proctype, numbered from 0, where it starts."""

    def __init__(self, program: ir.Program, proctype: ir.Proctype, rendezvous: bool) -> None:
        self.proctype = proctype
        self.locations = [0]
        """The location of each node."""
        self.node_at = {0: 0}
        """The node of each location that is one."""
        self.edges: list[tuple[Edge, ...]] = []
        self.interruptible = program.has_priorities or proctype.provided is not None
        """Whether priorities or `provided` can stop the process although it is not blocked."""
        self._program = program
        self._rendezvous = rendezvous
        self._entries = Counter(t.target for at in proctype.locations for t in at.transitions)
        for location in self.locations:
            transitions = proctype.locations[location].transitions
            self.edges.append(tuple(self._edge(t) for t in transitions if t.statement != _FALSE))
        self.successors = [[e.target for e in edges if not e.ends] for edges in self.edges]
        self.atomic_successors = [[e.target for e in edges if e.atomic] for edges in self.edges]
        self.statements = [s for edge in self.all_edges() for s in edge.statements]
        self.written = {ref.variable for s in self.statements for ref in queries.targets(s)}
        self.spawns_at = [
            {s.proctype for edge in edges for s in edge.statements if isinstance(s, ir.Run)}
            for edges in self.edges
        ]
        self.spawns = {child for children in self.spawns_at for child in children}
        self.ends = [k for k, edges in enumerate(self.edges) if any(edge.ends for edge in edges)]
        self.provided = queries.subexpressions([proctype.provided] if proctype.provided else [])
        self.setup = queries.subexpressions(e for s in proctype.setup for e in queries.evaluated(s))

    def all_edges(self) -> Iterator[Edge]:
        return (edge for edges in self.edges for edge in edges)

    def keeps_atomicity(self, edge: Edge) -> bool:
        """Whether no other process can move between `edge` and the one after it."""
        return self._stays_atomic(edge.transitions[-1]) and any(
            queries.never_blocks(after.first.statement)
            or isinstance(after.first.statement, ir.Else)
            for after in self.edges[edge.target]
        )

    def _stays_atomic(self, transition: ir.Transition) -> bool:
        may_rendezvous = self._rendezvous and isinstance(transition.statement, ir.Send)
        return transition.atomic and not may_rendezvous and not self.interruptible

    def _edge(self, transition: ir.Transition) -> Edge:
        chain = [transition]
        while following := self._fused_after(chain[-1]):
            chain.append(following)
        # The target of an `Exit` means nothing.
        target = 0 if isinstance(transition.statement, ir.Exit) else chain[-1].target
        if target not in self.node_at:
            self.node_at[target] = len(self.locations)
            self.locations.append(target)
        statements = tuple(s for link in chain for s in queries.statements(link))
        expressions = queries.subexpressions(e for s in statements for e in queries.evaluated(s))
        return Edge(tuple(chain), self.node_at[target], statements, tuple(expressions))

    def _fused_after(self, transition: ir.Transition) -> ir.Transition | None:
        target = transition.target
        if not self._stays_atomic(transition) or target == 0 or self._entries[target] != 1:
            return None
        choices = self.proctype.locations[target].transitions
        if len(choices) != 1 or not queries.never_blocks(choices[0].statement):
            return None
        statements = list(queries.statements(choices[0]))
        if isinstance(run := choices[0].statement, ir.Run):
            statements += self._program.proctypes[run.proctype].setup
        # A fused statement runs before the process's location is updated, so it must not read it.
        read = queries.subexpressions(e for s in statements for e in queries.evaluated(s))
        return None if any(map(queries.introspects, read)) else choices[0]


class Cfg:
    def __init__(self, program: ir.Program) -> None:
        self.program = program
        self.local_channels = [c for proctype in program.proctypes for c in proctype.channels]
        self.rendezvous = any(c.capacity == 0 for c in (*program.channels, *self.local_channels))
        self.graphs = [Graph(program, proctype, self.rendezvous) for proctype in program.proctypes]
        self.written = {variable for graph in self.graphs for variable in graph.written}
        """The variables that a transition stores to; the others keep their first value."""
        self.expressions = [
            expr
            for graph in self.graphs
            for part in (graph.provided, graph.setup, *(e.expressions for e in graph.all_edges()))
            for expr in part
        ]

    def descendants(self, proctypes: set[int]) -> set[int]:
        """`proctypes`, and all that they can start, directly or not."""
        found = list(proctypes)
        for proctype in found:
            found += self.graphs[proctype].spawns.difference(found)
        return set(found)

    def channels(self, low: int, high: int) -> list[ir.Channel]:
        """The declarations that a channel number from `low` to `high` may stand for."""
        shared = self.program.channels
        found = list(shared[max(low, 1) - 1 : max(high, 0)])
        return found + self.local_channels if high > len(shared) else found
