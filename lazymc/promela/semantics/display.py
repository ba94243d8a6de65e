"""Formats states, values and `printf` output, as the author of a model would write them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import compress, count
from operator import ne

from lazymc.frontends.model import differences
from lazymc.promela import ir
from lazymc.promela.ir.lowering.declarations import cell_name
from lazymc.promela.semantics.machine import Machine
from lazymc.promela.semantics.state import Queue

_CONVERSION = re.compile(r"%(?P<flags>[-0 +]?\d{0,2})l?(?P<kind>[diuxXoce%])")
_SCANNED = 128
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


def show_queue(machine: Machine, channel: ir.Channel, queue: Queue) -> str:
    return f"[{'; '.join(','.join(show_message(machine, channel, each)) for each in queue)}]"


def changes(before: Machine, after: Machine) -> dict[str, str | None]:
    """Spells out only the cells that differ, so that a large array costs a long trace little."""
    kinds = [[process.proctype for process in each.processes] for each in (before, after)]
    if kinds[0] != kinds[1]:
        return differences(variables(before), variables(after))
    pairs = [(before.globals, after.globals)]
    pairs += [(a.locals, b.locals) for a, b in zip(before.processes, after.processes, strict=True)]
    changed = [_differing(*pair) for pair in pairs]
    return differences(variables(before, changed), variables(after, changed))


def _differing(before: tuple[int, ...], after: tuple[int, ...], first: int = 0) -> list[int]:
    if before == after:
        return []
    if len(before) <= _SCANNED:
        return list(compress(count(first), map(ne, before, after)))
    half = len(before) // 2
    low = _differing(before[:half], after[:half], first)
    return low + _differing(before[half:], after[half:], first + half)


def variables(machine: Machine, chosen: Sequence[Sequence[int]] | None = None) -> dict[str, str]:
    """A channel's messages are listed under the name of the variable that it was created with.

    Cells that hold no channel are left out unless they are `chosen`: among the globals, and then
    for each process.
    """
    program = machine.program
    names = [_channel_name(machine, *owned) for owned in machine.channels()]
    shown = {**program.mtypes, "bool": _TRUTHS, "chan": dict(enumerate(names, 1))}
    kept = tuple([variable for variable in program.variables if variable not in program.scratch])
    found = dict(_cells(shown, kept, machine.globals, "", chosen[0] if chosen else None))
    for pid, process in enumerate(machine.processes):
        owner = f"{process_name(machine, pid)}:"
        declared, own = machine.proctype(pid).variables, chosen[pid + 1] if chosen else None
        found.update(_cells(shown, declared, process.locals, owner, own))
        if program.has_priorities:
            found[owner + "_priority"] = str(process.priority)
    if program.keeps_last:
        found["_last"] = str(machine.last)
    for name, (_, channel), queue in zip(names, machine.channels(), machine.queues, strict=True):
        if found.get(name, name) != name:
            name += " (as created)"
        found.pop(name, None)
        if channel.capacity:
            found[name] = show_queue(machine, channel, queue)
    return found


def _cells(
    shown: Mapping[str, Mapping[int, str]],
    declared: tuple[ir.Variable, ...],
    cells: Sequence[int],
    owner: str,
    chosen: Sequence[int] | None,
) -> Iterator[tuple[str, str]]:
    """`shown` has the values that are not written as numbers, for each `Type.shown_as`."""
    for variable, names in _cell_names(declared, owner):
        texts, first = shown.get(variable.type.shown_as, {}), variable.offset
        every = range(first, first + len(names))
        for at in every if chosen is None or variable.type.shown_as == "chan" else chosen:
            if at in every:
                yield names[at - first], texts.get(cells[at]) or str(cells[at])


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
