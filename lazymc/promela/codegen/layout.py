"""Decides where each part of a state lies in the packed vector, and packs and unpacks states.

The vector is one run of bits, without padding: a slot for each pid, the globals, the global
channels, and `_last`. A field holds its value less the lowest that it can have, so what has only
one value takes no bits. Unused bits (an empty slot, the part of a slot that its instance does not
need, a queue past its length) are zero, so equal states pack alike.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import lru_cache

from lazymc.errors import InternalError, LimitReached
from lazymc.immutable import immutable
from lazymc.promela import ir
from lazymc.promela.analysis.intervals import Interval, span, within
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.ranges import Holder, Ranges, cells_of
from lazymc.promela.semantics.state import Process, Queue, State

MAX_STATE_BITS = 8 << 20
_CACHE_SIZE = 1024
"""How many packed parts are cached. From one step of a trace to the next, few of them change."""
_PIECE = 32
"""A longer array is packed in halves, so that a step repacks only the piece that it changed."""
_Bounds = Callable[[Holder], Interval]


@immutable
class Field:
    """The bits, from `offset` up, of one value between `low` and `high`."""

    offset: int
    low: int
    high: int

    @property
    def width(self) -> int:
        return (self.high - self.low).bit_length()

    @property
    def mask(self) -> int:
        return (1 << self.width) - 1 << self.offset

    def shifted(self, bits: int) -> Field:
        return Field(self.offset + bits, self.low, self.high)

    def element(self, index: int) -> Field:
        """A cell of the array whose first cell is this field."""
        return self.shifted(index * self.width)

    def read(self, state: int) -> int:
        return (state >> self.offset & (1 << self.width) - 1) + self.low

    def packed(self, value: int) -> int:
        if not self.low <= value <= self.high:
            raise InternalError(f"{value} is outside its range, {self.low} to {self.high}")
        return value - self.low << self.offset


@immutable
class QueueLayout:
    """A channel: its length, and then its messages, oldest first."""

    channel: ir.Channel
    length: Field
    fields: tuple[Field, ...]
    """The fields of the first message."""
    message_bits: int

    @property
    def mask(self) -> int:
        width = self.length.width + self.message_bits * self.channel.capacity
        return (1 << width) - 1 << self.length.offset

    def shifted(self, bits: int) -> QueueLayout:
        fields = tuple(field.shifted(bits) for field in self.fields)
        return QueueLayout(self.channel, self.length.shifted(bits), fields, self.message_bits)

    def read(self, state: int) -> Queue:
        return tuple(
            tuple(field.read(state >> position * self.message_bits) for field in self.fields)
            for position in range(self.length.read(state))
        )

    def packed(self, queue: Queue) -> int:
        return self.length.packed(len(queue)) + sum(
            field.packed(value) << position * self.message_bits
            for position, message in enumerate(queue)
            for field, value in zip(self.fields, message, strict=True)
        )


@immutable
class Body:
    """The variables and channels of the program, or of a proctype (counted from `Slot.base`)."""

    variables: Mapping[ir.Variable, Field]
    """The first cell of each variable that is not constant."""
    queues: tuple[QueueLayout, ...]
    bits: int


@immutable
class Slot:
    code: Field
    """The instance and its node: `first_codes[instance] + node`. A lower code: no process."""
    first_codes: Mapping[Instance, int]
    priority: Field
    base: int
    end: int


class _Cursor:
    def __init__(self) -> None:
        self.offset = 0

    def field(self, bounds: Interval, count: int = 1) -> Field:
        field = Field(self.offset, *bounds)
        self.offset += field.width * count
        return field

    def body(
        self, variables: Iterable[ir.Variable], channels: Iterable[ir.Channel], bounds: _Bounds
    ) -> Body:
        start = self.offset
        by_size = sorted(variables, key=lambda variable: variable.size)
        fields = {v: self.field(bounds(v), v.size) for v in by_size}
        queues = tuple(self.queue(channel, bounds) for channel in channels)
        return Body(fields, queues, self.offset - start)

    def queue(self, channel: ir.Channel, bounds: _Bounds) -> QueueLayout:
        length = self.field((0, channel.capacity))
        start = self.offset
        fields = tuple(self.field(bounds((channel, k))) for k in range(len(channel.fields)))
        message_bits = self.offset - start
        self.offset = start + message_bits * channel.capacity
        return QueueLayout(channel, length, fields, message_bits)


class Layout:
    """Packs the states that descend from `ranges.start` and fit `ranges.process_table`."""

    def __init__(
        self, ranges: Ranges, padded: Collection[Holder] = (), turns: bool = False
    ) -> None:
        """The field of each of `padded` gets one more value below its range."""
        self.ranges = ranges
        self.cfg = cfg = ranges.cfg
        self.start = ranges.start
        self.process_table = table = ranges.process_table
        program = cfg.program

        def bounds(holder: Holder) -> Interval:
            low, high = ranges.of(holder)
            return low - (holder in padded), high

        self.bodies = [
            _Cursor().body([v for v in p.variables if v not in fixed], p.channels, bounds)
            for p, fixed in zip(program.proctypes, table.constant_locals, strict=True)
        ]
        cursor = _Cursor()
        self.slots = [self._slot(cursor, pid) for pid in range(len(table.slots))]
        changing = [v for v in program.variables if v not in ranges.constants]
        self.shared = cursor.body(changing, program.channels, bounds)
        self.last = cursor.field(ranges.pid if program.keeps_last else (0, 0))
        self.turns = cursor.field((0, int(turns)), len(self.slots))
        """The first of a bit for each pid; see `Symmetry.in_rounds`. `pack` leaves them clear."""
        self.bits = cursor.offset
        self.words = max(1, -(-self.bits // 64))
        self._packed_slot = lru_cache(_CACHE_SIZE)(self._pack_slot)
        if self.bits > MAX_STATE_BITS:
            raise LimitReached(f"one state would take more than {MAX_STATE_BITS >> 23} MiB")

    def _slot(self, cursor: _Cursor, pid: int) -> Slot:
        instances = self.process_table.slots[pid]
        graphs = [self.cfg.graphs[instance.proctype] for instance in instances]
        codes = int(pid >= len(self.start.processes) or any(graph.ends for graph in graphs))
        first_codes = {}
        for instance, graph in zip(instances, graphs, strict=True):
            first_codes[instance] = codes
            codes += len(graph.locations)
        code = cursor.field((0, codes - 1))
        priority = cursor.field((0, 255) if self.cfg.program.has_priorities else (1, 1))
        base = cursor.offset
        cursor.offset += max((self.bodies[each.proctype].bits for each in instances), default=0)
        return Slot(code, first_codes, priority, base, cursor.offset)

    def initial_locals(self, proctype: int) -> int:
        """The locals of a process at their `initial` values, counted from `Slot.base`."""
        return sum(
            _array(first, variable.initial)
            for variable, first in self.bodies[proctype].variables.items()
            # A proctype that never starts has no ranges.
            if within(span(variable.initial), (first.low, first.high))
        )

    def cell(self, variable: ir.Variable, index: int = 0, owner: Instance | None = None) -> Field:
        """One cell of a global, or of a local of `owner`. It has no bits if it never changes."""
        if owner is None:
            if (values := self.ranges.constants.get(variable)) is not None:
                return Field(0, values[index], values[index])
            return self.shared.variables[variable].element(index)
        if variable in (fixed := self.process_table.constant_locals[owner.proctype]):
            value = owner.values[fixed.index(variable)]
            return Field(0, value, value)
        first = self.bodies[owner.proctype].variables[variable]
        return first.element(index).shifted(self.slots[owner.pid].base)

    def decode(self, pid: int, code: int) -> tuple[Instance, int] | None:
        """The instance and the node that `code` stands for; None if there is no process."""
        for instance, first in reversed(list(self.slots[pid].first_codes.items())):
            if code >= first:
                return instance, code - first
        return None

    def queues(self, owner: Instance) -> list[QueueLayout]:
        base = self.slots[owner.pid].base
        return [queue.shifted(base) for queue in self.bodies[owner.proctype].queues]

    def parts(self) -> dict[str, int]:
        """The bits of each global, of each global channel, and of each process with its locals."""
        found: defaultdict[str, int] = defaultdict(int)
        for variable, first in self.shared.variables.items():
            found[variable.declared_name] |= (1 << first.width * variable.size) - 1 << first.offset
        for queue in self.shared.queues:
            found[f"channel {queue.channel.holder.variable.declared_name}"] |= queue.mask
        for pid, slot in enumerate(self.slots):
            names = {self.cfg.program.proctypes[each.proctype].name for each in slot.first_codes}
            name = f"process {'/'.join(sorted(names))}[{pid}]"
            found[name] = (1 << slot.end) - (1 << slot.code.offset)
        return found

    def pack(self, state: State) -> int | None:
        """None if the process table has no room for the processes of `state`."""
        shared = len(self.shared.queues)
        packed = self.last.packed(state.last)
        packed |= _packed(self.shared, state.globals, state.channels[:shared])
        for pid, process in enumerate(state.processes):
            own = state.channels[shared : shared + len(self.bodies[process.proctype].queues)]
            shared += len(own)
            if (bits := self._packed_slot(pid, process, own)) is None:
                return None
            packed |= bits
        return packed

    def _pack_slot(self, pid: int, process: Process, queues: tuple[Queue, ...]) -> int | None:
        fixed = self.process_table.constant_locals[process.proctype]
        instance = Instance(pid, process.proctype, tuple(process.locals[v.offset] for v in fixed))
        node = self.cfg.graphs[process.proctype].node_at.get(process.location)
        if node is None or pid >= len(self.slots) or instance not in self.slots[pid].first_codes:
            return None
        slot = self.slots[pid]
        code = slot.code.packed(slot.first_codes[instance] + node)
        body = _packed(self.bodies[process.proctype], process.locals, queues)
        return code | slot.priority.packed(process.priority) | body << slot.base

    def unpack(self, packed: int) -> State:
        queues = list(self.shared.queues)
        processes = []
        for pid, slot in enumerate(self.slots):
            if (decoded := self.decode(pid, slot.code.read(packed))) is None:
                break
            instance, node = decoded
            graph, priority = self.cfg.graphs[instance.proctype], slot.priority.read(packed)
            cells = self._cells(packed, graph.proctype.variables, instance)
            processes.append(Process(instance.proctype, graph.locations[node], cells, priority))
            queues += self.queues(instance)
        return State(
            self._cells(packed, self.cfg.program.variables, None),
            tuple(queue.read(packed) for queue in queues),
            tuple(processes),
            self.last.read(packed),
        )

    def _cells(
        self, packed: int, variables: Sequence[ir.Variable], owner: Instance | None
    ) -> tuple[int, ...]:
        return tuple(
            self.cell(variable, index, owner).read(packed)
            for variable in sorted(variables, key=lambda variable: variable.offset)
            for index in range(variable.size)
        )


def _packed(body: Body, cells: tuple[int, ...], queues: tuple[Queue, ...]) -> int:
    variables = sum(_array(first, cells_of(v, cells)) for v, first in body.variables.items())
    return variables + sum(at.packed(q) for at, q in zip(body.queues, queues, strict=True) if q)


@lru_cache(_CACHE_SIZE)
def _array(first: Field, values: tuple[int, ...]) -> int:
    if len(values) > _PIECE:
        half = len(values) // 2
        return _array(first, values[:half]) | _array(first.element(half), values[half:])
    cell, digits = Field(0, first.low, first.high), f"0{first.width}b"
    return int("".join(format(cell.packed(x), digits) for x in values[::-1]), 2) << first.offset
