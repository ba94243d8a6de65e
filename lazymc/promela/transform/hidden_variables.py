"""Takes `hidden` variables out of the state, where that is safe.

    hidden byte t, n;
    d_step { t = x; x = y; y = t }      t is written before it is read: it becomes scratch
    n = 1; assert(n == 1)               n carries a value to the next step: states keep it

SPIN leaves them all out, and its result then depends on its search order. Here a variable is kept
if it is live where a visible step can end. A value that only flows into dead variables does not
make a variable live, so a counter that nothing reads is scratch too.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from lazymc.graphs import union
from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Cfg, Graph
from lazymc.promela.analysis.dataflow import solve_backward
from lazymc.promela.ir import queries


def hide_variables(program: ir.Program, watched: Collection[str]) -> ir.Program:
    """Fills `Program.scratch`. `watched` are the names that the property reads."""
    if not program.hidden:
        return program
    cfg, liveness = Cfg(program), _Liveness(program.hidden)
    kept = liveness.bits(v for v in program.hidden if v.declared_name in watched)
    for graph in cfg.graphs:
        kept |= liveness.reads([*graph.provided, *graph.setup])
    while kept != liveness.kept:
        liveness.kept = kept
        kept |= union(map(liveness.between_steps, cfg.graphs))
    written = cfg.written | {channel.holder.variable for channel in program.channels}
    written |= {target.variable for step in program.setup for target in queries.targets(step)}
    scratch = (v for v in program.hidden if v not in written or not kept & liveness.bits([v]))
    return replace(program, scratch=frozenset(scratch))


class _Liveness:
    """A set of hidden variables is an int with a bit for each."""

    def __init__(self, hidden: Sequence[ir.Variable]) -> None:
        self.kept = -1
        """The variables that are known to stay in the state."""
        self._bits = {variable: 1 << k for k, variable in enumerate(hidden)}
        self._effects: dict[int, tuple[int, int, int, int]] = {}

    def bits(self, variables: Iterable[ir.Variable]) -> int:
        return sum(self._bits.get(variable, 0) for variable in set(variables))

    def reads(self, expressions: Iterable[ir.Expr]) -> int:
        parts = queries.subexpressions(expressions)
        return self.bits(part.variable for part in parts if isinstance(part, ir.Ref))

    def between_steps(self, graph: Graph) -> int:
        """The variables that are live at a node where a visible step can end."""

        def transfer(node: int, live: Sequence[int]) -> int:
            after = ((edge, 0 if edge.ends else live[edge.target]) for edge in graph.edges[node])
            return union(self._before(edge.transitions, bits) for edge, bits in after)

        # A send may be a rendezvous, after which the receiver goes on instead.
        ends = {0} | {
            edge.target
            for edge in graph.all_edges()
            if not edge.atomic or isinstance(edge.first.statement, ir.Send)
        }
        found = 0
        for node, live in enumerate(solve_backward(graph.successors, transfer)):
            location = graph.proctype.locations[graph.locations[node]]
            if node in ends or graph.interruptible or queries.may_block(location):
                found |= live
        return found

    def _before(self, transitions: Sequence[ir.Transition], live: int) -> int:
        for transition in reversed(transitions):
            for statement in reversed((transition.statement, *transition.effects)):
                if isinstance(statement, ir.DStep):
                    live = self._before_d_step(statement.body, live)
                    continue
                kills, uses, target, sources = self._effect(statement)
                live = live & ~kills | uses | (sources if target & (live | self.kept) else 0)
        return live

    def _before_d_step(self, body: Sequence[ir.Location], at_exit: int) -> int:
        def transfer(location: int, live: Sequence[int]) -> int:
            if location == len(body):
                return at_exit
            return union(self._before([t], live[t.target]) for t in body[location].transitions)

        successors = [[inner.target for inner in location.transitions] for location in body]
        return solve_backward([*successors, []], transfer)[0]

    def _effect(self, statement: ir.Statement) -> tuple[int, int, int, int]:
        """What it overwrites and reads; its hidden target, and what it reads only for that."""
        if id(statement) not in self._effects:
            targets = queries.targets(statement)
            kills = self.bits(ref.variable for ref in targets if not ref.indices)
            uses, target, sources = self.reads(queries.evaluated(statement)), 0, 0
            if isinstance(statement, ir.Assign) and not queries.may_fault(statement.value):
                target = self.bits(ref.variable for ref in targets)
            if target:
                uses, sources = self.reads(targets[0].indices), uses
            self._effects[id(statement)] = kills, uses, target, sources
        return self._effects[id(statement)]
