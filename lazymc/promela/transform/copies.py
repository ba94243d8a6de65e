"""Merges proctypes that are copies but for some constants, so that symmetry can apply to them.

    proctype P_0() { flag[0] = 1 }        proctype P_0(int copy, c) { flag[c] = 1 }
    proctype P_1() { flag[1] = 1 }   →
    run P_0(); run P_1()                  run P_0(0, 0); run P_0(1, 1)

The merged program takes the same steps. A proctype stays as it is if it has channels of its own or
the program refers to it by name, and all do if the program reads `pc_value`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, NamedTuple

from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Cfg
from lazymc.promela.analysis.intervals import INT
from lazymc.promela.analysis.process_table import ProcessTable
from lazymc.promela.ir import queries
from lazymc.promela.semantics.state import State
from lazymc.results import Action

_BY_NAME = (ir.At, ir.Remote, ir.FirstPid)
_ONLY_SHOWN = ("source", "labels", "number", "format")


class _Merged(NamedTuple):
    proctype: int
    """The one that takes the copy's place."""
    values: tuple[int, ...]
    """Of the new parameters. The first is the number of the copy's own proctype."""
    which: ir.Variable
    """The first of the new parameters."""


@dataclass
class _Contents:
    """What `_shape` leaves out, in the order in which it meets it."""

    constants: list[int] = field(default_factory=list)
    sources: list[ir.Source] = field(default_factory=list)


class Copies:
    def __init__(self, cfg: Cfg) -> None:
        self.program = program = cfg.program
        self.merged: dict[int, _Merged] = {}
        self._written_as: dict[Action, set[Action]] = {}
        proctypes = list(program.proctypes)
        for copies in _alike(cfg):
            self._merge(proctypes, copies)
        if self.merged:
            # All are searched: a `run` behind a false constant is live once that is a parameter.
            merged, active = self._runs((tuple(proctypes), program.active))
            self.program = replace(program, proctypes=merged, active=active)

    def _merge(self, proctypes: list[ir.Proctype], copies: dict[int, _Contents]) -> None:
        first, *others = copies
        kept = proctypes[first]
        for number, contents in copies.items():
            for source, own in zip(copies[first].sources, contents.sources, strict=True):
                written = self._written_as.setdefault(Action(kept.name, *source), set())
                written.add(Action(proctypes[number].name, *own))
        columns = list(zip(*(contents.constants for contents in copies.values()), strict=True))
        differing = dict.fromkeys([tuple(copies), *(c for c in columns if len(set(c)) > 1)])
        size = sum(variable.size for variable in kept.variables)
        parameters = {
            column: ir.Ref(ir.Variable(f"(constant {k})", INT, (), True, size + k, (0,)))
            for k, column in enumerate(differing)
        }
        added = tuple(ref.variable for ref in parameters.values())
        coming = iter(columns)
        provided, setup, locations = _with_constants(
            _code(kept), lambda old: parameters.get(next(coming), old)
        )
        proctypes[first] = replace(
            kept,
            locations=locations,
            provided=provided,
            setup=setup,
            variables=kept.variables + added,
            parameters=(*kept.parameters, *parameters.values()),
        )
        for number in others:
            empty = ir.Location((), kept.locations[0].source)
            proctypes[number] = ir.Proctype(proctypes[number].name, (empty,))
        for k, number in enumerate(copies):
            values = tuple(column[k] for column in parameters)
            self.merged[number] = _Merged(first, values, added[0])

    def _runs(self, part: Any) -> Any:
        if isinstance(part, ir.Run) and (merged := self.merged.get(part.proctype)):
            arguments = (*part.arguments, *map(ir.Const, merged.values))
            return ir.Run(merged.proctype, arguments, part.priority)
        return _rebuilt(part, self._runs)

    def project(self, state: State) -> State:
        """The state of the merged program."""
        processes = list(state.processes)
        for pid, process in enumerate(processes):
            if merged := self.merged.get(process.proctype):
                cells = process.locals + merged.values
                processes[pid] = process._replace(proctype=merged.proctype, locals=cells)
        return state._replace(processes=tuple(processes))

    def as_written(self, actions: Iterable[Action]) -> list[Action]:
        """The statements of the model that these of the merged program stand for."""
        written = {each for action in actions for each in self._written_as.get(action, [action])}
        return sorted(written, key=lambda action: (*action[1:4], action.process))

    def atoms(self, atoms: Sequence[ir.Expr], table: ProcessTable) -> list[ir.Expr] | None:
        """The atoms for the merged program, for as long as its processes fit the table.

        None if one asks more of a copy than its label, or the table does not fix that copy's pid.
        """

        def renamed(part: Any) -> Any:
            if not (isinstance(part, _BY_NAME) and part.proctype in self.merged):
                return _rebuilt(part, renamed)
            pid = self._pid(part.proctype, table)
            if pid is None or not isinstance(part, ir.At):
                raise LookupError
            if part.pid not in (ir.FirstPid(part.proctype), ir.Const(pid)):
                raise LookupError
            return ir.At(self.merged[part.proctype].proctype, ir.Const(pid), part.locations)

        try:
            return (
                None if _reads_pc_value(queries.subexpressions(atoms)) else [*map(renamed, atoms)]
            )
        except LookupError:
            return None

    def _pid(self, copy: int, table: ProcessTable) -> int | None:
        """The only pid of the copy, if none of the other copies can have it."""
        proctype, _, which = self.merged[copy]
        if which not in table.constant_locals[proctype]:
            return None
        column, instances = table.constant_locals[proctype].index(which), table.instances(proctype)
        pids = {each.pid for each in instances if each.values[column] == copy}
        shared = any(each.pid in pids and each.values[column] != copy for each in instances)
        return pids.pop() if len(pids) == 1 and not shared else None


