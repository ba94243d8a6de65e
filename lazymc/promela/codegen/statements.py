"""Compiles the edges of a node: whether each is executable, and the record that it then makes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from lazymc.frontends.model import ASSERTION
from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.cfg import Edge
from lazymc.promela.analysis.process_table import bound_parameters
from lazymc.promela.codegen.assembler import (
    ARGUMENT,
    FRAME,
    ONE,
    STATE,
    ZERO,
    Assembler,
    Value,
    constant,
)
from lazymc.promela.codegen.coverage import Coverage
from lazymc.promela.codegen.expressions import ChannelRef, Expressions
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.ir import queries

Effect = Callable[[], None]
"""Emits what a statement does to the record."""
Opener = Callable[[ir.Statement, str], Effect]
"""Emits the test of a statement, which goes to the label if it is not executable."""

_COUNT = (0, 1 << 62)
_CHUNK = 32


class Statements(Expressions):
    def __init__(self, asm: Assembler, layout: Layout, coverage: Coverage) -> None:
        super().__init__(asm, layout)
        self.coverage = coverage
        self.edge: Edge | None = None
        """The edge whose own first statement is being tested, and so may be a rendezvous."""

    def step(self, edges: Sequence[Edge]) -> None:
        self.choose(edges, self.test)

    def accept(self, edges: Sequence[Edge]) -> None:
        """The partners of the rendezvous on offer."""
        self.choose(edges, self.take_offer)

    def enabled(self, edges: Sequence[Edge]) -> None:
        for edge in edges:
            for opener in queries.openers(edge.first):
                blocked = self.asm.fresh()
                if isinstance(opener.statement, ir.Send):
                    port = self.port(opener.statement.channel)
                    self.demand_room(port, self.binary("==", port.capacity, ZERO), blocked)
                else:
                    self.test(opener.statement, blocked)
                self.asm.leave(ONE)
                self.asm.label(blocked)

    def choose(self, edges: Sequence[Edge], opener: Opener) -> None:
        asm = self.asm
        wary = queries.has_fallback([edge.first for edge in edges])
        # Each executable transition appends a record.
        before = asm.member(FRAME, "frame.count", _COUNT) if wary else ZERO
        end = asm.fresh()
        for k, edge in enumerate(edges):
            self.state, self.resume = STATE, asm.fresh()
            outranked = k and edge.first.rank != edges[k - 1].first.rank
            if outranked or isinstance(edge.first.statement, ir.Else):
                idle = asm.compare("==", asm.member(FRAME, "frame.count", _COUNT), before)
                asm.require(idle, end if outranked else self.resume)
            self.take(edge, opener)
            asm.enter(self.resume)
        if wary:
            asm.enter(end)

    def take(self, edge: Edge, opener: Opener) -> None:
        first = edge.first.statement
        if isinstance(first, ir.DStep):
            self.d_step(edge, first.body, opener)
        else:
            self.edge = edge
            effect = opener(first, self.resume)
            self.edge = None
            self.begin(edge, edge.transitions)
            effect()
        self.run(edge.first.effects)
        for fused in edge.transitions[1:]:
            self.run((fused.statement, *fused.effects))

    def begin(self, edge: Edge, covered: Sequence[ir.Transition]) -> None:
        self.state = self.asm.call("begin", FRAME, self.coverage.number(covered), self.tag(edge))
        self.asm.copied(self.state)

    def run(self, statements: Sequence[ir.Statement]) -> None:
        """Statements that may not block."""
        for statement in statements:
            stuck = "" if queries.never_blocks(statement) else self.escape()
            self.test(statement, stuck)()

    def d_step(self, edge: Edge, body: Sequence[ir.Location], opener: Opener) -> None:
        asm, end = self.asm, len(body)
        entries = Counter(inner.target for at in body for inner in at.transitions)
        if entries[0]:
            # The first location is compiled twice: on the state, and on the record.
            entries.update([0, *(inner.target for inner in body[0].transitions)])
        holder = asm.reserve(1) if len(body[0].transitions) != 1 else ""
        labels = {end: asm.fresh()}
        pending, record = [-1], STATE
        for location in pending:
            if location >= 0:
                record = self.rejoin(labels[location], holder, record)
            choices = body[max(location, 0)].transitions
            for inner in choices:
                self.state = record if location >= 0 else STATE
                stuck = self.escape() if location >= 0 else self.resume
                blocked = stuck if inner is choices[-1] else asm.fresh()
                run = _straight_run(inner, body, entries)
                effect = (self.test if location >= 0 else opener)(inner.statement, blocked)
                if location >= 0:
                    asm.perform("reach", FRAME, self.coverage.number(run))
                else:
                    self.begin(edge, (*edge.transitions, *run))
                    record = self.state
                    if holder:
                        asm.lines.append(f"store ptr {record}, ptr {holder}")
                effect()
                self.run([s for t in run for s in (t.statement, *t.effects)][1:])
                target = run[-1].target
                if target == end and location < 0 and not holder:
                    return
                if target <= location:
                    endless = Value(asm.call("spin", FRAME, record, target), 0, 1)
                    asm.require(asm.compare("==", endless, ZERO), self.resume)
                if target not in labels:
                    labels[target] = asm.fresh()
                    pending.append(target)
                asm.jump(labels[target])
                if blocked != stuck:
                    asm.label(blocked)
            if not choices:
                asm.jump(self.escape() if location >= 0 else self.resume)
        self.rejoin(labels[end], holder, record)

    def rejoin(self, label: str, holder: str, record: str) -> str:
        self.asm.label(label)
        self.state = self.asm.let(f"load ptr, ptr {holder}") if holder else record
        return self.state

    def test(self, statement: ir.Statement, blocked: str) -> Effect:
        asm = self.asm
        match statement:
            case ir.Guard():
                self.demand(statement.condition, blocked)
            case ir.Exit():
                asm.require(self.is_youngest(), blocked)
            case ir.Send():
                port = self.port(statement.channel)
                if port.capacity.low == 0:
                    self.offer(statement, port)
                self.demand_room(port, ZERO, blocked)
                return partial(self.send, statement, port)
            case ir.Receive():
                port = self.port(statement.channel)
                position = self.position(port, statement, blocked)
                return partial(self.receive, statement, port, position)
        return partial(self.apply, statement)

    def is_youngest(self) -> str:
        asm, slots = self.asm, self.layout.slots
        above = asm.compute("+", self.owner.pid, ONE)
        if above.known and above.low < len(slots):
            slot = slots[above.low]
            return asm.compare("<", self.field(slot.code), constant(min(slot.first_codes.values())))
        return asm.compare("==", self.builtin("_nr_pr"), above)

    def apply(self, statement: ir.Statement) -> None:
        match statement:
            case ir.Assign():
                value = self.value(statement.value)
                if target := statement.target:
                    self.store(target.variable, self.index(target), value)
            case ir.Assert():
                failed = self.binary("==", self.value(statement.condition), ZERO)
                flag = self.asm.compute("*", failed, constant(ASSERTION))
                self.asm.set_word(self.state, self.layout.words, -1, flag.text)
            case ir.SetPriority():
                pid, value = self.value(statement.pid), self.value(statement.value)
                self.asm.perform("set_priority", FRAME, self.state, pid, value)
            case ir.Run():
                self.spawn(statement)

    def demand_room(self, port: ChannelRef, extra: Value, blocked: str) -> None:
        room = self.asm.compute("+", port.capacity, extra)
        self.asm.require(self.asm.compare("<", self.length(port), room), blocked)

    def message(self, send: ir.Send, port: ChannelRef) -> str:
        self.check(self.asm.compare("==", port.arity, constant(len(send.values))))
        return self.asm.array([self.value(value) for value in send.values])

    def offer(self, send: ir.Send, port: ChannelRef) -> None:
        """Deals with a rendezvous, and goes on here if the channel is buffered."""
        asm = self.asm
        if self.edge is None:
            self.check(asm.compare("!=", port.capacity, ZERO))
            return
        buffered = asm.fresh()
        asm.require(asm.compare("==", port.capacity, ZERO), buffered)
        cover, message = self.coverage.number(self.edge.transitions), self.message(send, port)
        asm.perform("offer", FRAME, ARGUMENT, port.number, message, cover, self.tag(self.edge))
        asm.jump(self.resume)
        asm.label(buffered)

    def send(self, send: ir.Send, port: ChannelRef) -> None:
        message = self.message(send, port)
        self.asm.perform("insert", FRAME, self.state, self.queue(port), message, int(send.sorted))

    def receive(self, receive: ir.Receive, port: ChannelRef, position: Value) -> None:
        self.deliver(receive, port.arity, partial(self.peek, port, position))
        if not receive.keep:
            self.asm.perform("remove", self.state, self.queue(port), position)

    def deliver(self, receive: ir.Receive, arity: Value, field: Callable[[int], Value]) -> None:
        self.check(self.asm.compare("==", arity, constant(len(receive.targets))))
        for k, target in enumerate(receive.targets):
            if target:
                self.store(target.variable, self.index(target), field(k))

    def take_offer(self, statement: ir.Statement, blocked: str) -> Effect:
        asm = self.asm
        if not isinstance(statement, ir.Receive):
            asm.require("false", blocked)
            return partial(self.run, ())
        number = self.value(statement.channel)
        asm.require(asm.compare("==", number, asm.member(FRAME, "frame.channel")), blocked)
        arities = [len(channel.fields) for channel in self.layout.cfg.channels(*number.bounds)]
        arity = asm.member(FRAME, "frame.arity", intervals.span(arities or [0]))
        self.check(asm.compare(">=", arity, constant(len(statement.pattern))))
        message = asm.member_pointer(FRAME, "frame.message")

        def field(k: int) -> Value:
            return asm.load(message, constant(k), intervals.ANY)

        self.match(statement.pattern, field, blocked)
        return partial(self.deliver, statement, arity, field)

    def spawn(self, run: ir.Run) -> None:
        asm, layout = self.asm, self.layout
        proctype = layout.cfg.program.proctypes[run.proctype]
        values = [self.value(argument) for argument in run.arguments]
        key = [
            asm.wrap(values[k], proctype.parameters[k].variable.type)
            for k in bound_parameters(proctype, layout.table.bound[run.proctype])
        ]
        number = ZERO
        if proctype.channels:
            number = Value(asm.call("count_channels", FRAME, self.state), 0, ir.MAX_CHANNELS)
        row = asm.call("admit", FRAME, self.state, run.proctype, asm.array(key), len(key))
        asm.forget()
        asm.require(asm.let(f"icmp ne ptr {row}, null"), self.resume)
        if not (instances := layout.table.instances(run.proctype)):
            return
        caller, self.owner = self.owner, self.owner_of(instances, row)
        if layout.cfg.program.has_priorities:
            asm.perform("set_priority", FRAME, self.state, self.owner.pid, run.priority)
        self.fill(layout.initial_locals(run.proctype))
        for parameter, value in zip(proctype.parameters, values, strict=True):
            self.store(parameter.variable, self.index(parameter), value)
        for channel in proctype.channels:
            number = asm.compute("+", number, ONE)
            self.store(channel.holder.variable, self.index(channel.holder), number)
        self.run(proctype.setup)
        asm.perform("forget_dead", self.state, row)
        self.owner = caller

    def fill(self, bits: int) -> None:
        """Sets these bits of a slot that was empty."""
        for start in range(0, bits.bit_length(), _CHUNK):
            if chunk := bits >> start & (1 << _CHUNK) - 1:
                offset = self.asm.compute("+", self.owner.base, constant(start))
                self.asm.put(self.state, offset, chunk.bit_length(), constant(chunk))

    def tag(self, edge: Edge) -> int:
        after = self.constants["EXIT"] if edge.ends else self.constants["HOLD"] * edge.atomic
        return edge.target << self.constants["ROW_SHIFT"] | after


def _straight_run(
    first: ir.Transition, body: Sequence[ir.Location], entries: Counter[int]
) -> list[ir.Transition]:
    run = [first]
    while (at := run[-1].target) < len(body) and entries[at] == len(body[at].transitions) == 1:
        run += body[at].transitions
    return run
