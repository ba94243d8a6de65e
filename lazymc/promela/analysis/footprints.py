"""For partial-order reduction, finds what each control-flow edge does to the globals and
channels, and what it does not commute with.

    x = y      uses: write x, read y      conflicts: read x, write x, write y

Both are sets of *uses*, as the bits of an int: each channel number can be sent to, received from or
observed, and each global cell read or written. To *observe* a channel is to behave differently,
other than by waiting, according to what it holds or who is listening on it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.cfg import Edge
from lazymc.promela.analysis.intervals import Estimator, Interval
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.ranges import Ranges
from lazymc.promela.ir import queries

# Channel numbers start at 1, which leaves the lowest bit free.
OPAQUE = 1
"""As a conflict: the edge is visible, or depends on something that no use describes."""
_CHANNEL_BITS = ir.MAX_CHANNELS + 1
CHANNELS = (1 << _CHANNEL_BITS) - 2
SENDS, RECEIVES, OBSERVES, _CELLS = (k * _CHANNEL_BITS for k in range(4))


class Footprint(NamedTuple):
    uses: int
    observed: int
    """Further uses that count if the process does something else when this edge is blocked."""
    conflicts: int
    """The uses by others with which the edge does not commute, if `check` passes."""
    strict_conflicts: int
    """The same, whatever the channels hold."""
    check: int
    """Channel n must not be empty, or channel -n not full; 0 for no condition."""


def _every_use(channels: int) -> int:
    return channels << SENDS | channels << RECEIVES | channels << OBSERVES


def _bits(numbers: range) -> int:
    return (1 << len(numbers)) - 1 << numbers.start if numbers else 0


class Footprints(Estimator):
    """The footprints of a process that is one of `instances`, or of an atom if there are none."""

    def __init__(self, ranges: Ranges, instances: Sequence[Instance]) -> None:
        self.ranges = ranges
        self.constants: dict[ir.Variable, Interval] = {}
        if instances:
            self.pid = intervals.span(instance.pid for instance in instances)
            columns = map(intervals.span, zip(*(t.values for t in instances), strict=True))
            variables = ranges.process_table.constant_locals[instances[0].proctype]
            self.constants = dict(zip(variables, columns, strict=True))
        cfg = ranges.cfg
        self._writes = _CELLS + len(ranges.start.globals)
        self._local_channels = CHANNELS & -1 << len(cfg.program.channels) + 1
        self.exit_uses = _every_use(self._local_channels)
        """The uses of a process whose channels disappear as it ends."""
        self._rendezvous = sum(
            1 << number for number, c in enumerate(cfg.program.channels, 1) if not c.capacity
        )
        if any(not channel.capacity for channel in cfg.local_channels):
            buffered = (n for n, (_, channel) in ranges.channel_owners.items() if channel.capacity)
            self._rendezvous |= self._local_channels & ~sum(1 << number for number in buffered)

    def read(self, ref: ir.Ref) -> Interval:
        if ref.variable in self.ranges.constants:
            return self.ranges.constant(ref.variable, self.cells(ref))
        return self.constants.get(ref.variable) or self.ranges.of(ref.variable)

    def channels(self, channel: ir.Expr) -> int:
        low, high = self.value(channel)
        return _bits(range(max(low, 1), min(high, ir.MAX_CHANNELS) + 1))

    def fault_channels(self, expr: ir.Expr | None) -> int:
        """All rendezvous channels, if a sender that looks for a partner may fault on `expr`."""
        return self._rendezvous if self._rendezvous and expr and self.may_fault(expr) else 0

    def scheduling_fault_channels(self, provided: ir.Expr | None) -> int:
        """The channels on which a sender may fault when it asks whether this process may move.
        With priorities, that depends on the guards of other processes too."""
        return CHANNELS if self.ranges.cfg.program.has_priorities else self.fault_channels(provided)

    def listens(self, edge: Edge) -> int:
        """The channels on which the edge may be the partner of a rendezvous."""
        channels = 0
        for opener in queries.openers(edge.first):
            if self._rendezvous and isinstance(receive := opener.statement, ir.Receive):
                channels |= self.channels(receive.channel) | self.fault_channels(receive.channel)
        return channels & self._rendezvous

    def only_rendezvous(self, edge: Edge) -> bool:
        """Whether the edge can only run as the receiver of a rendezvous, and cannot fault alone."""
        receive = edge.first.statement
        if not self._rendezvous or not isinstance(receive, ir.Receive):
            return False
        certain = intervals.within(self.value(receive.channel), (1, ir.MAX_CHANNELS))
        others = self.channels(receive.channel) & (~self._rendezvous | self._local_channels)
        return certain and not others and not self.may_fault(receive.channel)

    def _shared_cells(self, ref: ir.Ref) -> int:
        if ref.variable.local or ref.variable in self.ranges.constants:
            return 0
        return _bits(self.cells(ref)) << ref.variable.offset

    def reading(self, expressions: Iterable[ir.Expr]) -> tuple[int, int]:
        """The uses and the conflicts of evaluating these subexpressions."""
        uses = conflicts = 0
        for expr in expressions:
            if isinstance(expr, ir.Ref):
                cells = self._shared_cells(expr)
                uses |= cells << _CELLS
                conflicts |= cells << self._writes
            elif isinstance(expr, ir.ChannelQuery | ir.Poll):
                channels = self.channels(expr.channel)
                uses |= channels << OBSERVES
                conflicts |= channels << SENDS | channels << RECEIVES
            # `timeout` stays false while a process has an executable transition that is put off.
            elif queries.introspects(expr) and expr != ir.Builtin("timeout"):
                conflicts |= OPAQUE
        return uses, conflicts

    def footprint(self, edge: Edge) -> Footprint:
        uses, conflicts = self.reading(edge.expressions)
        conflicts |= OPAQUE * bool(self.listens(edge))
        observed = complementary = check = 0
        for statement in edge.statements:
            for target in queries.targets(statement):
                cells = self._shared_cells(target)
                uses |= cells << self._writes
                conflicts |= cells << self._writes | cells << _CELLS
            if isinstance(statement, ir.Run | ir.Exit | ir.SetPriority):
                conflicts |= OPAQUE
            if not isinstance(statement, ir.Send | ir.Receive):
                continue
            channels = self.channels(statement.channel)
            sends = isinstance(statement, ir.Send)
            uses |= channels << (SENDS if sends else RECEIVES)
            if sends or not self.only_rendezvous(edge):
                observed |= channels << OBSERVES
            if channels & self._rendezvous:
                conflicts |= OPAQUE
            unordered = statement.sorted if isinstance(statement, ir.Send) else statement.random
            first = statement is edge.first.statement
            if not first or (sends and unordered):
                uses |= channels << OBSERVES
            if first and not unordered and channels.bit_count() == 1:
                conflicts |= channels << (SENDS if sends else RECEIVES) | channels << OBSERVES
                complementary = _every_use(channels)
                check = (channels.bit_length() - 1) * (-1 if sends else 1)
            else:
                conflicts |= _every_use(channels)
        return Footprint(uses, observed, conflicts, conflicts | complementary, check)
