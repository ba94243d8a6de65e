"""Rewrites expressions so that they read only what an abstraction keeps.

    x < 3 && y == 0      with x kept and y not:  may hold if x < 3, and may always fail

What is not kept may have any value in its range. A rewritten expression never faults, since it may
be evaluated where the original is not. Wherever the original has a value, it has the same.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.intervals import Estimator, Interval
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.ranges import Ranges

Cell = tuple[ir.Variable, int, Instance | None]
"""A variable, an index into its cells, and for a local its process."""
NEVER, ALWAYS = ir.Const(0), ir.Const(1)


class Kept(NamedTuple):
    """What an abstraction keeps of a state, and in which globals of the abstract program."""

    cells: Collection[Cell]
    variables: Mapping[tuple[ir.Variable, Instance | None], ir.Variable]
    """For each variable with a kept cell, a flat array of all its cells."""
    counters: Mapping[int, ir.Variable]
    """The program counter of each tracked pid. It is 0 once the process has exited."""
    first_codes: Mapping[Instance, int]
    """A program counter is this plus the node."""
    bounds: Mapping[ir.Variable, Interval]
    """The range of each of those globals."""
    dead: Callable[[Instance, int], Collection[Cell]]
    """The kept cells that are set to their lowest value while a process is at a node."""

    def cell(self, cell: Cell) -> ir.Ref:
        return ir.Ref(self.variables[cell[0], cell[2]], (ir.Const(cell[1]),))

    def counter(self, instance: Instance) -> ir.Ref:
        return ir.Ref(self.counters[instance.pid])

    def is_at(self, instance: Instance, node: int) -> ir.Expr:
        return ir.Binary("==", self.counter(instance), ir.Const(self.first_codes[instance] + node))


class Value(NamedTuple):
    exact: ir.Expr | None
    """None if it depends on what is not kept."""
    bounds: Interval


def constant(number: int) -> Value:
    return Value(ir.Const(number), (number, number))


def unknown(bounds: Interval) -> Value:
    return constant(bounds[0]) if bounds[0] == bounds[1] else Value(None, bounds)


def negated(condition: ir.Expr) -> ir.Expr:
    if isinstance(condition, ir.Const):
        return NEVER if condition.value else ALWAYS
    return ir.Binary("==", condition, NEVER)


def all_of(conditions: Iterable[ir.Expr]) -> ir.Expr:
    return _joined("&&", list(conditions), ALWAYS, NEVER)


def any_of(conditions: Iterable[ir.Expr]) -> ir.Expr:
    return _joined("||", list(conditions), NEVER, ALWAYS)


def _joined(operator: str, parts: list[ir.Expr], neutral: ir.Expr, decisive: ir.Expr) -> ir.Expr:
    if decisive in parts:
        return decisive
    parts = [part for part in parts if part != neutral]
    while len(parts) > 1:
        # A balanced tree, so that a long list does not nest deeply.
        pairs = [ir.Binary(operator, a, b) for a, b in zip(parts[::2], parts[1::2], strict=False)]
        parts = [*pairs, *parts[2 * len(pairs) :]]
    return parts[0] if parts else neutral


def may_compare(relation: str, a: Value, b: Value) -> ir.Expr:
    """A condition that holds wherever `a` and `b` may stand in this relation."""
    surely, possibly = intervals.unwrapped(relation, a.bounds, b.bounds)
    if surely or not possibly:
        return ir.Const(possibly)
    if a.exact and b.exact:
        return ir.Binary(relation, a.exact, b.exact)
    if relation == "!=" or not (a.exact or b.exact):
        return ALWAYS
    if relation == "==":
        return all_of([may_compare("<=", a, b), may_compare(">=", a, b)])
    side = int(relation[0] == ">")
    end_a, end_b = (
        value if value.exact else constant(value.bounds[k])
        for value, k in ((a, side), (b, 1 - side))
    )
    return may_compare(relation, end_a, end_b)


def may_lie_in(value: Value, bounds: Interval) -> ir.Expr:
    low, high = map(constant, bounds)
    return all_of([may_compare(">=", value, low), may_compare("<=", value, high)])


def wrapped(value: Value, kind: ir.Type) -> Value:
    if intervals.within(value.bounds, intervals.of_type(kind)):
        return value
    bounds = intervals.wrapped(value.bounds, kind)
    if not value.exact or bounds[0] == bounds[1]:
        return unknown(bounds)
    if not kind.signed:
        return Value(ir.Binary("&", value.exact, ir.Const((1 << kind.bits) - 1)), bounds)
    spare = ir.Const(32 - kind.bits)
    return Value(ir.Binary(">>", ir.Binary("<<", value.exact, spare), spare), bounds)


def _chosen(condition: ir.Expr, then: ir.Expr, otherwise: ir.Expr) -> ir.Expr:
    if isinstance(condition, ir.Const):
        return then if condition.value else otherwise
    return ir.Conditional(condition, then, otherwise)


class Reader:
    """Rewrites the expressions of one process or, with no `instance`, the atoms.

    A program counter is stored only at the end of a step, so those of the `moving` pids are stale.
    """

    def __init__(
        self, ranges: Ranges, kept: Kept, instance: Instance | None, moving: Collection[int] = ()
    ) -> None:
        self.ranges = ranges
        self.kept = kept
        self.instance = instance
        self.moving = moving
        self.work = 0

    def may(self, expr: ir.Expr, holds: bool = True) -> ir.Expr:
        """A condition that holds wherever the truth value of `expr` may be `holds`."""
        self.work += 1
        match expr:
            case ir.Binary("&&" | "||" as operator, left, right):
                join = all_of if holds == (operator == "&&") else any_of
                return join([self.may(left, holds), self.may(right, holds)])
            case ir.Binary("==", left, ir.Const(0)):
                return self.may(left, not holds)
            case ir.Binary(operator, left, right) if operator in intervals.NEGATION:
                relation = operator if holds else intervals.NEGATION[operator]
                return may_compare(relation, self.value(left), self.value(right))
        return may_compare("!=" if holds else "==", self.value(expr), constant(0))

    def must(self, expr: ir.Expr) -> ir.Expr:
        return negated(self.may(expr, False))

    def value(self, expr: ir.Expr) -> Value:
        self.work += 1
        match expr:
            case ir.Const():
                return constant(expr.value)
            case ir.Ref():
                return self._read(expr, self.instance)
            case ir.Binary():
                return self._binary(expr.operator, self.value(expr.left), self.value(expr.right))
            case ir.Conditional():
                return self._select(*map(self.value, (expr.condition, expr.then, expr.otherwise)))
            case ir.Builtin("_pid") if self.instance:
                return constant(self.instance.pid)
            case ir.Builtin("_pid"):
                return unknown(intervals.ANY)
            case ir.At() | ir.Remote() | ir.FirstPid():
                return self._about_processes(expr)
        return unknown(Estimator().value(expr))

    def index(self, ref: ir.Ref) -> tuple[Value, range]:
        """The position of `ref` among the cells of its variable, and those that it may name."""
        flat = constant(0)
        for index, size in zip(ref.indices, ref.variable.shape, strict=True):
            flat = self._binary("+", self._binary("*", flat, constant(size)), self.value(index))
        return flat, range(max(flat.bounds[0], 0), min(flat.bounds[1] + 1, ref.variable.size))

    def _binary(self, operator: str, a: Value, b: Value) -> Value:
        if operator in ("&&", "||"):
            pick = min if operator == "&&" else max
            left, right = intervals.truth(a.bounds), intervals.truth(b.bounds)
            bounds = pick(left[0], right[0]), pick(left[1], right[1])
        else:
            bounds = intervals.unwrapped(operator, a.bounds, b.bounds)
            bounds = intervals.wrapped(bounds, intervals.INT)
        if not (a.exact and b.exact) or bounds[0] == bounds[1]:
            return unknown(bounds)
        defined = may_compare("!=", b, constant(0)) if operator in "/%" else ALWAYS
        result = ir.Binary(operator, a.exact, b.exact)
        return Value(_chosen(defined, result, ir.Const(bounds[0])), bounds)

    def _select(self, condition: Value, then: Value, otherwise: Value) -> Value:
        if (truth := intervals.truth(condition.bounds)) != intervals.EITHER:
            return then if truth == intervals.TRUE else otherwise
        bounds = intervals.hull(then.bounds, otherwise.bounds)
        if condition.exact and then.exact and otherwise.exact:
            return Value(ir.Conditional(condition.exact, then.exact, otherwise.exact), bounds)
        return unknown(bounds)

    def _read(self, ref: ir.Ref, owner: Instance | None) -> Value:
        variable, ranges = ref.variable, self.ranges
        owner = owner if variable.local else None
        if owner and variable in (fixed := ranges.process_table.constant_locals[owner.proctype]):
            return constant(owner.values[fixed.index(variable)])
        if variable in ranges.constants:
            index, cells = self.index(ref)
            source, bounds = variable, ranges.constant(variable, cells)
        elif (variable, owner) in self.kept.variables:
            index, cells = self.index(ref)
            source = self.kept.variables[variable, owner]
            bounds = self.kept.bounds[source]
            if any((variable, cell, owner) not in self.kept.cells for cell in cells):
                return unknown(bounds)
        else:
            return unknown(ranges.of(variable))
        if not index.exact or len(source.shape) != 1 or bounds[0] == bounds[1]:
            return unknown(bounds)
        defined = may_lie_in(index, (0, variable.size - 1))
        return Value(_chosen(defined, ir.Ref(source, (index.exact,)), ir.Const(bounds[0])), bounds)

    def _about_processes(self, expr: ir.At | ir.Remote | ir.FirstPid) -> Value:
        instances = self.ranges.process_table.instances(expr.proctype)
        graph = self.ranges.cfg.graphs[expr.proctype]
        result = constant(-1 if isinstance(expr, ir.FirstPid) else 0)
        if isinstance(expr, ir.FirstPid) or not instances:
            pid = None
        elif expr.pid == ir.FirstPid(expr.proctype) and len({t.pid for t in instances}) == 1:
            pid = constant(instances[0].pid)
        else:
            pid = self.value(expr.pid)
        for instance in reversed(instances):
            nodes = [(0, len(graph.edges) - 1)]
            if isinstance(expr, ir.At):
                at = sorted(graph.node_at[k] for k in expr.locations if k in graph.node_at)
                nodes, answer = [(node, node) for node in at], constant(1)
            elif isinstance(expr, ir.Remote):
                answer = self._read(expr.ref, instance)
            else:
                answer = constant(instance.pid)
            found = self._stands_in(instance, nodes)
            if pid:
                found = self._binary("&&", self._binary("==", pid, constant(instance.pid)), found)
            result = self._select(found, answer, result)
        return result

    def _stands_in(self, instance: Instance, nodes: Iterable[Interval]) -> Value:
        if instance.pid not in self.kept.counters or instance.pid in self.moving:
            return unknown(intervals.EITHER)
        counter, first = self.kept.counter(instance), self.kept.first_codes[instance]
        code = Value(counter, self.kept.bounds[counter.variable])
        there = any_of(may_lie_in(code, (first + low, first + high)) for low, high in nodes)
        return Value(there, intervals.EITHER)
