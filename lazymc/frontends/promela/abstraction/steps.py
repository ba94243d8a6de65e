"""Every visible step that a partly known state may have.

This follows the step that `lazymc.frontends.promela.ir` defines, and wherever it cannot tell, it
takes both ways. A transition is taken if it *may* be executable; an `else`, the later choices of a
`d_step`, the loss of an atomic hold and stuttering are ruled out only by one that *must* be.

A process outside the focus may stand anywhere, or not exist. Its steps that leave the focus alone
are all one self-loop. A state from which a process can still reach a place to avoid has no list of
steps at all, and so is never pruned.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from lazymc.frontends.promela import ir
from lazymc.frontends.promela.abstraction.focus import Focus, Influence
from lazymc.frontends.promela.abstraction.partial import Partial, Reader, TooMany
from lazymc.frontends.promela.native import intervals, syntax
from lazymc.frontends.promela.native.graphs import gather
from lazymc.frontends.promela.native.intervals import ANY, FALSE, TRUE, Interval
from lazymc.frontends.promela.native.layout import Layout
from lazymc.frontends.promela.native.outline import Edge
from lazymc.frontends.promela.native.roster import Tenant

_Message = Sequence[Interval]
_Held = tuple[Partial, Tenant, int]
"""A state within an atomic run, with the process that holds it and its place."""

_MOST_WORK = 10_000


class Stepper:
    def __init__(
        self, layout: Layout, focus: Focus, avoided: Mapping[int, Collection[int]]
    ) -> None:
        """`avoided` has places for each proctype. The focus must follow their processes."""
        self.mask = focus.mask(layout)
        self.reader = Reader(layout, self.mask)
        self._layout = layout
        self._graphs = layout.outline.graphs
        self._pids = sorted(focus.pids)
        influence = Influence(layout, focus)
        self.reader.work += influence.work
        self._has_outsiders = len(focus.pids) < len(layout.slots)
        self._outsiders = [
            (tenant, place, edge)
            for tenant in layout.tenants()
            if tenant.pid not in focus.pids
            for place, edge in influence.edges[tenant.proctype]
        ]
        self._listening_outsiders = [each for each in self._outsiders if _receives(each[2])]
        self._outside_channels = {
            number
            for proctype in influence.edges
            for edge in self._graphs[proctype].all_edges()
            for _, receive in _receives(edge)
            for number in influence.numbers(receive.channel)
        }
        self._unsafe = [
            gather(graph.successors, [k in places for k in range(len(graph.edges))])
            if (places := avoided.get(proctype))
            else None
            for proctype, graph in enumerate(self._graphs)
        ]
        self._ends: dict[int, None] = {}
        self._held: list[_Held] = []
        self._deadline = 0

    def successors(self, bits: int) -> Sequence[int]:
        """Raises `TooMany` instead of a long list, or of none."""
        state = Partial(bits, self.mask)
        self._ends, self._held, self._deadline = {}, [], self.reader.work + _MOST_WORK
        moves = False
        followed = self._followed(state)
        if any((unsafe := self._unsafe[t.proctype]) and unsafe[at] for t, at in followed):
            raise TooMany
        for tenant, place in followed:
            moves |= self._move(state, tenant, place)
        for tenant, place, edge in self._outsiders:
            self._take(self._placed(state, tenant, place), tenant, edge)
        if self._has_outsiders or not moves:
            self._ends[bits] = None
        seen = set()
        for held in self._held:
            if held not in seen:
                seen.add(held)
                if not self._move(*held):
                    self._end(held[0])
        return list(self._ends)

    def _followed(self, state: Partial) -> list[tuple[Tenant, int]]:
        reader = self.reader.at(state, None)
        reader.work += 2 * len(self._pids)
        return [
            (tenant, self._graphs[tenant.proctype].place[location])
            for pid in self._pids
            for tenant, location in reader.standing(pid) or ()
        ]

    def _end(self, state: Partial) -> None:
        self._ends[state.bits & self.mask] = None

    def _placed(self, state: Partial, tenant: Tenant, place: int) -> Partial:
        self.reader.work += 2
        slot = self._layout.slots[tenant.pid]
        return state.given(slot.code, slot.first_codes[tenant] + place)

    def _move(self, state: Partial, tenant: Tenant, place: int) -> bool:
        """Takes each edge that may be executable. Returns whether the process must be able to."""
        graph = self._graphs[tenant.proctype]
        certain = False
        for edge in graph.edges[place]:
            statement = edge.first.statement
            if not (certain and isinstance(statement, ir.Else)):
                self._take(state, tenant, edge)
                certain = certain or self._must(state, tenant, edge.first)
        return certain and not graph.interruptible

    def _must(self, state: Partial, tenant: Tenant, transition: ir.Transition) -> bool:
        """Whether this transition, or for an `else` one before it, is surely executable."""
        statement = transition.statement
        if isinstance(statement, ir.DStep):
            return any(self._must(state, tenant, inner) for inner in syntax.openers(transition))
        if isinstance(statement, ir.Guard):
            return self.reader.at(state, tenant).truth(statement.condition) == TRUE
        return isinstance(statement, ir.Else) or syntax.never_blocks(statement)

    def _take(self, state: Partial, tenant: Tenant, edge: Edge) -> None:
        statement = edge.first.statement
        if isinstance(statement, ir.Exit):
            slot = self._layout.slots[tenant.pid]
            self._end(state.without(slot.code.mask | (1 << slot.end) - (1 << slot.base)))
            return
        if isinstance(statement, ir.Send):
            buffered, rendezvous = self._kinds(state, tenant, statement.channel)
            if rendezvous:
                self._offer(state, tenant, edge, statement)
            if not buffered:
                return
        self._arrive(self._run(state, tenant, edge.first, None), tenant, edge)

    def _arrive(self, states: Iterable[Partial], tenant: Tenant, edge: Edge) -> None:
        for fused in edge.transitions[1:]:
            states = [after for state in states for after in self._run(state, tenant, fused, None)]
        for state in states:
            state = self._placed(state, tenant, edge.target)
            if edge.atomic:
                self._held.append((state, tenant, edge.target))
            else:
                self._end(state)

    def _kinds(self, state: Partial, tenant: Tenant, channel: ir.Expr) -> tuple[bool, bool]:
        """Whether the channel may have a buffer, and whether it may have none."""
        if not self._layout.outline.rendezvous:
            return True, False
        channels = self._layout.outline.channels(*self.reader.at(state, tenant).value(channel))
        return any(c.capacity for c in channels), not all(c.capacity for c in channels)

    def _offer(self, state: Partial, sender: Tenant, edge: Edge, send: ir.Send) -> None:
        """The rendezvous that `send` may be in. Nothing is fused behind such a send."""
        reader = self.reader.at(state, sender)
        low, high = reader.value(send.channel)
        channels = self._layout.outline.channels(low, high)
        message = [_sent(reader.value(each), channels, k) for k, each in enumerate(send.values)]
        sent = self._placed(state, sender, edge.target)
        if any(low <= number <= high for number in self._outside_channels):
            self._end(sent)
        partners = [
            (tenant, place, choice)
            for tenant, place in self._followed(state)
            for choice in self._graphs[tenant.proctype].edges[place]
        ]
        for tenant, place, choice in (*partners, *self._listening_outsiders):
            for opener, receive in _receives(choice) if tenant.pid != sender.pid else ():
                # The receiver's pattern is evaluated after the sender has moved.
                before = self._placed(sent, tenant, place)
                reader = self.reader.at(before, tenant)
                wanted: list[tuple[ir.Expr | None, Interval]] = [(receive.channel, (low, high))]
                wanted += zip(receive.pattern, message, strict=False)
                if all(e is None or _overlap(reader.value(e), value) for e, value in wanted):
                    after = self._run(before, tenant, opener, message)
                    if isinstance(d_step := choice.first.statement, ir.DStep):
                        after = list(self._d_step(after, tenant, d_step, opener.target))
                    self._arrive(after, tenant, choice)

    def _run(
        self, state: Partial, tenant: Tenant, transition: ir.Transition, message: _Message | None
    ) -> Sequence[Partial]:
        """The states after one statement and its effects; none if it cannot be executable."""
        reader = self.reader.at(state, tenant)
        reader.work += 2
        if reader.work > self._deadline:
            raise TooMany
        statement = transition.statement
        states = [state]
        if isinstance(statement, ir.Guard):
            return () if reader.truth(statement.condition) == FALSE else states
        if isinstance(statement, ir.DStep):
            return list(self._d_step(states, tenant, statement, 0))
        if isinstance(statement, ir.Run):
            raise TooMany
        if isinstance(statement, ir.Receive):
            if message is None and not self._kinds(state, tenant, statement.channel)[0]:
                return ()
            for field, target in enumerate(statement.targets):
                value = message[field] if message and field < len(message) else ANY
                if target:
                    states = [
                        s for old in states for s in reader.at(old, tenant).stores(target, value)
                    ]
        for each in (statement, *transition.effects):
            if isinstance(each, ir.Assign) and each.target:
                states = [
                    after
                    for old in states
                    for after in reader.at(old, tenant).stores(
                        each.target, reader.value(each.value)
                    )
                ]
        return states

    def _d_step(
        self, states: Iterable[Partial], tenant: Tenant, d_step: ir.DStep, location: int
    ) -> Iterator[Partial]:
        reached = [(state, location) for state in states]
        seen = set(reached)
        for state, location in reached:
            if location == len(d_step.body):
                yield state
                continue
            choices = d_step.body[location].transitions
            for choice in choices:
                for after in self._run(state, tenant, choice, None):
                    if (after, choice.target) not in seen:
                        seen.add((after, choice.target))
                        reached.append((after, choice.target))
                if choice is not choices[-1] and self._must(state, tenant, choice):
                    break


def _receives(edge: Edge) -> list[tuple[ir.Transition, ir.Receive]]:
    openers = syntax.openers(edge.first)
    return [(each, each.statement) for each in openers if isinstance(each.statement, ir.Receive)]


def _sent(value: Interval, channels: Sequence[ir.Channel], field: int) -> Interval:
    """The value as it was, and as each channel's field would wrap it."""
    kinds = [channel.fields[field] for channel in channels if field < len(channel.fields)]
    return intervals.span([*value, *(end for k in kinds for end in intervals.wrapped(value, k))])


def _overlap(a: Interval, b: Interval) -> bool:
    return a[0] <= b[1] and b[0] <= a[1]
