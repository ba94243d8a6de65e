"""Formats states, values and `printf` output, as the author of a model would write them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from lazymc.promela import ir
from lazymc.promela.ir.lowering.declarations import cell_name
from lazymc.promela.semantics.machine import Machine

_CONVERSION = re.compile(r"%(?P<flags>[-0 +]?\d{0,2})l?(?P<kind>[diuxXoce%])")
_TRUTHS = {0: "false", 1: "true"}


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
    return _channel_name(machine, *machine.channels()[number - 1])


def _channel_name(machine: Machine, pid: int, channel: ir.Channel) -> str:
    return channel.name if pid < 0 else f"{process_name(machine, pid)}:{channel.name}"


def show(machine: Machine, kind: ir.Type, value: int) -> str:
    if kind.shown_as == "bool" and value in _TRUTHS:
        return _TRUTHS[value]
    if kind.shown_as == "chan" and 0 < value <= len(machine.queues):
        return channel_name(machine, value)
    return machine.program.mtypes.get(kind.shown_as, {}).get(value) or str(value)


def show_message(machine: Machine, channel: ir.Channel, message: Sequence[int]) -> tuple[str, ...]:
    return tuple(show(machine, *field) for field in zip(channel.fields, message, strict=True))


def variables(machine: Machine) -> dict[str, str]:
    """A channel's messages are listed under the name of the variable that it was created with."""
    program = machine.program
    names = [_channel_name(machine, *owned) for owned in machine.channels()]
    shown = {**program.mtypes, "bool": _TRUTHS, "chan": dict(enumerate(names, 1))}
    kept = tuple([variable for variable in program.variables if variable not in program.scratch])
    found = dict(_cells(shown, kept, machine.globals, ""))
    for pid, process in enumerate(machine.processes):
        owner = f"{process_name(machine, pid)}:"
        found.update(_cells(shown, machine.proctype(pid).variables, process.locals, owner))
        if program.has_priorities:
            found[owner + "_priority"] = str(process.priority)
    if program.keeps_last:
        found["_last"] = str(machine.last)
    for name, (_, channel), queue in zip(names, machine.channels(), machine.queues, strict=True):
        if found.get(name, name) != name:
            name += " (as created)"
        found.pop(name, None)
        if channel.capacity:
            messages = [",".join(show_message(machine, channel, message)) for message in queue]
            found[name] = f"[{'; '.join(messages)}]"
    return found


def _cells(
    shown: Mapping[str, Mapping[int, str]],
    declared: tuple[ir.Variable, ...],
    cells: Sequence[int],
    owner: str,
) -> Iterator[tuple[str, str]]:
    """`shown` has the values that are not written as numbers, for each `Type.shown_as`."""
    for variable, names in _cell_names(declared, owner):
        values = cells[variable.offset : variable.offset + len(names)]
        texts = map(shown.get(variable.type.shown_as, {}).get, values, map(str, values))
        yield from zip(names, texts, strict=True)


@lru_cache(maxsize=2 * ir.MAX_PROCESSES)
def _cell_names(
    declared: tuple[ir.Variable, ...], owner: str
) -> list[tuple[ir.Variable, list[str]]]:
    seen: Counter[str] = Counter()
    found = []
    for variable in declared:
        # Each block and each use of an inline has its own variables, under the same names.
        seen[variable.name] += 1
        suffix = f"#{seen[variable.name]}" if seen[variable.name] > 1 else ""
        names = [owner + cell_name(variable, at) + suffix for at in range(variable.size)]
        found.append((variable, names))
    return found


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
