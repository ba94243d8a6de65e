"""Evaluates expressions and runs single statements, exactly as `ir.program` defines them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any, TypeVar

from lazymc.promela import ir
from lazymc.promela.ir.arithmetic import apply
from lazymc.promela.semantics.state import Process, Queue, State

T = TypeVar("T")


class Fault(Exception):
    """A run-time fault of the program; the text is its cause."""


def _put(cells: tuple[T, ...], position: int, value: T) -> tuple[T, ...]:
    return (*cells[:position], value, *cells[position + 1 :])


@lru_cache(maxsize=16)
def _channels(program: ir.Program, proctypes: tuple[int, ...]) -> list[tuple[int, ir.Channel]]:
    owners = [program.channels, *(program.proctypes[number].channels for number in proctypes)]
    return [(pid, channel) for pid, own in enumerate(owners, -1) for channel in own]


def initial_cells(variables: Sequence[ir.Variable]) -> tuple[int, ...]:
    return tuple([value for variable in variables for value in variable.initial])


class Machine:
    """A state that can be changed, as process `pid` sees it."""

    def __init__(self, program: ir.Program, state: State, pid: int = -1, timeout: bool = False):
        self.program = program
        self.globals, self.queues, self.processes, self.last = state
        self.pid = pid
        self.timeout = timeout
        self.asking = 0
        """How many `Enabled` this is inside of."""
        self._channels: Sequence[tuple[int, ir.Channel]] | None = None
        """What `channels` gave, until a process starts or ends."""

    def state(self) -> State:
        return State(self.globals, self.queues, self.processes, self.last)

    def fork(self, pid: int) -> Machine:
        other = Machine(self.program, self.state(), pid, self.timeout)
        other._channels = self._channels
        return other

    def proctype(self, pid: int) -> ir.Proctype:
        return self.program.proctypes[self.processes[pid].proctype]

    def location(self, pid: int) -> ir.Location:
        return self.proctype(pid).locations[self.processes[pid].location]

    def value(self, expression: ir.Expr) -> int:
        return _EVALUATORS[type(expression)](self, expression)

    def cell(self, ref: ir.Ref) -> int:
        variable, position = ref.variable, 0
        for expression, length in zip(ref.indices, variable.shape, strict=True):
            index = self.value(expression)
            if not 0 <= index < length:
                name = variable.name.removesuffix("[]")
                raise Fault(f"the index {index} of '{name}' is not from 0 to {length - 1}")
            position = position * length + index
        return variable.offset + position

    def _load(self, ref: ir.Ref) -> int:
        cells = self.processes[self.pid].locals if ref.variable.local else self.globals
        return cells[self.cell(ref) if ref.indices else ref.variable.offset]

    def store(self, ref: ir.Ref | None, value: int) -> None:
        if ref is None:
            return
        cell, value = self.cell(ref), ref.variable.type.wrap(value)
        if ref.variable.local:
            proctype, location, cells, priority = self.processes[self.pid]
            process = Process(proctype, location, _put(cells, cell, value), priority)
            self.processes = _put(self.processes, self.pid, process)
        else:
            self.globals = _put(self.globals, cell, value)

    def _binary(self, expression: ir.Binary) -> int:
        sign, left = expression.operator, self.value(expression.left)
        if sign == ("||" if left else "&&"):
            return int(left != 0)
        try:
            return apply(sign, left, self.value(expression.right))
        except ZeroDivisionError:
            raise Fault("division by zero") from None

    def _conditional(self, choice: ir.Conditional) -> int:
        return self.value(choice.then if self.value(choice.condition) else choice.otherwise)

    def _builtin(self, builtin: ir.Builtin) -> int:
        pids = range(len(self.processes))
        if builtin.name == "np_":
            return int(not any(self.location(pid).progress for pid in pids))
        if builtin.name == "accepting":
            return int(any(self.location(pid).accept for pid in pids))
        values = {"_pid": self.pid, "_nr_pr": len(pids), "_last": self.last}
        return values.get(builtin.name, int(self.timeout))

    def _channel_query(self, query: ir.ChannelQuery) -> int:
        number, channel = self.channel(query.channel)
        length = len(self.queues[number - 1])
        return length if query.name == "len" else int(0 < channel.capacity == length)

    def _poll(self, poll: ir.Poll) -> int:
        number, channel = self.channel(poll.channel)
        if not channel.capacity:
            raise Fault(f"the rendezvous channel '{channel.name}' cannot be polled")
        return int(self.find(self.queues[number - 1], poll) is not None)

    def _first_pid(self, query: ir.FirstPid) -> int:
        proctypes = [process.proctype for process in self.processes]
        return proctypes.index(query.proctype) if query.proctype in proctypes else -1

    def _process(self, pid: int, proctype: int | None = None) -> Process | None:
        if 0 <= pid < len(self.processes) and proctype in (None, self.processes[pid].proctype):
            return self.processes[pid]
        return None

    def _at(self, query: ir.At) -> int:
        process = self._process(self.value(query.pid), query.proctype)
        return int(process is not None and process.location in query.locations)

    def _remote(self, query: ir.Remote) -> int:
        cell = self.cell(query.ref)
        process = self._process(self.value(query.pid), query.proctype)
        return process.locals[cell] if process else 0

    def _process_query(self, query: ir.ProcessQuery) -> int:
        pid = self.value(query.pid)
        if (process := self._process(pid)) is None:
            return 0
        return process.priority if query.name == "priority" else self.location(pid).number

    def _enabled(self, query: ir.Enabled) -> int:
        pid = self.value(query.pid)
        return int(self.asking < ir.MAX_ASKING and pid != self.pid and self.enabled(pid))

    def enabled(self, pid: int) -> bool:
        if self._process(pid) is None:
            return False
        other = self.fork(pid)
        other.asking = self.asking + 1
        return other.any_executable(self.location(pid))

    def may_move(self) -> bool:
        if not self._provided():
            return False
        mine = self.processes[self.pid].priority
        return not self.program.has_priorities or not any(
            process.priority > mine and self.fork(pid)._provided() and self.enabled(pid)
            for pid, process in enumerate(self.processes)
        )

    def _provided(self) -> bool:
        condition = self.proctype(self.pid).provided
        return condition is None or self.value(condition) != 0

    def channels(self) -> Sequence[tuple[int, ir.Channel]]:
        """Those that exist, in the order of their numbers, each with its creator's pid or -1."""
        if self._channels is None:
            owners = self.processes if len(self.queues) > len(self.program.channels) else ()
            self._channels = _channels(self.program, tuple(map(itemgetter(0), owners)))
        return self._channels

    def channel(self, expression: ir.Expr) -> tuple[int, ir.Channel]:
        number = self.value(expression)
        if not 0 < number <= len(self.queues):
            raise Fault("the channel is gone" if number else "the channel was never initialised")
        return number, self.channels()[number - 1][1]

    def find(self, queue: Queue, wanted: ir.Poll | ir.Receive) -> int | None:
        """The position of the message that `wanted` would take."""
        for position, message in enumerate(queue if wanted.random else queue[:1]):
            if len(wanted.pattern) > len(message):
                raise _wrong_field_count(len(wanted.pattern), len(message))
            fields = zip(wanted.pattern, message, strict=False)
            if all(part is None or self.value(part) == field for part, field in fields):
                return position
        return None

    def any_executable(self, location: ir.Location) -> bool:
        return any(self.executable(t.statement) for t in location.transitions)

    def executable(self, statement: ir.Statement) -> bool:
        """True for `Else` and for a rendezvous `Send`, which the caller must decide itself."""
        if isinstance(statement, ir.Guard):
            return self.value(statement.condition) != 0
        if isinstance(statement, ir.Send):
            number, channel = self.channel(statement.channel)
            return not 0 < channel.capacity == len(self.queues[number - 1])
        if isinstance(statement, ir.Receive):
            number, _ = self.channel(statement.channel)
            return self.find(self.queues[number - 1], statement) is not None
        if isinstance(statement, ir.DStep):
            return self.any_executable(statement.body[0])
        return not isinstance(statement, ir.Exit) or self.pid == len(self.processes) - 1

    def compose(self, send: ir.Send, channel: ir.Channel) -> tuple[tuple[int, ...], ...]:
        """The values of a send, and the message that they are truncated to."""
        if len(send.values) != len(channel.fields):
            raise _wrong_field_count(len(send.values), len(channel.fields))
        values = tuple([self.value(value) for value in send.values])
        return values, tuple(map(ir.Type.wrap, channel.fields, values))

    def send(self, send: ir.Send) -> tuple[int, int]:
        """Gives the channel's number and the message's position."""
        number, channel = self.channel(send.channel)
        if not channel.capacity:
            raise Fault("a d_step cannot send on a rendezvous channel")
        values, message = self.compose(send, channel)
        queue = self.queues[number - 1]
        later = (position for position, other in enumerate(queue) if other > values)
        position = next(later, len(queue)) if send.sorted else len(queue)
        self.queues = _put(self.queues, number - 1, (*queue[:position], message, *queue[position:]))
        return number, position

    def receive(self, receive: ir.Receive) -> tuple[int, int]:
        """Gives the channel's number and the position that the message had."""
        number, _ = self.channel(receive.channel)
        queue = self.queues[number - 1]
        position = self.find(queue, receive)
        assert position is not None
        self.deliver(receive, queue[position])
        if not receive.keep:
            self.queues = _put(self.queues, number - 1, queue[:position] + queue[position + 1 :])
        return number, position

    def deliver(self, receive: ir.Receive, message: tuple[int, ...]) -> None:
        if len(receive.targets) != len(message):
            raise _wrong_field_count(len(receive.targets), len(message))
        for target, value in zip(receive.targets, message, strict=True):
            self.store(target, value)

    def create(self, channels: Sequence[ir.Channel], setup: Sequence[ir.Assign]) -> None:
        if len(self.queues) + len(channels) > ir.MAX_CHANNELS:
            raise Fault(f"there would be more than {ir.MAX_CHANNELS} channels at once")
        for channel in channels:
            self.queues += ((),)
            self.store(channel.holder, len(self.queues))
        self._channels = None
        for assignment in setup:
            self.store(assignment.target, self.value(assignment.value))

    def run(self, run: ir.Run) -> None:
        arguments = [self.value(argument) for argument in run.arguments]
        if len(self.processes) == ir.MAX_PROCESSES:
            raise Fault(f"there would be more than {ir.MAX_PROCESSES} processes at once")
        proctype = self.program.proctypes[run.proctype]
        parent, self.pid = self.pid, len(self.processes)
        self.processes += (
            Process(run.proctype, 0, initial_cells(proctype.variables), run.priority),
        )
        for parameter, argument in zip(proctype.parameters, arguments, strict=True):
            self.store(parameter, argument)
        try:
            self.create(proctype.channels, proctype.setup)
        finally:
            self.pid = parent

    def set_priority(self, statement: ir.SetPriority) -> None:
        pid, priority = self.value(statement.pid), self.value(statement.value)
        if process := self._process(pid):
            if not 1 <= priority <= 255:
                raise Fault(f"the priority {priority} is not from 1 to 255")
            self.processes = _put(self.processes, pid, process._replace(priority=priority))

    def exit(self) -> None:
        self.queues = self.queues[: len(self.queues) - len(self.proctype(self.pid).channels)]
        self.processes = self.processes[:-1]
        self._channels = None

    def arrive(self, location: int) -> None:
        """Ends a transition of the running process."""
        if self.program.keeps_last:
            self.last = self.pid
        if self.pid < len(self.processes):
            proctype, _, cells, priority = self.processes[self.pid]
            process = Process(proctype, location, cells, priority)
            self.processes = _put(self.processes, self.pid, process)


def _wrong_field_count(given: int, wanted: int) -> Fault:
    return Fault(f"the channel's messages have {wanted} fields, not {given}")


_EVALUATORS: dict[type, Callable[[Machine, Any], int]] = {
    ir.Const: lambda _, constant: constant.value,
    ir.Ref: Machine._load,
    ir.Binary: Machine._binary,
    ir.Conditional: Machine._conditional,
    ir.Builtin: Machine._builtin,
    ir.ChannelQuery: Machine._channel_query,
    ir.Poll: Machine._poll,
    ir.FirstPid: Machine._first_pid,
    ir.At: Machine._at,
    ir.Remote: Machine._remote,
    ir.ProcessQuery: Machine._process_query,
    ir.Enabled: Machine._enabled,
}
