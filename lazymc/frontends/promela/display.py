"""States, values and `printf` output, as the author of a model would write them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from lazymc.frontends.promela import ir
from lazymc.frontends.promela.machine import Machine
from lazymc.frontends.promela.symbols import cell_name

_CONVERSION = re.compile(r"%(?P<flags>[-0 +]?\d{0,2})l?(?P<kind>[diuxXoce%])")


def process_name(machine: Machine, pid: int) -> str:
    return f"{machine.proctype(pid).name}[{pid}]"


def whereabouts(machine: Machine) -> str:
    """Each process with its label, or else its line."""
    parts = []
    for pid in range(len(machine.processes)):
        location = machine.location(pid)
        finished = isinstance(location.transitions[0].statement, ir.Exit)
        spot = (
            "end" if finished else location.labels[0] if location.labels else location.source.line
        )
        parts.append(f"{process_name(machine, pid)}@{spot}")
    return " ".join(parts) or "no processes"


def channel_name(machine: Machine, number: int) -> str:
    pid, channel = machine.channels()[number - 1]
    return channel.name if pid < 0 else f"{process_name(machine, pid)}:{channel.name}"


def show(machine: Machine, kind: ir.Type, value: int) -> str:
    if kind.shown_as == "bool" and value < 2:
        return "true" if value else "false"
    if kind.shown_as == "chan" and 0 < value <= len(machine.queues):
        return channel_name(machine, value)
    return machine.program.mtypes.get(kind.shown_as, {}).get(value) or str(value)


def show_message(machine: Machine, channel: ir.Channel, message: Sequence[int]) -> tuple[str, ...]:
    return tuple(show(machine, *field) for field in zip(channel.fields, message, strict=True))


def variables(machine: Machine) -> dict[str, str]:
    """A channel's messages are listed under the name of the variable that it was created with."""
    program = machine.program
    found = dict(_cells(machine, program.variables, machine.globals, ""))
    for pid, process in enumerate(machine.processes):
        owner = f"{process_name(machine, pid)}:"
        found.update(_cells(machine, machine.proctype(pid).variables, process.locals, owner))
        if program.has_priorities:
            found[owner + "_priority"] = str(process.priority)
    if program.keeps_last:
        found["_last"] = str(machine.last)
    for number, (_, channel) in enumerate(machine.channels(), 1):
        name, queue = channel_name(machine, number), machine.queues[number - 1]
        if found.get(name, name) != name:
            name += " (as created)"
        found.pop(name, None)
        if channel.capacity:
            messages = [",".join(show_message(machine, channel, message)) for message in queue]
            found[name] = f"[{'; '.join(messages)}]"
    return found


def _cells(
    machine: Machine, declared: Sequence[ir.Variable], cells: Sequence[int], owner: str
) -> Iterator[tuple[str, str]]:
    seen: Counter[str] = Counter()
    for variable in declared:
        # Each block and each use of an inline has its own variables, under the same names.
        seen[variable.name] += 1
        suffix = f"#{seen[variable.name]}" if seen[variable.name] > 1 else ""
        for position in range(0 if variable.scratch else variable.size):
            value = show(machine, variable.type, cells[variable.offset + position])
            yield owner + cell_name(variable, position) + suffix, value


def printed(machine: Machine, statement: ir.Print) -> str:
    arguments = iter(statement.arguments)

    def convert(match: re.Match[str]) -> str:
        kind = match["kind"]
        argument = None if kind == "%" else next(arguments, None)
        if argument is None:
            return "%" if kind == "%" else match[0]
        value = machine.value(argument)
        if kind == "e":
            named = argument.variable.type.shown_as if isinstance(argument, ir.Ref) else ""
            return show(machine, ir.Type(8, shown_as=named or "mtype"), value)
        if kind == "c":
            return chr(value & 0xFF)
        return f"%{match['flags']}{kind}" % (value if kind in "di" else value & 0xFFFF_FFFF)

    return _CONVERSION.sub(convert, statement.format)
