"""Warnings about a model that is right as Promela, but may not say what its author means."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from random import Random

from lazymc.frontends.model import FAULT, OUTGROWN, STUTTER, StateSpace
from lazymc.promela import ir
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.ir import queries
from lazymc.promela.semantics.blocked import wait_of
from lazymc.promela.semantics.interpreter import Interpreter
from lazymc.promela.semantics.machine import Machine

_WALKS = (24, 48, 96)
_MOST_TRANSITIONS = 1000
_Point = tuple[int, int]
"""A proctype and one of its locations."""


def in_atoms(layout: Layout, atoms: Mapping[str, ir.Expr]) -> Iterator[str]:
    for text, atom in atoms.items():
        causes = (_in_expression(layout, expr) for expr in queries.subexpressions([atom]))
        yield from (f"in '{text}', {cause}" for cause in dict.fromkeys(causes) if cause)


def _in_expression(layout: Layout, expr: ir.Expr) -> str:
    if isinstance(expr, ir.At | ir.Remote) and layout.process_table.complete:
        return _in_remote_reference(layout, expr)
    if isinstance(expr, ir.Binary) and expr.operator not in ("&&", "||"):
        for side, other in ((expr.left, expr.right), (expr.right, expr.left)):
            numeric = isinstance(other, ir.Const) and other.value
            if isinstance(side, ir.Ref) and side.variable.type.shown_as == "chan" and numeric:
                name = side.variable.declared_name
                remedy = f"write {name}?[value] for its first message, or len({name})"
                return f"{name} is the channel's own number, not a message; {remedy}"
    return ""


def _in_remote_reference(layout: Layout, expr: ir.At | ir.Remote) -> str:
    table, proctypes = layout.process_table, layout.cfg.program.proctypes
    name = proctypes[expr.proctype].name
    pids = sorted({each.pid for each in table.instances(expr.proctype)})
    listed = ", ".join(f"{name}[{pid}]" for pid in pids[:4]) + ", ..." * (len(pids) > 4)
    if isinstance(expr.pid, ir.FirstPid) and len(pids) > 1:
        cause = f"{name} without a pid means only the first of {len(pids)} processes"
        return f"{cause}; name each: {listed}"
    if isinstance(expr.pid, ir.Const) and (pid := expr.pid.value) not in pids:
        others = {proctypes[each.proctype].name for each in table.instances() if each.pid == pid}
        who = f"pid {pid} is {' or '.join(sorted(others))}" if others else f"there is no pid {pid}"
        remedy = f"the number in brackets is a pid: {listed}" if pids else f"nothing starts {name}"
        return f"{name}[{pid}] never exists, since {who}; {remedy}"
    return ""


def overflows(assignments: Mapping[ir.Source, ir.Assign]) -> Iterator[str]:
    for (file, line, text), assignment in sorted(assignments.items(), key=lambda item: item[0]):
        assert assignment.target is not None
        variable = assignment.target.variable
        yield (
            f"{file}:{line}: '{text}' overflows the {variable.type.bits} bits of "
            f"{variable.declared_name}, and wraps round; guard it, widen the type, or write the %"
        )


def stuck_processes(layout: Layout, space: StateSpace) -> Iterator[str]:
    """Takes a few random walks. A process is stuck if it is blocked at the end of one, and in all
    the states that can follow. That is shown only where those are few, so some are missed."""
    program, random = layout.cfg.program, Random(0)
    waiting, left = _Waiting(layout), _MOST_TRANSITIONS
    for length in _WALKS:
        state = space.initial()[0].state
        for _ in range(length):
            state = random.choice(space.successors(state)).state
        points, seen, pending = waiting.at(state), {state}, [state]
        while points and pending:
            steps = space.successors(following := pending.pop())
            if (left := left - len(steps)) < 0:
                return
            ends = any(step.flags & (FAULT | OUTGROWN | STUTTER) for step in steps)
            points = set() if ends else points & waiting.at(following)
            new = sorted({step.state for step in steps} - seen)
            seen.update(new)
            pending += random.sample(new, len(new))
        if points := _never_enabled(layout, points, seen):
            machine = Machine(program, layout.unpack(state))
            for pid, process in enumerate(machine.processes):
                if process[:2] in points:
                    points.remove(process[:2])
                    name, file, line, statements, _ = wait_of(machine.fork(pid))
                    yield (
                        f"{file}:{line}: {name} can be blocked for ever at "
                        f"'{' or '.join(statements)}' while others go on, which is no deadlock; "
                        "if it may wait there, give that place a label that starts with 'end'"
                    )
            return


def _never_enabled(layout: Layout, points: set[_Point], states: set[int]) -> set[_Point]:
    """Under symmetry a process changes its pid, so it is known only by its location."""
    interpreter = Interpreter(layout.cfg.program)
    for state in map(layout.unpack, states):
        if not points:
            break
        for move in interpreter.moves(state):
            points -= {p[:2] for pid, p in enumerate(state.processes) if move.marks >> pid & 1}
    return points


class _Waiting:
    """The locations of the processes that may be blocked, and are not at a valid end."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._point = cache(self._point_of)

    def at(self, state: int) -> set[_Point]:
        codes = enumerate(slot.code.read(state) for slot in self._layout.slots)
        return {point for each in codes if (point := self._point(*each))}

    def _point_of(self, pid: int, code: int) -> _Point | None:
        if not (found := self._layout.decode(pid, code)):
            return None
        proctype = found[0].proctype
        graph = self._layout.cfg.graphs[proctype]
        location = graph.proctype.locations[index := graph.locations[found[1]]]
        return None if location.end or not queries.may_block(location) else (proctype, index)
