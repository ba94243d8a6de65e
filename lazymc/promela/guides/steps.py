"""Every visible step that a partly known state may have.

This follows the step that `lazymc.promela.ir` defines, and wherever it cannot tell, it
takes both ways. A transition is taken if it *may* be executable; an `else`, the later choices of a
`d_step`, the loss of atomicity and stuttering are ruled out only by one that *must* be.

A process outside the focus may be at any node, or not exist. Its steps that leave the focus alone
are all one self-loop. A state from which a process can still reach a node to avoid has no list of
steps at all, and so is never pruned.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.cfg import Edge
from lazymc.promela.analysis.graphs import gather
from lazymc.promela.analysis.intervals import ANY, FALSE, TRUE, Interval
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.guides.focus import Focus, UntrackedEdges
from lazymc.promela.guides.partial_state import Partial, Reader, TooMany
from lazymc.promela.ir import queries

_Message = Sequence[Interval]
_InAtomic = tuple[Partial, Instance, int]
"""A state within an atomic run, with the running process and its node."""

_MOST_WORK = 10_000


class Stepper:
    def __init__(
        self, layout: Layout, focus: Focus, avoided: Mapping[int, Collection[int]]
    ) -> None:
        """`avoided` has nodes for each proctype. The focus must follow their processes."""
        self.mask = focus.mask(layout)
        self.reader = Reader(layout, self.mask)
        self._layout = layout
        self._graphs = layout.cfg.graphs
        self._pids = sorted(focus.pids)
        untracked = UntrackedEdges(layout, focus)
        self.reader.work += untracked.work
        self._has_untracked = len(focus.pids) < len(layout.slots)
        self._untracked = [
            (instance, node, edge)
            for instance in layout.process_table.instances()
            if instance.pid not in focus.pids
            for node, edge in untracked.edges[instance.proctype]
        ]
        self._untracked_receives = [each for each in self._untracked if _receives(each[2])]
        self._outside_channels = {
            number
            for proctype in untracked.edges
            for edge in self._graphs[proctype].all_edges()
            for _, receive in _receives(edge)
            for number in untracked.numbers(receive.channel)
        }
        self._unsafe = [
            gather(graph.successors, [k in nodes for k in range(len(graph.edges))])
            if (nodes := avoided.get(proctype))
            else None
            for proctype, graph in enumerate(self._graphs)
        ]
        self._ends: dict[int, None] = {}
        self._in_atomic: list[_InAtomic] = []
        self._deadline = 0

    def successors(self, bits: int) -> Sequence[int]:
        """Raises `TooMany` instead of a long list, or of none."""
        state = Partial(bits, self.mask)
        self._ends, self._in_atomic, self._deadline = {}, [], self.reader.work + _MOST_WORK
        moves = False
        tracked = self._tracked(state)
        if any((unsafe := self._unsafe[t.proctype]) and unsafe[at] for t, at in tracked):
            raise TooMany
        for instance, node in tracked:
            moves |= self._move(state, instance, node)
        for instance, node, edge in self._untracked:
            self._take(self._placed(state, instance, node), instance, edge)
        if self._has_untracked or not moves:
            self._ends[bits] = None
        seen = set()
        for inside in self._in_atomic:
            if inside not in seen:
                seen.add(inside)
                if not self._move(*inside):
                    self._end(inside[0])
        return list(self._ends)

    def _tracked(self, state: Partial) -> list[tuple[Instance, int]]:
        reader = self.reader.at(state, None)
        reader.work += 2 * len(self._pids)
        return [found for pid in self._pids for found in reader.process_at(pid) or ()]

    def _end(self, state: Partial) -> None:
        self._ends[state.bits & self.mask] = None

    def _placed(self, state: Partial, instance: Instance, node: int) -> Partial:
        self.reader.work += 2
        slot = self._layout.slots[instance.pid]
        return state.given(slot.code, slot.first_codes[instance] + node)

    def _move(self, state: Partial, instance: Instance, node: int) -> bool:
        """Takes each edge that may be executable. Returns whether the process must be able to."""
        graph = self._graphs[instance.proctype]
        certain = False
        for edge in graph.edges[node]:
            statement = edge.first.statement
            if not (certain and isinstance(statement, ir.Else)):
                self._take(state, instance, edge)
                certain = certain or self._must(state, instance, edge.first)
        return certain and not graph.interruptible

    def _must(self, state: Partial, instance: Instance, transition: ir.Transition) -> bool:
        """Whether this transition, or for an `else` one before it, is surely executable."""
        statement = transition.statement
        if isinstance(statement, ir.DStep):
            return any(self._must(state, instance, inner) for inner in queries.openers(transition))
        if isinstance(statement, ir.Guard):
            return self.reader.at(state, instance).truth(statement.condition) == TRUE
        return isinstance(statement, ir.Else) or queries.never_blocks(statement)

    def _take(self, state: Partial, instance: Instance, edge: Edge) -> None:
        statement = edge.first.statement
        if isinstance(statement, ir.Exit):
            slot = self._layout.slots[instance.pid]
            self._end(state.without(slot.code.mask | (1 << slot.end) - (1 << slot.base)))
            return
        if isinstance(statement, ir.Send):
            buffered, rendezvous = self._kinds(state, instance, statement.channel)
            if rendezvous:
                self._offer(state, instance, edge, statement)
            if not buffered:
                return
        self._arrive(self._run(state, instance, edge.first, None), instance, edge)

    def _arrive(self, states: Iterable[Partial], instance: Instance, edge: Edge) -> None:
        for fused in edge.transitions[1:]:
            states = [
                after for state in states for after in self._run(state, instance, fused, None)
            ]
        for state in states:
            state = self._placed(state, instance, edge.target)
            if edge.atomic:
                self._in_atomic.append((state, instance, edge.target))
            else:
                self._end(state)

    def _kinds(self, state: Partial, instance: Instance, channel: ir.Expr) -> tuple[bool, bool]:
        """Whether the channel may have a buffer, and whether it may have none."""
        if not self._layout.cfg.rendezvous:
            return True, False
        channels = self._layout.cfg.channels(*self.reader.at(state, instance).value(channel))
        return any(c.capacity for c in channels), not all(c.capacity for c in channels)

    def _offer(self, state: Partial, sender: Instance, edge: Edge, send: ir.Send) -> None:
        """The rendezvous that `send` may be in. Nothing is fused behind such a send."""
        reader = self.reader.at(state, sender)
        low, high = reader.value(send.channel)
        channels = self._layout.cfg.channels(low, high)
        message = [_sent(reader.value(each), channels, k) for k, each in enumerate(send.values)]
        sent = self._placed(state, sender, edge.target)
        if any(low <= number <= high for number in self._outside_channels):
            self._end(sent)
        partners = [
            (instance, node, choice)
            for instance, node in self._tracked(state)
            for choice in self._graphs[instance.proctype].edges[node]
        ]
        for instance, node, choice in (*partners, *self._untracked_receives):
            for opener, receive in _receives(choice) if instance.pid != sender.pid else ():
                # The receiver's pattern is evaluated after the sender has moved.
                before = self._placed(sent, instance, node)
                reader = self.reader.at(before, instance)
                wanted: list[tuple[ir.Expr | None, Interval]] = [(receive.channel, (low, high))]
                wanted += zip(receive.pattern, message, strict=False)
                if all(e is None or _overlap(reader.value(e), value) for e, value in wanted):
                    after = self._run(before, instance, opener, message)
                    if isinstance(d_step := choice.first.statement, ir.DStep):
                        after = list(self._d_step(after, instance, d_step, opener.target))
                    self._arrive(after, instance, choice)

    def _run(
        self,
        state: Partial,
        instance: Instance,
        transition: ir.Transition,
        message: _Message | None,
    ) -> Sequence[Partial]:
        """The states after one statement and its effects; none if it cannot be executable."""
        reader = self.reader.at(state, instance)
        reader.work += 2
        if reader.work > self._deadline:
            raise TooMany
        statement = transition.statement
        states = [state]
        if isinstance(statement, ir.Guard):
            return () if reader.truth(statement.condition) == FALSE else states
        if isinstance(statement, ir.DStep):
            return list(self._d_step(states, instance, statement, 0))
        if isinstance(statement, ir.Run):
            raise TooMany
        if isinstance(statement, ir.Receive):
            if message is None and not self._kinds(state, instance, statement.channel)[0]:
                return ()
            for field, target in enumerate(statement.targets):
                value = message[field] if message and field < len(message) else ANY
                if target:
                    states = [
                        s for old in states for s in reader.at(old, instance).stores(target, value)
                    ]
        for each in (statement, *transition.effects):
            if isinstance(each, ir.Assign) and each.target:
                states = [
                    after
                    for old in states
                    for after in reader.at(old, instance).stores(
                        each.target, reader.value(each.value)
                    )
                ]
        return states

    def _d_step(
        self, states: Iterable[Partial], instance: Instance, d_step: ir.DStep, location: int
    ) -> Iterator[Partial]:
        reached = [(state, location) for state in states]
        seen = set(reached)
        for state, location in reached:
            if location == len(d_step.body):
                yield state
                continue
            choices = d_step.body[location].transitions
            for choice in choices:
                for after in self._run(state, instance, choice, None):
                    if (after, choice.target) not in seen:
                        seen.add((after, choice.target))
                        reached.append((after, choice.target))
                if choice is not choices[-1] and self._must(state, instance, choice):
                    break


def _receives(edge: Edge) -> list[tuple[ir.Transition, ir.Receive]]:
    openers = queries.openers(edge.first)
    return [(each, each.statement) for each in openers if isinstance(each.statement, ir.Receive)]


def _sent(value: Interval, channels: Sequence[ir.Channel], field: int) -> Interval:
    """The value as it was, and as each channel's field would wrap it."""
    kinds = [channel.fields[field] for channel in channels if field < len(channel.fields)]
    return intervals.span([*value, *(end for k in kinds for end in intervals.wrapped(value, k))])


def _overlap(a: Interval, b: Interval) -> bool:
    return a[0] <= b[1] and b[0] <= a[1]
