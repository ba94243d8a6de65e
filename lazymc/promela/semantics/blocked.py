"""Explains a deadlock: the statements that each process waits at, and the values that they read."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from lazymc.promela import ir
from lazymc.promela.ir import queries
from lazymc.promela.ir.lowering.declarations import cell_name
from lazymc.promela.semantics import display
from lazymc.promela.semantics.machine import Fault, Machine
from lazymc.results import Wait


def waits(machine: Machine) -> Iterator[Wait]:
    """Of the processes that are not at a valid end."""
    for pid in range(len(machine.processes)):
        if not machine.location(pid).end:
            yield wait_of(machine.fork(pid))


def wait_of(machine: Machine) -> Wait:
    """Of the running process."""
    pid, location = machine.pid, machine.location(machine.pid)
    openers = [each for choice in location.transitions for each in queries.openers(choice)]
    statements = [each.source.text for each in openers]
    read = [expr for each in openers for expr in _deciding(each.statement)]
    if provided := machine.proctype(pid).provided:
        read.append(provided)
    values: dict[str, str] = {}
    for expr in queries.subexpressions(read):
        if isinstance(expr, ir.Ref):
            with suppress(Fault):
                values.update([_value(machine, expr)])
    file, line, _ = openers[0].source if len(openers) == 1 else location.source
    return Wait(display.process_name(machine, pid), file, line, tuple(statements), values)


def _deciding(statement: ir.Statement) -> tuple[ir.Expr, ...]:
    if isinstance(statement, ir.Receive):
        return statement.channel, *filter(None, statement.pattern)
    return (statement.channel,) if isinstance(statement, ir.Send) else queries.evaluated(statement)


def _value(machine: Machine, ref: ir.Ref) -> tuple[str, str]:
    variable = ref.variable
    name = cell_name(variable, machine.cell(ref) - variable.offset)
    if variable.type.shown_as != "chan":
        return name, display.show(machine, variable.type, machine.value(ref))
    number, channel = machine.channel(ref)
    queue = machine.queues[number - 1]
    if not channel.capacity:
        return name, "(rendezvous)"
    return name, display.show_queue(machine, channel, queue) + " (full)" * (
        len(queue) == channel.capacity
    )
