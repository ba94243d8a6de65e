"""Finds the channel declarations that an expression may stand for: a points-to analysis.

    chan a = [1] of { chan }, b = [1] of { bit };
    a!b;  a?c;  c!1          c can only be b

It ignores the order of statements. A number that did not come from a `chan` may be any channel.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from lazymc.graphs import members
from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Cfg
from lazymc.promela.analysis.ranges import Holder


class Channels:
    """A set of declarations is an int with a bit for each."""

    def __init__(self, cfg: Cfg) -> None:
        self._program = program = cfg.program
        self._declared = [*program.channels, *cfg.local_channels]
        self._any = (1 << len(self._declared)) - 1
        self._sets: defaultdict[Holder, int] = defaultdict(int)
        bits = {channel: 1 << k for k, channel in enumerate(self._declared)}
        for channel in program.channels:
            self._sets[channel.holder.variable] |= bits[channel]
        started = {proctype for graph in cfg.graphs for proctype in graph.spawns}
        started |= {run.proctype for run in program.active[1:]}
        for number, graph in enumerate(cfg.graphs):
            # Once a process has ended, the numbers of its channels may go to those of another.
            reused = graph.ends and number in started
            others = self._any & -1 << len(program.channels) if reused else 0
            for channel in graph.proctype.channels:
                self._sets[channel.holder.variable] |= bits[channel] | others
        statements: list[ir.Statement] = [*program.setup]
        for graph in cfg.graphs:
            statements += [*graph.proctype.setup, *graph.statements]
        grew = bool(self._declared)
        while grew:
            grew = False
            for holder, added in (flow for each in statements for flow in self._flows(each)):
                grew |= bool(added & ~self._sets[holder])
                self._sets[holder] |= added

    def of(self, expr: ir.Expr) -> list[ir.Channel]:
        return [self._declared[k] for k in members(self._value(expr))]

    def fields(self, expr: ir.Expr, field: int) -> list[tuple[ir.Channel, int]]:
        """That field of each channel that `expr` may stand for."""
        return [(channel, field) for channel in self.of(expr) if field < len(channel.fields)]

    def _value(self, expr: ir.Expr) -> int:
        match expr:
            case ir.Const(0):
                return 0
            case (ir.Ref() as ref) | ir.Remote(ref=ref) if _is_chan(ref.variable.type):
                return self._any if any(ref.variable.initial) else self._sets[ref.variable]
            case ir.Conditional():
                return self._value(expr.then) | self._value(expr.otherwise)
        return self._any

    def _flows(self, statement: ir.Statement) -> Iterator[tuple[Holder, int]]:
        match statement:
            case ir.Assign(ir.Ref(variable), value) if _is_chan(variable.type):
                yield variable, self._value(value)
            case ir.Run():
                parameters = self._program.proctypes[statement.proctype].parameters
                for parameter, argument in zip(parameters, statement.arguments, strict=True):
                    yield from self._flows(ir.Assign(parameter, argument))
            case ir.Send():
                for k, value in enumerate(statement.values):
                    for field in self.fields(statement.channel, k):
                        if _is_chan(field[0].fields[k]):
                            yield field, self._value(value)
            case ir.Receive():
                for k, target in enumerate(statement.targets):
                    if target and _is_chan(target.variable.type):
                        for field in self.fields(statement.channel, k):
                            typed = _is_chan(field[0].fields[k])
                            yield target.variable, self._sets[field] if typed else self._any


def _is_chan(kind: ir.Type) -> bool:
    return kind.shown_as == "chan"
