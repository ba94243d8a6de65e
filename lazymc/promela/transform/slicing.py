"""Slicing: drops the data that decides no atom, assertion, guard or fault (Weiser, ICSE 1981).

    c!serial, ok; serial++;        c!0, ok; skip;
    c?item, done;            →     c?_, done;
    count[i]++;                    _ = count[i];        the index may still fault
    done == 1                      done == 1

Only data goes. Every step stays, and channels keep their lengths, so the sliced program takes the
same steps as the whole one, and `Slice.project` maps the states of one onto those of the other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from lazymc.graphs import on_cycles
from lazymc.promela import ir
from lazymc.promela.analysis.cfg import Cfg
from lazymc.promela.analysis.channels import Channels
from lazymc.promela.analysis.intervals import Estimator
from lazymc.promela.analysis.ranges import Holder
from lazymc.promela.ir import queries
from lazymc.promela.semantics.state import State

_ZERO = ir.Const(0)
_Statement = TypeVar("_Statement", bound=ir.Statement)


class Slice(NamedTuple):
    """What to drop of a program."""

    dropped: frozenset[Holder] = frozenset()
    """Variables, which keep their initial values, and fields of messages, which are always 0."""
    assertions: bool = True
    """Whether `assert` is kept."""

    def names(self) -> list[str]:
        names = {
            holder.name.replace("[]", "")
            if isinstance(holder, ir.Variable)
            else f"field {holder[1] + 1} of {holder[0].holder.variable.declared_name}"
            for holder in self.dropped
        }
        return sorted(names)

    def project(self, program: ir.Program, state: State) -> State:
        """The state of the sliced program that stands for a state of the whole one."""
        if not self.dropped:
            return state
        proctypes = [program.proctypes[process.proctype] for process in state.processes]
        channels = [*program.channels, *(c for proctype in proctypes for c in proctype.channels)]
        queues = (
            tuple([self._message(channel, message) for message in queue])
            for channel, queue in zip(channels, state.channels, strict=True)
        )
        processes = (
            process._replace(locals=self._cells(proctype.variables, process.locals))
            for process, proctype in zip(state.processes, proctypes, strict=True)
        )
        shared = self._cells(program.variables, state.globals)
        return State(shared, tuple(queues), tuple(processes), state.last)

    def _cells(self, variables: Sequence[ir.Variable], cells: tuple[int, ...]) -> tuple[int, ...]:
        kept = list(cells)
        for variable in variables:
            if variable in self.dropped:
                kept[variable.offset : variable.offset + variable.size] = variable.initial
        return tuple(kept)

    def _message(self, channel: ir.Channel, message: tuple[int, ...]) -> tuple[int, ...]:
        return tuple([0 if (channel, k) in self.dropped else x for k, x in enumerate(message)])


class Slicer:
    def __init__(self, cfg: Cfg) -> None:
        self._program = program = cfg.program
        self._channels = Channels(cfg)
        self._sources: defaultdict[Holder, set[Holder]] = defaultdict(set)
        """For each holder that is stored to, those that the stored values depend on."""
        self._needed: set[Holder] = set(_endless_counters(cfg))
        self._asserted: set[Holder] = set()
        self._needed |= {c.holder.variable for c in (*program.channels, *cfg.local_channels)}
        for statement in program.setup:
            self._scan(statement)
        for graph in cfg.graphs:
            self._needed |= self._read(graph.provided)
            for each in (*graph.proctype.setup, *graph.statements):
                self._scan(each)

    def choose(self, atoms: Sequence[ir.Expr], *, assertions: bool) -> Slice:
        """Assertions stay where they cost nothing, so that more properties share a program."""
        needed = self._needed | self._read(atoms)
        with_assertions = self._dropped(needed | self._asserted)
        dropped = with_assertions if assertions else self._dropped(needed)
        return Slice(dropped, dropped == with_assertions)

    def _dropped(self, needed: set[Holder]) -> frozenset[Holder]:
        pending = list(needed)
        found = set(needed)
        for holder in pending:
            pending += self._sources.get(holder, set()) - found
            found |= self._sources.get(holder, set())
        return frozenset(self._sources.keys() - found)

    def _read(self, expressions: Iterable[ir.Expr]) -> set[Holder]:
        found: set[Holder] = set()
        for expr in queries.subexpressions(expressions):
            match expr:
                case (ir.Ref() as ref) | ir.Remote(ref=ref):
                    found.add(ref.variable)
                case ir.Poll():
                    found |= self._matched(expr)
        return found

    def _matched(self, wanted: ir.Poll | ir.Receive) -> set[Holder]:
        matched = (k for k, value in enumerate(wanted.pattern) if value)
        return {field for k in matched for field in self._channels.fields(wanted.channel, k)}

    def _scan(self, statement: ir.Statement) -> None:
        match statement:
            case ir.Assign(target, value):
                self._store([target.variable] if target else [], value)
                self._store([], target or _ZERO)
            case ir.Assert(condition):
                self._store([], condition)
                self._asserted |= self._read([condition])
            case ir.Run():
                parameters = self._program.proctypes[statement.proctype].parameters
                for parameter, argument in zip(parameters, statement.arguments, strict=True):
                    self._store([parameter.variable], argument)
            case ir.Send():
                self._needed |= self._read([statement.channel])
                for k, value in enumerate(statement.values):
                    fields = self._channels.fields(statement.channel, k)
                    self._store(fields, value)
                    self._needed.update(fields if statement.sorted else ())
            case ir.Receive():
                read = (statement.channel, *filter(None, statement.pattern))
                self._needed |= self._read(read) | self._matched(statement)
                for k, target in enumerate(statement.targets):
                    if target:
                        fields = self._channels.fields(statement.channel, k)
                        self._sources[target.variable].update(fields, self._read(target.indices))
                        self._needed |= self._read([target] if _checks(target) else ())
            case _:
                self._needed |= self._read(queries.evaluated(statement))
        for target in queries.targets(statement):
            self._sources[target.variable] |= self._read(target.indices)

    def _store(self, holders: Sequence[Holder], value: ir.Expr) -> None:
        """One statement stores to any of `holders`, so they are kept or dropped together."""
        for holder, other in zip(holders, (*holders[1:], *holders[:1]), strict=True):
            self._sources[holder] |= {other, *self._read([value])}
        for _, deciding in _checks(value):
            self._needed |= self._read(deciding)

    def apply(self, chosen: Slice) -> ir.Program:
        if not chosen.dropped:
            return self._program

        def statement(old: _Statement) -> _Statement:
            return self._sliced(old, chosen)  # type: ignore[return-value]

        def locations(old: Sequence[ir.Location]) -> tuple[ir.Location, ...]:
            return tuple(
                replace(at, transitions=tuple(map(transition, at.transitions))) for at in old
            )

        def transition(old: ir.Transition) -> ir.Transition:
            if isinstance(old.statement, ir.DStep):
                return replace(old, statement=ir.DStep(locations(old.statement.body)))
            effects = tuple(map(statement, old.effects))
            return replace(old, statement=statement(old.statement), effects=effects)

        proctypes = (
            replace(old, locations=locations(old.locations), setup=tuple(map(statement, old.setup)))
            for old in self._program.proctypes
        )
        setup = tuple(map(statement, self._program.setup))
        return replace(self._program, proctypes=tuple(proctypes), setup=setup)

    def _sliced(self, statement: ir.Statement, chosen: Slice) -> ir.Statement:
        def stored(holders: Iterable[Holder], value: ir.Expr) -> ir.Expr:
            return value if chosen.dropped.isdisjoint(holders) else _only_faults(value)

        match statement:
            case ir.Assign(target, value) if not target or target.variable in chosen.dropped:
                return ir.Assign(None, _only_faults(value, target or _ZERO))
            case ir.Assert(condition) if not chosen.assertions:
                return ir.Assign(None, _only_faults(condition))
            case ir.Run():
                parameters = self._program.proctypes[statement.proctype].parameters
                pairs = zip(parameters, statement.arguments, strict=True)
                return replace(
                    statement, arguments=tuple(stored([p.variable], a) for p, a in pairs)
                )
            case ir.Send(channel, values):
                sent = (stored(self._channels.fields(channel, k), x) for k, x in enumerate(values))
                return replace(statement, values=tuple(sent))
            case ir.Receive():
                kept = (
                    None if t and t.variable in chosen.dropped else t for t in statement.targets
                )
                return replace(statement, targets=tuple(kept))
        return statement


def _checks(expr: ir.Expr) -> list[tuple[ir.Expr, Sequence[ir.Expr]]]:
    """Expressions of which one faults exactly if `expr` does, each with what decides that."""
    if not Estimator().may_fault(expr):
        return []
    match expr:
        case ir.Ref():
            return [(expr, expr.indices)]
        case ir.Binary("/" | "%", left, right):
            return [*_checks(left), (ir.Binary("/", _ZERO, right), [right])]
        case ir.Binary(operator, left, right) if operator not in ("&&", "||"):
            return _checks(left) + _checks(right)
    return [(expr, [expr])]


def _only_faults(*expressions: ir.Expr) -> ir.Expr:
    """An expression that is 0, and faults exactly if one of these does."""
    zero: ir.Expr = _ZERO
    for check, _ in (each for expr in expressions for each in _checks(expr)):
        zero = ir.Binary("&", zero, check)
    return zero


def _endless_counters(cfg: Cfg) -> Iterator[ir.Variable]:
    """The wide variables that count the rounds of a loop within one step.

    Such a loop is a fault once its state repeats. Without the counter that would be at once, and
    the interpreter, which has the counter, could not replay it.
    """
    for graph in cfg.graphs:
        looping = [
            edge for node in on_cycles(graph.atomic_successors) for edge in graph.edges[node]
        ]
        looping += [e for e in graph.all_edges() if not queries.is_straight(e.first.statement)]
        for statement in (s for edge in looping for s in edge.statements):
            match statement:
                case ir.Assign(ir.Ref(variable) as target, value) if variable.type.bits > 8:
                    if target in queries.subexpressions([value]):
                        yield variable