def _alike(cfg: Cfg) -> Iterator[dict[int, _Contents]]:
    """Each set of proctypes that are copies of one another, by their numbers."""
    if _reads_pc_value(cfg.expressions):
        return
    named = {expr.proctype for expr in cfg.expressions if isinstance(expr, _BY_NAME)}
    sizes = Counter(len(proctype.locations) for proctype in cfg.program.proctypes)
    by_shape: dict[Hashable, dict[int, _Contents]] = {}
    for number, proctype in enumerate(cfg.program.proctypes):
        if sizes[len(proctype.locations)] > 1 and number not in named and not proctype.channels:
            contents = _Contents()
            declared = _shape((proctype.variables, proctype.parameters), _Contents())
            by_shape.setdefault((declared, _shape(_code(proctype), contents)), {})[number] = (
                contents
            )
    yield from (copies for copies in by_shape.values() if len(copies) > 1)


def _reads_pc_value(expressions: Iterable[ir.Expr]) -> bool:
    return any(isinstance(e, ir.ProcessQuery) and e.name == "pc_value" for e in expressions)


def _code(proctype: ir.Proctype) -> tuple[Any, ...]:
    return proctype.provided, proctype.setup, proctype.locations


def _shape(part: Any, contents: _Contents) -> Hashable:
    """A piece of the IR without its names and its constants."""
    if isinstance(part, ir.Const):
        contents.constants.append(part.value)
        return "constant"
    if isinstance(part, ir.Variable):
        return (part.offset, part.type, part.shape, part.initial) if part.local else part
    if isinstance(part, ir.Transition):
        contents.sources.append(part.source)
    if type(part) is tuple:
        return tuple([_shape(each, contents) for each in part])
    if not is_dataclass(part):
        return part  # type: ignore[no-any-return]
    names = (each.name for each in fields(part) if each.name not in _ONLY_SHOWN)
    return type(part).__name__, *(_shape(getattr(part, name), contents) for name in names)


def _with_constants(part: Any, replacement: Callable[[ir.Const], ir.Expr]) -> Any:
    """Meets the constants in the same order as `_shape`."""
    if isinstance(part, ir.Const):
        return replacement(part)
    return _rebuilt(part, lambda inner: _with_constants(inner, replacement))


def _rebuilt(part: Any, change: Callable[[Any], Any]) -> Any:
    """A piece of the IR, with `change` applied to each piece directly inside it."""
    if type(part) is tuple:
        return tuple([change(each) for each in part])
    if isinstance(part, ir.Variable | type) or not is_dataclass(part):
        return part
    changed = {each.name: change(getattr(part, each.name)) for each in fields(part)}
    return replace(part, **changed)  # type: ignore[type-var]
