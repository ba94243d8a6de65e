"""Compiles expressions, and stores to variables, into LLVM text that works on a packed state."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from lazymc.frontends.model import FAULT, OUTGROWN
from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.codegen.assembler import FRAME, ONE, STATE, ZERO, Assembler, Value, constant
from lazymc.promela.codegen.layout import Body, Field, Layout, QueueLayout
from lazymc.promela.ir import queries

_CHEAP = (ir.Const, ir.Ref, ir.Binary, ir.Builtin, ir.At, ir.FirstPid)
_SHIFT_COUNT = ir.Type(5)


class Owner(NamedTuple):
    """The process whose locals are meant."""

    proctype: int
    pid: Value
    base: Value
    constants: dict[ir.Variable, Value]


class ChannelRef(NamedTuple):
    """A channel that exists."""

    number: Value
    capacity: Value
    arity: Value
    static: QueueLayout | None
    """Set if the channel is known at compile time. Otherwise `pointer` is."""
    pointer: str


class Expressions:
    def __init__(self, asm: Assembler, layout: Layout) -> None:
        self.asm = asm
        self.constants = asm.abi.constants
        self.layout = layout
        self.owner = Owner(-1, constant(-1), ZERO, {})
        self.state = STATE
        """The state, or the record that is being made from it."""
        self.resume = ""
        """Where to go on after recording a failure; "" in a test, which returns FAULTED."""
        self._failure_labels: dict[tuple[str, str, int], str] = {}

    def owner_of(self, instances: Sequence[Instance], row: str) -> Owner:
        """The process in `row`, which is one of `instances`. What they agree on is a constant."""
        proctype = instances[0].proctype
        tables = [(t.pid, self.layout.slots[t.pid].base, *t.values) for t in instances]
        array = self.asm.member_pointer(row, "row.values") if len(instances) > 1 else ""
        pid, base, *values = (
            self.asm.load(array, constant(k), intervals.span(column))
            for k, column in enumerate(zip(*tables, strict=True))
        )
        variables = self.layout.process_table.constant_locals[proctype]
        return Owner(proctype, pid, base, dict(zip(variables, values, strict=True)))

    def failure_label(self, flags: int = FAULT) -> str:
        """The label of a block that makes the transition fail with these flags."""
        key = self.state, self.resume, flags
        if key not in self._failure_labels:
            record = "null" if self.state == STATE else self.state
            lines = self.asm.call_text("fail", FRAME, record, flags), f"br label %{self.resume}"
            test = (f"ret i64 {self.constants['FAULTED']}",)
            self._failure_labels[key] = self.asm.cold_block(*(lines if self.resume else test))
        return self._failure_labels[key]

    def check(self, condition: str, flags: int = FAULT) -> None:
        if condition != "true":
            self.asm.require(condition, self.failure_label(flags))

    def value(self, expr: ir.Expr) -> Value:
        asm = self.asm
        match expr:
            case ir.Const():
                return constant(expr.value)
            case ir.Ref():
                return self.read(expr.variable, self.index(expr), self.owner)
            case ir.Binary(operator="&&" | "||"):
                if self.speculatable(expr):
                    return asm.number(self.condition(expr, True))
                return self.value(ir.Conditional(expr, ir.Const(1), ir.Const(0)))
            case ir.Binary():
                return self.binary(expr.operator, self.value(expr.left), self.value(expr.right))
            case ir.Conditional():
                otherwise, end = asm.fresh(), asm.fresh()
                self.demand(expr.condition, otherwise)
                then = self.value(expr.then), asm.block
                asm.jump(end)
                asm.label(otherwise)
                other = self.value(expr.otherwise), asm.block
                asm.enter(end)
                return asm.phi([then, other])
            case ir.Builtin():
                return self.builtin(expr.name)
            case ir.ChannelQuery():
                chan = self.chan(expr.channel)
                length = self.length(chan)
                if expr.name == "len":
                    return length
                full = self.binary("==", length, chan.capacity)
                return asm.compute("&", full, self.binary("!=", chan.capacity, ZERO))
            case ir.Poll():
                chan = self.chan(expr.channel)
                self.check(asm.compare("!=", chan.capacity, ZERO))
                otherwise = asm.fresh()
                self.position(chan, expr, otherwise)
                return self.or_else(ONE, otherwise)
        return self.about_processes(expr)

    def or_else(self, value: Value, otherwise: str) -> Value:
        """`value` if control gets here, and 0 if it goes to `otherwise`."""
        end, block = self.asm.fresh(), self.asm.block
        self.asm.jump(end)
        self.asm.label(otherwise)
        self.asm.enter(end)
        return self.asm.phi([(value, block), (ZERO, otherwise)])

    def demand(self, expr: ir.Expr, otherwise: str, holds: bool = True) -> None:
        """Goes on here if the truth value of `expr` is `holds`, and else at `otherwise`.

        Guards are hard to predict, so adjacent speculatable conjuncts share one branch.
        """
        conjuncts = queries.conjuncts(expr, holds)
        for speculatable, parts in groupby(conjuncts, lambda part: self.speculatable(part[0])):
            if speculatable:
                self.asm.require(self.all_of(parts), otherwise)
                continue
            for part, wanted in parts:
                if isinstance(part, ir.Binary) and part.operator in ("&&", "||"):
                    settled = self.asm.fresh()
                    self.demand(part.left, settled, not wanted)
                    self.demand(part.right, otherwise, wanted)
                    self.asm.enter(settled)
                else:
                    self.asm.require(self.condition(part, wanted), otherwise)

    def all_of(self, parts: Iterable[tuple[ir.Expr, bool]]) -> str:
        """The conjunction. Tests of the form `cell == constant` are done a word at a time."""
        condition, mask, bits = "true", 0, 0
        for part, wanted in parts:
            field, value = self.as_equality(part, wanted)
            if field and field.low <= value <= field.high and not mask & field.mask:
                mask, bits = mask | field.mask, bits | field.packed(value)
            else:
                condition = self.asm.both(condition, self.condition(part, wanted))
        return self.asm.both(condition, self.asm.matches(self.state, mask, bits))

    def as_equality(self, expr: ir.Expr, holds: bool) -> tuple[Field | None, int]:
        """The field and the constant, if this conjunct means `field == constant`."""
        value = 0
        match expr:
            case ir.Binary("==", left, ir.Const(number)) if holds:
                expr, value = left, number
            case _ if holds:
                return None, 0
        if not isinstance(expr, ir.Ref) or not all(isinstance(k, ir.Const) for k in expr.indices):
            return None, 0
        first = self.body(expr.variable, self.owner).variables.get(expr.variable)
        base = self.owner.base if expr.variable.local else ZERO
        if first is None or not base.known:
            return None, 0
        return first.element(intervals.Estimator().cells(expr)[0]).shifted(base.low), value

    def speculatable(self, expr: ir.Expr) -> bool:
        """Whether it is quick to evaluate, and cannot fault."""
        parts = queries.subexpressions([expr])
        plain = all(isinstance(part, _CHEAP) for part in parts)
        return plain and not self.layout.ranges.may_fault(expr)

    def condition(self, expr: ir.Expr, holds: bool) -> str:
        """Whether the truth value of `expr` is `holds`. Both sides of `&&` and `||` are read."""
        asm = self.asm
        if isinstance(expr, ir.Binary) and expr.operator in ("&&", "||"):
            join = asm.both if holds == (expr.operator == "&&") else asm.either
            return join(self.condition(expr.left, holds), self.condition(expr.right, holds))
        if isinstance(expr, ir.Binary) and expr.operator in intervals.NEGATION:
            relation = expr.operator if holds else intervals.NEGATION[expr.operator]
            return asm.compare(relation, self.value(expr.left), self.value(expr.right))
        return asm.compare("!=" if holds else "==", self.value(expr), ZERO)

    def binary(self, symbol: str, a: Value, b: Value) -> Value:
        asm = self.asm
        if symbol in intervals.NEGATION:
            return asm.number(asm.compare(symbol, a, b))
        if symbol in ("/", "%"):
            self.check(asm.compare("!=", b, ZERO))
        if symbol in ("<<", ">>"):
            b = asm.wrap(b, _SHIFT_COUNT)
        return asm.wrap(asm.compute(symbol, a, b), intervals.INT)

    def limited(self, value: Value, bounds: intervals.Interval, flags: int = FAULT) -> Value:
        """`value`, after a check that it is within `bounds`."""
        self.check(self.asm.inside(value, bounds), flags)
        common = intervals.satisfying("==", value.bounds, bounds)
        return Value.within(value.text, common) if common else constant(bounds[0])

    def index(self, ref: ir.Ref) -> Value:
        flat = ZERO
        for index, size in zip(ref.indices, ref.variable.shape, strict=True):
            rows = self.asm.compute("*", flat, constant(size))
            flat = self.asm.compute("+", rows, self.limited(self.value(index), (0, size - 1)))
        return flat

    def body(self, variable: ir.Variable, owner: Owner) -> Body:
        return self.layout.bodies[owner.proctype] if variable.local else self.layout.shared

    def locate(self, variable: ir.Variable, index: Value, owner: Owner) -> tuple[Field, Value]:
        field = self.body(variable, owner).variables[variable]
        offset = constant(field.offset + index.low * field.width)
        if not index.known:
            offset = self.asm.compute("*", index, constant(field.width))
            offset = self.asm.compute("+", offset, constant(field.offset))
        return field, self.asm.compute("+", offset, owner.base if variable.local else ZERO)

    def field(self, field: Field, offset: Value | None = None) -> Value:
        if not field.width:
            return constant(field.low)
        bits = self.asm.get(self.state, offset or constant(field.offset), field.width)
        return self.asm.compute("+", Value(bits, 0, field.high - field.low), constant(field.low))

    def read(self, variable: ir.Variable, index: Value, owner: Owner) -> Value:
        if variable in owner.constants:
            return owner.constants[variable]
        if (cells := self.layout.ranges.constants.get(variable)) is not None:
            return constant(cells[index.low]) if index.known else self.asm.look_up(cells, index)
        return self.field(*self.locate(variable, index, owner))

    def store(self, variable: ir.Variable, index: Value, value: Value) -> None:
        asm = self.asm
        value = asm.wrap(value, variable.type)
        if variable in self.owner.constants:
            fits = asm.compare("==", value, self.owner.constants[variable])
            self.check(fits, OUTGROWN | self.constants["NO_INSTANCE"])
            return
        field, offset = self.locate(variable, index, self.owner)
        out_of_range = OUTGROWN | self.constants["OUT_OF_RANGE"]
        value = self.limited(value, (field.low, field.high), out_of_range)
        if field.width:
            asm.put(self.state, offset, field.width, asm.compute("-", value, constant(field.low)))

    def chan(self, channel: ir.Expr) -> ChannelRef:
        asm, number = self.asm, self.value(channel)
        queues = self.layout.shared.queues
        if number.known and 1 <= number.low <= len(queues):
            static = queues[number.low - 1]
            capacity, arity = constant(static.channel.capacity), constant(len(static.fields))
            return ChannelRef(number, capacity, arity, static, "")
        pointer = asm.call("find_queue", FRAME, self.state, number)
        self.check(asm.let(f"icmp ne ptr {pointer}, null"))
        channels = self.layout.cfg.channels(*number.bounds)
        capacities = intervals.span([channel.capacity for channel in channels] or [0])
        arities = intervals.span([len(channel.fields) for channel in channels] or [0])
        capacity = asm.member(pointer, "queue.capacity", capacities)
        arity = asm.member(pointer, "queue.arity", arities)
        return ChannelRef(number, capacity, arity, None, pointer)

    def queue(self, chan: ChannelRef) -> str:
        return chan.pointer or self.asm.call("find_queue", FRAME, self.state, chan.number)

    def length(self, chan: ChannelRef) -> Value:
        if chan.static:
            return self.field(chan.static.length)
        if chan.capacity == ZERO:
            return ZERO
        return Value(self.asm.call("length", self.state, chan.pointer), 0, chan.capacity.high)

    def peek(self, chan: ChannelRef, position: Value, k: int) -> Value:
        if chan.static and position == ZERO and k < len(chan.static.fields):
            return self.field(chan.static.fields[k])
        bits = self.asm.call("peek", self.state, self.queue(chan), position, k)
        return Value(bits, *intervals.ANY)

    def position(self, chan: ChannelRef, wanted: ir.Poll | ir.Receive, otherwise: str) -> Value:
        """The position of the message that matches. Goes to `otherwise` if there is none."""
        asm, length = self.asm, self.length(chan)
        asm.require(asm.compare("!=", length, ZERO), otherwise)
        self.check(asm.compare(">=", chan.arity, constant(len(wanted.pattern))))
        if not wanted.random:
            self.match(wanted.pattern, partial(self.peek, chan, ZERO), otherwise)
            return ZERO
        counter, again = asm.alloca(1), asm.fresh()
        asm.store(counter, 0, "0")
        asm.enter(again)
        position = asm.load(counter, ZERO, (0, length.high + 1))
        asm.store(counter, 0, asm.compute("+", position, ONE).text)
        asm.require(asm.compare("<", position, length), otherwise)
        self.match(wanted.pattern, partial(self.peek, chan, position), again)
        return position

    def match(
        self, pattern: Sequence[ir.Expr | None], field: Callable[[int], Value], otherwise: str
    ) -> None:
        for k, expr in enumerate(pattern):
            if expr:
                self.asm.require(self.asm.compare("==", self.value(expr), field(k)), otherwise)

    def builtin(self, name: str) -> Value:
        asm = self.asm
        match name:
            case "_pid":
                return self.owner.pid
            case "_last":
                return self.field(self.layout.last)
            case "timeout":
                return asm.member(FRAME, "frame.timeout", intervals.EITHER)
            case "_nr_pr":
                return Value(asm.call("count_processes", FRAME, self.state), 0, ir.MAX_PROCESSES)
        label = self.constants["PROGRESS" if name == "np_" else "ACCEPT"]
        found = Value(asm.call("any_labelled", FRAME, self.state, label), 0, 1)
        return self.binary("==", found, ZERO) if name == "np_" else found

    def about_processes(
        self, expr: ir.FirstPid | ir.At | ir.Remote | ir.ProcessQuery | ir.Enabled
    ) -> Value:
        asm = self.asm
        match expr:
            case ir.FirstPid():
                pid = asm.call("first_pid", FRAME, self.state, expr.proctype)
                return Value(pid, -1, ir.MAX_PROCESSES)
            case ir.At():
                return self.at(expr)
            case ir.Remote():
                return self.remote(expr)
            case ir.ProcessQuery(name="priority"):
                return Value(asm.call("priority", FRAME, self.state, self.value(expr.pid)), 0, 255)
            case ir.ProcessQuery():
                return asm.member(self.row(self.value(expr.pid)), "row.number")
        asked, otherwise = self.value(expr.pid), asm.fresh()
        asm.require(asm.compare("!=", asked, self.owner.pid), otherwise)
        outcome = Value(asm.call("enabled", FRAME, self.state, asked), 0, self.constants["FAULTED"])
        return self.or_else(self.limited(outcome, intervals.EITHER), otherwise)

    def row(self, pid: Value) -> str:
        return self.asm.call("find_row", FRAME, self.state, pid)

    def asked_pid(self, expr: ir.At | ir.Remote) -> tuple[Value, list[Instance]]:
        """The pid that `expr` asks about, and the instances that it may find there."""
        instances = self.layout.process_table.instances(expr.proctype)
        if expr.pid == ir.FirstPid(expr.proctype) and len({t.pid for t in instances}) == 1:
            return constant(instances[0].pid), instances
        pid = self.value(expr.pid)
        return pid, [instance for instance in instances if pid.low <= instance.pid <= pid.high]

    def row_of(self, pid: Value, proctype: int, otherwise: str) -> str:
        row = self.row(pid)
        found = self.asm.member(row, "row.proctype")
        self.asm.require(self.asm.compare("==", found, constant(proctype)), otherwise)
        return row

    def at(self, expr: ir.At) -> Value:
        pid, instances = self.asked_pid(expr)
        graph = self.layout.cfg.graphs[expr.proctype]
        nodes = sorted(graph.node_at[at] for at in expr.locations if at in graph.node_at)
        if not instances:
            return ZERO
        if pid.known:
            slot = self.layout.slots[pid.low]
            codes = [slot.first_codes[instance] + node for instance in instances for node in nodes]
            return self.among(self.field(slot.code), codes)
        otherwise = self.asm.fresh()
        node = self.asm.member(self.row_of(pid, expr.proctype, otherwise), "row.node")
        return self.or_else(self.among(node, nodes), otherwise)

    def among(self, value: Value, numbers: Sequence[int]) -> Value:
        found = ZERO
        for number in numbers:
            found = self.asm.compute("|", self.binary("==", value, constant(number)), found)
        return found

    def remote(self, expr: ir.Remote) -> Value:
        index = self.index(expr.ref)
        pid, instances = self.asked_pid(expr)
        if not instances:
            return ZERO
        otherwise = self.asm.fresh()
        owner = self.owner_of(instances, self.row_of(pid, expr.proctype, otherwise))
        return self.or_else(self.read(expr.ref.variable, index, owner), otherwise)
