"""Compiles the edges of a node into LLVM text: a test whether each is executable, and its effect.

    atomic { x > 0 -> y = x }      if x > 0, append a copy of the state, and store x to its y

That copy is a *record*: a successor in the making. runtime/tables.pxd describes its words.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from lazymc.frontends.model import ASSERTION
from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.cfg import Edge
from lazymc.promela.analysis.process_table import constant_parameters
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
        """Emits the receives that may take the rendezvous that a sender offers."""
        self.choose(edges, self.take_offer)

    def enabled(self, edges: Sequence[Edge]) -> None:
        for edge in edges:
            for opener in queries.openers(edge.first):
                blocked = self.asm.fresh()
                if isinstance(opener.statement, ir.Send):
                    chan = self.chan(opener.statement.channel)
                    self.demand_room(chan, self.binary("==", chan.capacity, ZERO), blocked)
                else:
                    self.test(opener.statement, blocked)
                self.asm.ret(ONE)
                self.asm.label(blocked)

    def choose(self, edges: Sequence[Edge], opener: Opener) -> None:
        asm = self.asm
        has_fallback = queries.has_fallback([edge.first for edge in edges])
        # Each executable transition appends a record.
        before = asm.member(FRAME, "frame.count", _COUNT) if has_fallback else ZERO
        end = asm.fresh()
        for k, edge in enumerate(edges):
            self.state, self.resume = STATE, asm.fresh()
            outranked = k and edge.first.rank != edges[k - 1].first.rank
            if outranked or isinstance(edge.first.statement, ir.Else):
                idle = asm.compare("==", asm.member(FRAME, "frame.count", _COUNT), before)
                asm.require(idle, end if outranked else self.resume)
            self.take(edge, opener)
            asm.enter(self.resume)
        if has_fallback:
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
        cover = self.coverage.number(covered)
        self.state = self.asm.call("begin", FRAME, cover, self.record_flags(edge))
        self.asm.copied(self.state)

    def run(self, statements: Sequence[ir.Statement]) -> None:
        """Emits statements that fault if they block."""
        for statement in statements:
            stuck = "" if queries.never_blocks(statement) else self.failure_label()
            self.test(statement, stuck)()

    def d_step(self, edge: Edge, body: Sequence[ir.Location], opener: Opener) -> None:
        asm, end = self.asm, len(body)
        entries = Counter(inner.target for at in body for inner in at.transitions)
        if entries[0]:
            # The first location is compiled twice: on the state, and on the record.
            entries.update([0, *(inner.target for inner in body[0].transitions)])
        record_slot = asm.alloca(1) if len(body[0].transitions) != 1 else ""
        labels = {end: asm.fresh()}
        pending, record = [-1], STATE
        for location in pending:
            if location >= 0:
                record = self.rejoin(labels[location], record_slot, record)
            choices = body[max(location, 0)].transitions
            for inner in choices:
                self.state = record if location >= 0 else STATE
                stuck = self.failure_label() if location >= 0 else self.resume
                blocked = stuck if inner is choices[-1] else asm.fresh()
                run = _straight_run(inner, body, entries)
                effect = (self.test if location >= 0 else opener)(inner.statement, blocked)
                if location >= 0:
                    asm.perform("reach", FRAME, self.coverage.number(run))
                else:
                    self.begin(edge, (*edge.transitions, *run))
                    record = self.state
                    if record_slot:
                        asm.lines.append(f"store ptr {record}, ptr {record_slot}")
                effect()
                self.run([s for t in run for s in (t.statement, *t.effects)][1:])
                target = run[-1].target
                if target == end and location < 0 and not record_slot:
                    return
                if target <= location:
                    endless = Value(asm.call("check_loop", FRAME, record, target), 0, 1)
                    asm.require(asm.compare("==", endless, ZERO), self.resume)
                if target not in labels:
                    labels[target] = asm.fresh()
                    pending.append(target)
                asm.jump(labels[target])
                if blocked != stuck:
                    asm.label(blocked)
            if not choices:
                asm.jump(self.failure_label() if location >= 0 else self.resume)
        self.rejoin(labels[end], record_slot, record)

    def rejoin(self, label: str, record_slot: str, record: str) -> str:
        self.asm.label(label)
        self.state = self.asm.let(f"load ptr, ptr {record_slot}") if record_slot else record
        return self.state

    def test(self, statement: ir.Statement, blocked: str) -> Effect:
        asm = self.asm
        match statement:
            case ir.Guard():
                self.demand(statement.condition, blocked)
            case ir.Exit():
                asm.require(self.is_youngest(), blocked)
            case ir.Send():
                chan = self.chan(statement.channel)
                if chan.capacity.low == 0:
                    self.offer(statement, chan)
                self.demand_room(chan, ZERO, blocked)
                return partial(self.send, statement, chan)
            case ir.Receive():
                chan = self.chan(statement.channel)
                position = self.position(chan, statement, blocked)
                return partial(self.receive, statement, chan, position)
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
                    self.watch_overflow(statement, target.variable.type, value)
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

    def watch_overflow(self, assignment: ir.Assign, kind: ir.Type, value: Value) -> None:
        """Narrower types than a byte, and other operators, are mostly meant to wrap."""
        asm, source = self.asm, assignment.value
        computed = isinstance(source, ir.Binary) and source.operator in "+-*"
        fits = intervals.within(value.bounds, intervals.of_type(kind))
        if computed and kind.bits in (8, 16) and not fits:
            after = asm.fresh()
            asm.require(asm.compare("!=", asm.wrap(value, kind), value), after)
            asm.perform("reach", FRAME, self.coverage.overflow(assignment))
            asm.enter(after)

    def demand_room(self, chan: ChannelRef, extra: Value, blocked: str) -> None:
        room = self.asm.compute("+", chan.capacity, extra)
        self.asm.require(self.asm.compare("<", self.length(chan), room), blocked)

    def message(self, send: ir.Send, chan: ChannelRef) -> str:
        self.check(self.asm.compare("==", chan.arity, constant(len(send.values))))
        return self.asm.array([self.value(value) for value in send.values])

    def offer(self, send: ir.Send, chan: ChannelRef) -> None:
        """Emits the rendezvous. The code after it runs only if the channel is buffered."""
        asm = self.asm
        if self.edge is None:
            self.check(asm.compare("!=", chan.capacity, ZERO))
            return
        buffered = asm.fresh()
        asm.require(asm.compare("==", chan.capacity, ZERO), buffered)
        cover, message = self.coverage.number(self.edge.transitions), self.message(send, chan)
        flags = self.record_flags(self.edge)
        asm.perform("offer", FRAME, ARGUMENT, chan.number, message, cover, flags)
        asm.jump(self.resume)
        asm.label(buffered)

    def send(self, send: ir.Send, chan: ChannelRef) -> None:
        message = self.message(send, chan)
        self.asm.perform("insert", FRAME, self.state, self.queue(chan), message, int(send.sorted))

    def receive(self, receive: ir.Receive, chan: ChannelRef, position: Value) -> None:
        self.deliver(receive, chan.arity, partial(self.peek, chan, position))
        if not receive.keep:
            self.asm.perform("remove", self.state, self.queue(chan), position)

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
        fixed = constant_parameters(proctype, layout.process_table.constant_locals[run.proctype])
        key = [asm.wrap(values[k], proctype.parameters[k].variable.type) for k in fixed]
        number = ZERO
        if proctype.channels:
            number = Value(asm.call("count_channels", FRAME, self.state), 0, ir.MAX_CHANNELS)
        row = asm.call("start_process", FRAME, self.state, run.proctype, asm.array(key), len(key))
        asm.forget()
        asm.require(asm.let(f"icmp ne ptr {row}, null"), self.resume)
        if not (instances := layout.process_table.instances(run.proctype)):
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

    def record_flags(self, edge: Edge) -> int:
        after = self.constants["EXIT"] if edge.ends else self.constants["ATOMIC"] * edge.atomic
        return edge.target << self.constants["ROW_SHIFT"] | after


def _straight_run(
    first: ir.Transition, body: Sequence[ir.Location], entries: Counter[int]
) -> list[ir.Transition]:
    run = [first]
    while (at := run[-1].target) < len(body) and entries[at] == len(body[at].transitions) == 1:
        run += body[at].transitions
    return run
