"""Bounds on the values of every variable and message field, by abstract interpretation.

    byte i; do :: i < 3 -> i++ :: else -> i = 0 od      i is from 0 to 3, so it takes two bits

Intervals with widening (Cousot and Cousot, POPL 1977). Each variable has one *summary*, which holds
every value that it ever has. On top of that, each node has *facts*: tighter bounds on scalars,
learned from guards and assignments. A fact about a global lasts only while no other process can
write it. A bound that keeps growing jumps to the next power of two or length of an array.

The compiled code checks each store against these bounds, so a mistake here cannot go unnoticed.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar

from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.cfg import Cfg, Edge
from lazymc.promela.analysis.dataflow import Worklist
from lazymc.promela.analysis.intervals import ANY, FALSE, TRUE, Estimator, Interval, hull
from lazymc.promela.analysis.process_table import Instance, ProcessTable
from lazymc.promela.semantics.state import State

Facts = dict[ir.Variable, Interval]
Holder = ir.Variable | tuple[ir.Channel, int]
"""A variable, or a field of the messages in a channel."""
Point = tuple[int, int]
"""A proctype and one of its nodes."""
Key = TypeVar("Key", Point, int)
Choice = TypeVar("Choice", Edge, ir.Transition)

_EXACT_GROWTHS = 3
_PRECISE_VISITS = 20_000


def cells_of(variable: ir.Variable, cells: tuple[int, ...]) -> tuple[int, ...]:
    return cells[variable.offset : variable.offset + variable.size]


class Ranges(Estimator):
    """The bounds that hold in every run whose processes fit `table`."""

    def __init__(self, cfg: Cfg, start: State, table: ProcessTable) -> None:
        self.cfg = cfg
        self.start = start
        self.process_table = table
        processes = len(table.slots)
        self.pid = (0, max(processes - 1, 0))
        self.pids: dict[int, Interval] = {}
        """The pids of each proctype that is in the process table."""
        for pid, proctype, _ in table.instances():
            self.pids[proctype] = hull(self.pids.get(proctype, (pid, pid)), (pid, pid))
        self.constants = {
            variable: cells_of(variable, start.globals)
            for variable in cfg.program.variables
            if variable not in cfg.written
        }
        """The cells of the globals that never change."""
        self.summaries: dict[Holder, Interval] = {}
        most = max((len(graph.proctype.channels) for graph in cfg.graphs), default=0)
        shared = len(cfg.program.channels)
        self.local_numbers = (shared + 1, shared + max(1, most * processes))
        """The numbers that a channel of a process may get."""
        self.at: dict[Point, Facts] = {}
        """The facts at each node that can be reached."""
        AbstractInterpreter(self).solve(start)

    @cached_property
    def channel_owners(self) -> dict[int, tuple[Instance | None, ir.Channel]]:
        """By number, the channels that have the same in every run, each with its process."""
        program = self.cfg.program
        owned: list[tuple[Instance | None, ir.Channel]] = [(None, c) for c in program.channels]
        for slot in self.process_table.slots:
            channels = [own for each in slot for own in program.proctypes[each.proctype].channels]
            if channels and len(slot) > 1:
                break
            owned += [(slot[0], own) for own in channels]
        return dict(enumerate(owned, 1))

    def of(self, holder: Holder) -> Interval:
        return self.summaries.get(holder, FALSE)

    def read(self, ref: ir.Ref) -> Interval:
        if ref.variable in self.constants:
            return self.constant(ref.variable, self.cells(ref))
        return self.of(ref.variable)

    def constant(self, variable: ir.Variable, cells: range) -> Interval:
        return intervals.span(self.constants[variable][cells.start : cells.stop] or [0])


class AbstractInterpreter(Estimator):
    def __init__(self, ranges: Ranges) -> None:
        self.ranges = ranges
        self.cfg = ranges.cfg
        self.pid = ranges.pid
        self.facts: Facts = {}
        self.growths: Counter[Hashable] = Counter()
        self.readers: defaultdict[Holder, set[Point]] = defaultdict(set)
        self.pending: Worklist[Point] = Worklist()
        self.point: Point = (0, 0)
        self.visits = 0
        writers = Counter(v for graph in self.cfg.graphs for v in graph.written)
        self.private = {
            proctype: {
                v
                for v in self.cfg.graphs[proctype].written
                if writers[v] == 1 and v not in self.cfg.program.scratch
            }
            for proctype, (first, last) in ranges.pids.items()
            if first == last
        }
        """For each proctype with one process at most, the variables that no other writes."""
        # An index is often bounded by the length of its array, which need be no power of two.
        program = self.cfg.program
        variables = [*program.variables, *(v for p in program.proctypes for v in p.variables)]
        self.thresholds = sorted({n - k for v in variables for n in v.shape for k in (0, 1)})

    def solve(self, start: State) -> None:
        for variable in self.cfg.program.variables:
            self.include(variable, intervals.span(cells_of(variable, start.globals)))
        for process in start.processes:
            self.facts = {}
            for variable in self.cfg.program.proctypes[process.proctype].variables:
                self.bind(variable, intervals.span(cells_of(variable, process.locals)))
            self.flow((process.proctype, 0))
        for point in self.pending:
            self.visits += 1
            self.visit(point)

    def visit(self, point: Point) -> None:
        """Takes each edge from a node."""
        self.point = proctype, node = point
        self.pid = self.ranges.pids.get(proctype, self.ranges.pid)
        graph, private = self.cfg.graphs[proctype], self.private.get(proctype, ())
        for edge, facts in self.branches(self.ranges.at[point], graph.edges[node]):
            self.facts = facts
            if all(map(self.take, edge.transitions)):
                if not graph.keeps_atomicity(edge):
                    self.facts = {v: x for v, x in self.facts.items() if v.local or v in private}
                self.flow((proctype, edge.target))

    def branches(self, facts: Facts, choices: Sequence[Choice]) -> Iterator[tuple[Choice, Facts]]:
        """Each choice with its own copy of `facts`; an `else` knows that guards before it fail."""
        guards: list[ir.Expr] = []
        for choice in choices:
            statement = (choice.first if isinstance(choice, Edge) else choice).statement
            self.facts = dict(facts)
            if isinstance(statement, ir.Guard):
                guards.append(statement.condition)
            if not isinstance(statement, ir.Else) or all(self.assume(g, False) for g in guards):
                yield choice, self.facts

    def take(self, transition: ir.Transition) -> bool:
        """Updates `facts`. Returns False if the transition cannot run, or ends the process."""
        return all(map(self.run, (transition.statement, *transition.effects)))

    def run(self, statement: ir.Statement) -> bool:
        match statement:
            case ir.Guard():
                return self.assume(statement.condition, True)
            case ir.Assign() if statement.target:
                self.bind(statement.target.variable, self.value(statement.value))
            case ir.Send():
                values = [self.value(value) for value in statement.values]
                for channel in self.cfg.channels(*self.value(statement.channel)):
                    for field, kind in enumerate(channel.fields[: len(values)]):
                        self.include((channel, field), intervals.wrapped(values[field], kind))
            case ir.Receive():
                return self.receive(statement)
            case ir.Run():
                self.spawn(statement)
            case ir.DStep():
                return self.d_step(statement)
        return not isinstance(statement, ir.Exit)

    def receive(self, statement: ir.Receive) -> bool:
        channels = self.cfg.channels(*self.value(statement.channel))
        for field, target in enumerate(statement.targets):
            if target:
                sent = [s for channel in channels if (s := self.summary((channel, field)))]
                if not sent:
                    return False
                self.bind(target.variable, intervals.span(x for bounds in sent for x in bounds))
        return True

    def spawn(self, run: ir.Run) -> None:
        proctype = self.cfg.program.proctypes[run.proctype]
        arguments = [self.value(argument) for argument in run.arguments]
        caller = self.facts, self.pid
        self.facts, self.pid = {}, self.ranges.pids.get(run.proctype, self.ranges.pid)
        for variable in proctype.variables:
            self.bind(variable, intervals.span(variable.initial))
        for parameter, argument in zip(proctype.parameters, arguments, strict=True):
            self.bind(parameter.variable, argument)
        for channel in proctype.channels:
            self.bind(channel.holder.variable, self.ranges.local_numbers)
        for assignment in proctype.setup:
            self.run(assignment)
        self.flow((run.proctype, 0))
        self.facts, self.pid = caller

    def d_step(self, statement: ir.DStep) -> bool:
        end = len(statement.body)
        known = {0: self.facts}
        pending = Worklist([0])
        for location in pending:
            choices = statement.body[location].transitions
            for inner, facts in self.branches(known[location], choices):
                self.facts = facts
                grew = self.take(inner) and self.join(known, inner.target, statement)
                if grew and inner.target != end:
                    pending.add(inner.target)
        self.facts = known.get(end, {})
        return end in known

    def flow(self, point: Point) -> None:
        if self.join(self.ranges.at, point, None):
            self.pending.add(point)

    def join(self, known: dict[Key, Facts], key: Key, scope: ir.DStep | None) -> bool:
        """Widens `known[key]` to cover `facts` too. Returns whether that changed it."""
        old = known.get(key)
        new = known[key] = self.facts if old is None else dict(old)
        for variable, bounds in (old or {}).items() - self.facts.items():
            if variable in self.facts:
                new[variable] = self.widened((scope, key, variable), bounds, self.facts[variable])
            else:
                del new[variable]
        return new != old

    def widened(self, key: Hashable, old: Interval, more: Interval) -> Interval:
        low, high = hull(old, more)
        if (low, high) == old:
            return old
        self.growths[key] += 1
        if self.growths[key] <= _EXACT_GROWTHS:
            return low, high
        if self.visits > _PRECISE_VISITS:
            return ANY[0] if low < 0 else 0, ANY[1]
        return (
            low if low == old[0] else 0 if low >= 0 else ~_rounded(~low),
            high if high == old[1] else self.raised(high),
        )

    def raised(self, high: int) -> int:
        nearest = bisect_left(self.thresholds, high)
        return min([_rounded(max(high, 0)), *self.thresholds[nearest : nearest + 1]])

    def include(self, holder: Holder, value: Interval) -> None:
        old = self.ranges.summaries.get(holder)
        if old is not None:
            kind = holder.type if isinstance(holder, ir.Variable) else holder[0].fields[holder[1]]
            value = _clamped(self.widened(holder, old, value), intervals.of_type(kind))
        if value != old:
            self.ranges.summaries[holder] = value
            for point in self.readers[holder]:
                self.pending.add(point)

    def summary(self, holder: Holder) -> Interval | None:
        self.readers[holder].add(self.point)
        return self.ranges.summaries.get(holder)

    def bind(self, variable: ir.Variable, value: Interval) -> None:
        value = intervals.wrapped(value, variable.type)
        self.include(variable, value)
        if not variable.shape:
            self.facts[variable] = value

    def read(self, ref: ir.Ref) -> Interval:
        variable = ref.variable
        if variable in self.ranges.constants:
            return self.ranges.constant(variable, self.cells(ref))
        if (fact := self.facts.get(variable)) is not None:
            return _clamped(fact, intervals.of_type(variable.type))
        return self.summary(variable) or FALSE

    def assume(self, condition: ir.Expr, holds: bool) -> bool:
        """Adds to `facts` what follows from the truth value of `condition`, if it can have it."""
        if not isinstance(condition, ir.Binary):
            return self.compare("!=" if holds else "==", condition, ir.Const(0))
        symbol, left, right = condition.operator, condition.left, condition.right
        if symbol == ("&&" if holds else "||"):
            return self.assume(left, holds) and self.assume(right, holds)
        if symbol not in intervals.NEGATION:
            return intervals.truth(self.value(condition)) != (FALSE if holds else TRUE)
        if symbol == "==" and right == ir.Const(0):
            return self.assume(left, not holds)
        return self.compare(symbol if holds else intervals.NEGATION[symbol], left, right)

    def compare(self, relation: str, left: ir.Expr, right: ir.Expr) -> bool:
        a, b = self.value(left), self.value(right)
        for side, bounds in (
            (left, intervals.satisfying(relation, a, b)),
            (right, intervals.satisfying(intervals.MIRROR[relation], b, a)),
        ):
            if bounds is None:
                return False
            if isinstance(side, ir.Ref) and not side.indices:
                self.facts[side.variable] = bounds
        return True


def _rounded(value: int) -> int:
    bits = value.bit_length()
    return (1 << (bits if bits <= 8 else 15 if bits <= 15 else 31)) - 1


def _clamped(value: Interval, limits: Interval) -> Interval:
    return max(value[0], limits[0]), min(value[1], limits[1])
