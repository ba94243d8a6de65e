"""Existential abstraction (Clarke, Grumberg and Long, TOPLAS 1994): a program that keeps a few
variables and program counters, and chooses freely wherever the original reads anything else.

    if                             do                       with x kept, and y from 0 to 1
    :: x < y -> x = y        →     :: atomic { pc == 0 && x < 1 -> pc = 1 }
    :: else                        :: atomic { pc == 0 -> pc = 2 }
    fi                             :: atomic { pc == 1 -> if :: x = 0 :: x = 1 fi; pc = 2 }
                                   od

The result has one process, with one atomic sequence for each way in which a visible step can start.

Invariants:
- Each visible step of the original, stuttering too, is one step of the result, on what is kept.
- A transition is taken if it *may* be executable. An `else`, the later choices of a `d_step`, the
  loss of atomicity and stuttering are ruled out only by a transition that *must* be.
- An untracked process may be at any node, or not exist. Its steps that change nothing kept are all
  one self-loop.
- A step of the result that faults stands for no step of the original, and is to be ignored.
- An assertion of the result fails where it gives up: nothing is known of what follows that state.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.cfg import Edge
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.ranges import Point, Ranges
from lazymc.promela.ir import queries
from lazymc.promela.transform.abstract_expressions import (
    ALWAYS,
    NEVER,
    Kept,
    Reader,
    Value,
    all_of,
    any_of,
    constant,
    may_compare,
    may_lie_in,
    negated,
    unknown,
    wrapped,
)
from lazymc.promela.transform.step_graph import END, FAULTS, SKIP, Option, StepGraph

_MOST_CHOICES = 64


class Untracked(NamedTuple):
    """What the processes without a program counter can do."""

    edges: Sequence[tuple[Instance, Edge]]
    """Those with which they can start a step that changes something kept."""
    channels: Collection[int]
    """The channels on which they may receive."""


class Abstractor:
    def __init__(
        self,
        ranges: Ranges,
        kept: Kept,
        untracked: Untracked,
        avoided: Collection[Point],
        *,
        assertions: bool,
    ) -> None:
        """It gives up wherever a tracked process is at one of the `avoided` nodes. They must
        include each node from which a `run` can be reached. With `assertions` it also gives up
        where an assertion may fail, and every process that has one must be tracked."""
        self._assertions = assertions
        self._ranges = ranges
        self._cfg = ranges.cfg
        self._kept = kept
        self._untracked = untracked
        self._avoided = avoided
        self._graph = StepGraph()
        self._readers: dict[tuple[Instance | None, Instance | None], Reader] = {}
        self._give_up = self._graph.then(ir.Assert(NEVER), END)
        self._nodes = [
            (instance, node)
            for instance in kept.first_codes
            for node in range(len(self._cfg.graphs[instance.proctype].edges))
            if (instance.proctype, node) not in avoided
        ]
        tracked = [
            (kept.is_at(instance, node), instance, edge)
            for instance, node in self._nodes
            for edge in self._cfg.graphs[instance.proctype].edges[node]
        ]
        self._receivers = [
            (there, instance, edge, opener, opener.statement)
            for there, instance, edge in (*tracked, *((ALWAYS, *each) for each in untracked.edges))
            for opener in queries.openers(edge.first)
            if isinstance(opener.statement, ir.Receive)
        ]

    @property
    def work(self) -> int:
        """How many expressions have been rewritten, and locations made."""
        return sum(reader.work for reader in self._readers.values()) + len(self._graph)

    def atoms(self, atoms: Sequence[ir.Expr]) -> list[ir.Expr]:
        """For each atom whether it may be true, and then for each whether it may be false."""
        return [self._reader(None).may(atom, holds) for holds in (True, False) for atom in atoms]

    def program(self) -> Iterator[ir.Program | None]:
        """Yields None wherever a caller on a budget can suspend it, and at last the program."""
        kept, graph = self._kept, self._graph
        stuck = any_of(
            kept.is_at(instance, node)
            for instance in kept.first_codes
            for proctype, node in self._avoided
            if proctype == instance.proctype
        )
        starts = []
        for at in self._nodes:
            starts.append((kept.is_at(*at), graph.choice(self._options(*at))))
            yield None
        for instance, edge in self._untracked.edges:
            starts.append((ALWAYS, graph.choice(self._take(instance, edge))))
            yield None
        yield from graph.fill()
        if len(kept.counters) < len(self._ranges.process_table.slots):
            starts.append((ALWAYS, END))
        else:
            moves = any_of(all_of([kept.is_at(*at), self._must_move(*at)]) for at in self._nodes)
            starts.append((negated(moves), END))
        process = graph.proctype([(stuck, self._give_up)], starts)
        yield ir.Program(tuple(kept.bounds), (), (), (process,), (ir.Run(0),), {})

    def _reader(self, instance: Instance | None, sender: Instance | None = None) -> Reader:
        if (instance, sender) not in self._readers:
            moving = [each.pid for each in (instance, sender) if each]
            self._readers[instance, sender] = Reader(self._ranges, self._kept, instance, moving)
        return self._readers[instance, sender]

    def _must(self, instance: Instance, transition: ir.Transition) -> ir.Expr:
        """Where this transition, or for an `else` one before it, is surely executable."""
        statement = transition.statement
        if isinstance(statement, ir.DStep):
            return any_of(self._must(instance, inner) for inner in queries.openers(transition))
        if isinstance(statement, ir.Guard):
            return self._reader(instance).must(statement.condition)
        return ir.Const(int(isinstance(statement, ir.Else) or queries.never_blocks(statement)))

    def _must_move(self, instance: Instance, node: int) -> ir.Expr:
        graph = self._cfg.graphs[instance.proctype]
        edges = () if graph.interruptible else graph.edges[node]
        return any_of(self._must(instance, edge.first) for edge in edges)

    def _options(self, instance: Instance, node: int) -> Iterator[Option]:
        edges = self._cfg.graphs[instance.proctype].edges[node]
        for k, edge in enumerate(edges):
            if isinstance(edge.first.statement, ir.Else):
                blocked = negated(any_of(self._must(instance, e.first) for e in edges[:k]))
                yield ir.Guard(blocked), self._graph.choice(self._take(instance, edge))
            else:
                yield from self._take(instance, edge)

    def _in_atomic(self, instance: Instance, node: int) -> Iterator[Option]:
        yield from self._options(instance, node)
        yield ir.Guard(negated(self._must_move(instance, node))), self._stop(instance, node, END)

    def _take(self, instance: Instance, edge: Edge) -> Iterator[Option]:
        statement = edge.first.statement
        if isinstance(statement, ir.Exit):
            yield SKIP, self._stop(instance, None, END)
            return
        if isinstance(statement, ir.Send):
            channels = self._channels(instance, statement.channel)
            if not all(channel.capacity for channel in channels):
                yield from self._offer(instance, edge, statement)
            if not any(channel.capacity for channel in channels):
                return
        yield SKIP, self._run(instance, edge.first, self._after_first(instance, edge))

    def _after_first(self, instance: Instance, edge: Edge) -> int:
        if edge.atomic:
            options = partial(self._in_atomic, instance, edge.target)
            after = self._graph.deferred(("atomic", instance, edge.target), options)
        else:
            after = self._stop(instance, edge.target, END)
        for fused in reversed(edge.transitions[1:]):
            after = self._run(instance, fused, after)
        return after

    def _stop(self, instance: Instance, node: int | None, after: int) -> int:
        """Leaves the process at this node; with None, removes it."""
        kept = self._kept
        if instance.pid not in kept.counters:
            return after
        if node is None:
            code, cleared = 0, [cell for cell in kept.cells if cell[2] == instance]
        else:
            code, cleared = kept.first_codes[instance] + node, list(kept.dead(instance, node))
        for ref in map(kept.cell, cleared):
            after = self._graph.then(ir.Assign(ref, ir.Const(kept.bounds[ref.variable][0])), after)
        return self._graph.then(ir.Assign(kept.counter(instance), ir.Const(code)), after)

    def _channels(self, instance: Instance, channel: ir.Expr) -> list[ir.Channel]:
        return self._cfg.channels(*self._reader(instance).value(channel).bounds)

    def _offer(self, sender: Instance, edge: Edge, send: ir.Send) -> Iterator[Option]:
        """Each rendezvous that `send` may be in. Nothing is fused behind such a send."""
        number = self._reader(sender).value(send.channel)
        channels = self._channels(sender, send.channel)
        values = map(self._reader(sender).value, send.values)
        message = [_sent(value, channels, field) for field, value in enumerate(values)]
        if any(number.bounds[0] <= k <= number.bounds[1] for k in self._untracked.channels):
            yield SKIP, self._stop(sender, edge.target, END)
        for there, instance, choice, opener, receive in self._receivers:
            reader = self._reader(instance, sender)
            same_channel = may_compare("==", reader.value(receive.channel), number)
            if instance.pid == sender.pid or same_channel == NEVER:
                continue
            wanted = zip(receive.pattern, message, strict=False)
            matches = [may_compare("==", reader.value(e), value) for e, value in wanted if e]
            if (condition := all_of([there, same_channel, *matches])) == NEVER:
                continue
            after = self._after_first(instance, choice)
            if isinstance(d_step := choice.first.statement, ir.DStep):
                after = self._d_step(instance, d_step, opener.target, after)
            after = self._stop(sender, edge.target, after)
            yield ir.Guard(condition), self._deliver(reader, receive, message, after)

    def _deliver(
        self, reader: Reader, receive: ir.Receive, message: Sequence[Value], after: int
    ) -> int:
        fields = list(zip(receive.targets, message, strict=False))
        while fields:
            target, value = fields.pop()
            if target is None:
                continue
            # The message was computed before the earlier fields were stored.
            keys = [
                (t.variable, owner) for t, _ in fields if t for owner in (None, reader.instance)
            ]
            stored = set(map(self._kept.variables.get, keys))
            read = queries.subexpressions([value.exact] if value.exact else [])
            if any(isinstance(e, ir.Ref) and e.variable in stored for e in read):
                value = unknown(value.bounds)
            after = self._store(reader, target, value, after)
        return after

    def _run(self, instance: Instance, transition: ir.Transition, after: int) -> int:
        """One statement that is no rendezvous, and its effects."""
        reader, graph = self._reader(instance), self._graph
        for statement in reversed((transition.statement, *transition.effects)):
            reader.work += 1
            match statement:
                case ir.Guard():
                    after = graph.then(ir.Guard(reader.may(statement.condition)), after)
                case ir.Assign(ir.Ref() as target, value) if self._is_kept(instance, target):
                    after = self._store(reader, target, reader.value(value), after)
                case ir.Assert(condition) if self._assertions:
                    fails, holds = (ir.Guard(reader.may(condition, x)) for x in (False, True))
                    after = graph.choice([(fails, self._give_up), (holds, after)])
                case ir.Receive():
                    after = self._receive(instance, statement, after)
                case ir.DStep():
                    after = self._d_step(instance, statement, 0, after)
                case ir.Run():
                    after = self._give_up
        return after

    def _receive(self, instance: Instance, receive: ir.Receive, after: int) -> int:
        """A buffered channel may hold any message whose fields are in their ranges."""
        buffered = [each for each in self._channels(instance, receive.channel) if each.capacity]
        if not buffered:
            return self._graph.choice([])
        message = [
            unknown(intervals.span(x for each in buffered for x in self._ranges.of((each, field))))
            for field in range(len(receive.targets))
        ]
        return self._deliver(self._reader(instance), receive, message, after)

    def _d_step(self, instance: Instance, d_step: ir.DStep, location: int, after: int) -> int:
        if location == len(d_step.body):
            return after

        def options() -> Iterator[Option]:
            earlier: list[ir.Expr] = []
            choices = d_step.body[location].transitions
            for choice in choices:
                rest = self._d_step(instance, d_step, choice.target, after)
                yield ir.Guard(negated(any_of(earlier))), self._run(instance, choice, rest)
                if choice is not choices[-1]:
                    earlier.append(self._must(instance, choice))

        return self._graph.deferred(("d_step", instance, d_step, location, after), options)

    def _is_kept(self, instance: Instance | None, target: ir.Ref) -> bool:
        variable = target.variable
        return (variable, instance if variable.local else None) in self._kept.variables

    def _store(self, reader: Reader, target: ir.Ref, value: Value, after: int) -> int:
        kept, graph, variable = self._kept, self._graph, target.variable
        if not self._is_kept(reader.instance, target):
            return after
        owner = reader.instance if variable.local else None
        array = kept.variables[variable, owner]
        choices = _values_within(wrapped(value, variable.type), kept.bounds[array])
        index, cells = reader.index(target)
        named = [cell for cell in cells if (variable, cell, owner) in kept.cells]
        places: list[tuple[ir.Expr, ir.Expr]] = [
            (may_compare("==", index, constant(cell)), ir.Const(cell)) for cell in named
        ]
        if index.exact and len(named) == len(cells):
            places = [(ALWAYS, index.exact)]
        if places and (choices is None or len(places) * len(choices) > _MOST_CHOICES):
            return self._give_up
        reader.work += len(places) * len(choices or ())
        options: list[Option] = []
        for condition, place in places:
            stores = [(ir.Assign(ir.Ref(array, (place,)), each), after) for each in choices or ()]
            options.append((ir.Guard(condition), graph.choice(stores)))
        if len(named) < len(cells):
            elsewhere = all_of(may_compare("!=", index, constant(cell)) for cell in named)
            options.append((ir.Guard(elsewhere), after))
        return graph.choice(options)


def _values_within(value: Value, bounds: intervals.Interval) -> Sequence[ir.Expr] | None:
    """What a store may write; None if that is too much to list. The original stays in `bounds`."""
    if value.exact:
        fits = may_lie_in(value, bounds)
        return [value.exact if fits == ALWAYS else ir.Conditional(fits, value.exact, FAULTS)]
    numbers = range(max(value.bounds[0], bounds[0]), min(value.bounds[1], bounds[1]) + 1)
    return [ir.Const(number) for number in numbers] if len(numbers) <= _MOST_CHOICES else None


def _sent(value: Value, channels: Sequence[ir.Channel], field: int) -> Value:
    """The value as any of these channels may wrap it."""
    kinds = [channel.fields[field] for channel in channels if field < len(channel.fields)]
    if all(intervals.within(value.bounds, intervals.of_type(kind)) for kind in kinds):
        return value
    if len(set(kinds)) == 1:
        return wrapped(value, kinds[0])
    return unknown(intervals.span(end for kind in kinds for end in wrapped(value, kind).bounds))
