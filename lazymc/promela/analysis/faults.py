"""Finds the statements and atoms that may hit a run-time fault. The rest are *cleared*: safe.

    byte a[4], i, j;
    do
    :: i < 4 -> a[i] = 1      cleared, if no other process changes i
    :: a[j] = 1; j++          not cleared
    od

A guide may prune only where no fault can follow, since a fault makes the verdict `unknown`. This
pass takes each edge once more under the facts of the range analysis, and tests each of the faults
that `ir` lists, except a `run` past the limit of processes or channels.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lazymc.graphs import components
from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.cfg import Edge, Graph
from lazymc.promela.analysis.intervals import TRUE, Interval, within
from lazymc.promela.analysis.ranges import AbstractInterpreter, Holder, Point, Ranges
from lazymc.promela.ir import queries

_MESSAGES = "messages"
"""As a loop's counter: the number of messages in all channels."""


class _Arc(NamedTuple):
    """A transition inside an atomic sequence or a `d_step`."""

    source: int
    target: int
    transition: ir.Transition
    statements: Sequence[ir.Statement]


class Faults(AbstractInterpreter):
    def __init__(self, ranges: Ranges) -> None:
        super().__init__(ranges)
        self.uncleared: dict[Point, set[ir.Source]] = {}
        """For each node from which a step may fault, the statements that may."""
        self._source = ir.Source("", 0, "")
        self._in_d_step = False
        self._wrapping: set[ir.Assign] = set()
        for point in ranges.at:
            self.visit(point)
        for proctype, graph in enumerate(self.cfg.graphs):
            for arc in self._endless(list(self._atomic_arcs(proctype, graph))):
                self.uncleared.setdefault((proctype, arc.source), set()).add(arc.transition.source)

    def in_atom(self, atom: ir.Expr) -> bool:
        self.facts = {}
        return self.may_fault(atom)

    def include(self, holder: Holder, value: Interval) -> None:
        """Does nothing: the ranges are final."""

    def flow(self, point: Point) -> None:
        """Does nothing: the facts are final."""

    def visit(self, point: Point) -> None:
        super().visit(point)
        graph = self.cfg.graphs[point[0]]
        self.facts = self.ranges.at[point]
        if graph.proctype.provided and self.may_fault(graph.proctype.provided):
            self._report(graph.proctype.locations[0].source._replace(text="provided (...)"))

    def _report(self, source: ir.Source) -> None:
        self.uncleared.setdefault(self.point, set()).add(source)

    def take(self, transition: ir.Transition) -> bool:
        self._source = transition.source
        return super().take(transition)

    def run(self, statement: ir.Statement) -> bool:
        if self._statement_may_fault(statement):
            self._report(self._source)
        step = _increment(statement)
        if step and isinstance(statement, ir.Assign) and statement.target:
            value = intervals.unwrapped("+", self.read(statement.target), (step, step))
            if not within(value, intervals.of_type(statement.target.variable.type)):
                self._wrapping.add(statement)
        return super().run(statement)

    def d_step(self, statement: ir.DStep) -> bool:
        self._in_d_step = True
        ends = super().d_step(statement)
        self._in_d_step = False
        body = statement.body
        arcs = [
            _Arc(location, t.target, t, (t.statement, *t.effects))
            for location, at in enumerate(body)
            for t in at.transitions
            if t.target < len(body)
        ]
        for arc in arcs:
            if queries.may_block(body[arc.target]):
                self._report(body[arc.target].source)
        for arc in self._endless(arcs):
            self._report(arc.transition.source)
        return ends

    def _statement_may_fault(self, statement: ir.Statement) -> bool:
        if isinstance(statement, ir.Receive):
            # One field may change the index of the next.
            stored = {target.variable for target in queries.targets(statement)}
            facts, self.facts = self.facts, {v: x for v, x in self.facts.items() if v not in stored}
            bad_index = any(map(self.may_fault, queries.targets(statement)))
            self.facts = facts
            read = (statement.channel, *filter(None, statement.pattern))
            if bad_index or any(map(self.may_fault, read)):
                return True
            channels = self._channels(statement.channel)
            return not channels or any(len(c.fields) != len(statement.pattern) for c in channels)
        if any(map(self.may_fault, (*queries.evaluated(statement), *queries.targets(statement)))):
            return True
        if isinstance(statement, ir.Send):
            channels = self._channels(statement.channel)
            return not channels or any(
                len(c.fields) != len(statement.values) or (self._in_d_step and not c.capacity)
                for c in channels
            )
        is_priority = isinstance(statement, ir.SetPriority)
        return is_priority and not within(self.value(queries.evaluated(statement)[1]), (1, 255))

    def may_fault(self, expr: ir.Expr) -> bool:
        match expr:
            case ir.Binary("&&" | "||", left, right):
                return self.may_fault(left) or self._faults_if(left, expr.operator == "&&", right)
            case ir.Conditional(condition, then, otherwise):
                return (
                    self.may_fault(condition)
                    or self._faults_if(condition, True, then)
                    or self._faults_if(condition, False, otherwise)
                )
            case _ if any(map(self.may_fault, queries.operands(expr))):
                return True
            case ir.Binary("/" | "%", _, divisor):
                return intervals.truth(self.value(divisor)) != TRUE
            case (ir.Ref() as ref) | ir.Remote(ref=ref):
                limits = zip(ref.indices, ref.variable.shape, strict=True)
                return not all(within(self.value(k), (0, size - 1)) for k, size in limits)
            case ir.ChannelQuery():
                return not self._channels(expr.channel)
            case ir.Poll():
                channels, fields = self._channels(expr.channel), len(expr.pattern)
                return not channels or any(
                    not c.capacity or len(c.fields) < fields for c in channels
                )
        return isinstance(expr, ir.Enabled)

    def _faults_if(self, condition: ir.Expr, holds: bool, expr: ir.Expr) -> bool:
        facts, self.facts = self.facts, dict(self.facts)
        faults = self.assume(condition, holds) and self.may_fault(expr)
        self.facts = facts
        return faults

    def _channels(self, channel: ir.Expr) -> Sequence[ir.Channel]:
        """The channels that the expression may name; empty if it may be an invalid channel."""
        if isinstance(channel, ir.Ref) and channel.variable not in self.cfg.written:
            own = [c for c in self.cfg.local_channels if c.holder.variable is channel.variable]
            if own:
                return own
        numbers = self.value(channel)
        exists = within(numbers, (1, len(self.cfg.program.channels)))
        return self.cfg.channels(*numbers) if exists else ()

    # A step that can go on for ever is a fault too.

    def _atomic_arcs(self, proctype: int, graph: Graph) -> Iterator[_Arc]:
        """The edges after which the process may keep atomicity, or regain it by a rendezvous."""
        for node, edges in enumerate(graph.edges):
            for edge in edges if (proctype, node) in self.ranges.at else ():
                following = graph.edges[edge.target]
                listens = any(e.atomic and self._may_rendezvous(e, ir.Receive) for e in following)
                if edge.atomic or (listens and self._may_rendezvous(edge, ir.Send)):
                    yield _Arc(node, edge.target, edge.first, edge.statements)

    def _may_rendezvous(self, edge: Edge, kind: type[ir.Send | ir.Receive]) -> bool:
        """Whether the edge may be this side of a rendezvous."""
        return self.cfg.rendezvous and any(
            not channel.capacity
            for opener in queries.openers(edge.first)
            if isinstance(opener.statement, kind)
            for channel in self.cfg.channels(*self.ranges.value(opener.statement.channel))
        )

    def _endless(self, arcs: list[_Arc]) -> Iterator[_Arc]:
        """One arc of each strongly connected component in which a path may stay for ever.

        A counter that only rises or only falls in a component, and never wraps, changes finitely
        often. So the arcs that change it are removed, and what is left is tested again.
        """
        nodes = 1 + max((max(arc.source, arc.target) for arc in arcs), default=-1)
        successors: list[list[int]] = [[] for _ in range(nodes)]
        for arc in arcs:
            successors[arc.source].append(arc.target)
        number = {node: k for k, members in enumerate(components(successors)) for node in members}
        loops: dict[int, list[_Arc]] = {}
        for arc in arcs:
            if number[arc.source] == number[arc.target]:
                loops.setdefault(number[arc.source], []).append(arc)
        for loop in loops.values():
            changes = {change for arc in loop for change in self._counter_changes(arc)}
            # After a send on a rendezvous channel, another process may reset a global.
            sends = self.cfg.rendezvous and (_MESSAGES, 1) in changes
            monotone = {
                (counter, way)
                for counter, way in changes
                if way and not changes & {(counter, 0), (counter, -way)}
                if not (sends and isinstance(counter, ir.Variable) and not counter.local)
            }
            rest = [
                arc
                for arc in loop
                if not queries.is_straight(arc.transition.statement)
                or monotone.isdisjoint(self._counter_changes(arc))
            ]
            yield from self._endless(rest) if len(rest) < len(loop) else loop[:1]

    def _counter_changes(self, arc: _Arc) -> Iterator[tuple[ir.Variable | str, int]]:
        """Each counter that the arc changes, with 1 for up, -1 for down, and 0 for any way."""
        for statement in arc.statements:
            if isinstance(statement, ir.Send):
                yield _MESSAGES, 1
            elif isinstance(statement, ir.Receive):
                yield _MESSAGES, 0 if statement.keep else -1
            counts = isinstance(statement, ir.Assign) and statement not in self._wrapping
            step = _increment(statement) if counts else 0
            for target in queries.targets(statement):
                yield target.variable, (step > 0) - (step < 0)


def _increment(statement: ir.Statement) -> int:
    """The constant that the statement adds to a scalar, or 0 if it does something else."""
    match statement:
        case ir.Assign(ir.Ref(_, ()) as target, ir.Binary("+" | "-" as sign, left, ir.Const(step))):
            return (step if sign == "+" else -step) * (left == target)
    return 0
