"""Type inference for process identities, after the scalarsets of Ip and Dill (FMSD 1996).

    owner = _pid;          `owner` holds identities
    busy[owner] = 1;       so do the indices of `busy`
    owner < turn           now neither `owner` nor `turn` may be permuted

Values that are copied into each other, compared for equality or used as indices of one array get
one type. The result is a list of constraints, which say what a permutation of a type's values must
respect. It does not depend on which processes are permuted.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lazymc.immutable import unique
from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.cfg import Edge, Graph
from lazymc.promela.analysis.channels import Channels
from lazymc.promela.analysis.intervals import Estimator, Interval
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.ranges import Holder, Ranges
from lazymc.promela.ir import arithmetic, queries

LARGEST = 1 << 12
"""No identity, and no constant that is added to one, is further from 0 than this."""
_ORDERS = ("<", "<=", ">", ">=")
_COMMUTATIVE = ("+", "*", "&", "|", "^", "&&", "||")
NOWHERE = ir.Source("", 0, "")


class Type:
    """A node of a union-find. A value here is `shift` less than the same identity in `parent`."""

    def __init__(self, parent: Type | None = None, shift: int = 0) -> None:
        self.parent, self.shift = parent, shift

    def root(self) -> tuple[Type, int]:
        """The root, and what to add to a value to get the root's."""
        node, shift = self, 0
        while node.parent:
            node, shift = node.parent, shift + node.shift
        if self.parent:
            self.parent, self.shift = node, shift
        return node, shift


@unique
class Literal:
    type: Type
    value: int


@unique
class Unordered:
    """Operands, or the options of a choice, whose order does not matter."""

    operator: str
    parts: Sequence[Form]


Form = Hashable
"""A piece of the program as nested tuples, with a `Literal` or an `Unordered` where it has one."""


def normal_form(form: Form, renamed: Callable[[Literal], int]) -> Hashable:
    if isinstance(form, Literal):
        return renamed(form)
    if isinstance(form, Unordered):
        parts = Counter(normal_form(part, renamed) for part in form.parts)
        return form.operator, frozenset(parts.items())
    return tuple([normal_form(part, renamed) for part in form]) if type(form) is tuple else form


class Test(NamedTuple):
    """Identities may be exchanged only if `outcome` is equal for them, and is not None."""

    type: Type
    outcome: Callable[[int], Hashable]
    source: ir.Source
    cause: str


Literals = list[tuple[Literal, ir.Source]]


@dataclass
class Constraints:
    pids: Type = field(default_factory=Type)
    channels: Type = field(default_factory=Type)
    holders: dict[Holder, Type] = field(default_factory=dict)
    indices: dict[tuple[ir.Variable, int], Type] = field(default_factory=dict)
    """By array and dimension."""
    own: list[tuple[Type, Mapping[Instance, int], ir.Source]] = field(default_factory=list)
    """Expressions that are a different constant in each instance, such as `_pid - 1`."""
    tables: list[tuple[Type, Sequence[int], Type, ir.Source]] = field(default_factory=list)
    """Reads of an array that never changes: the index, the cells and the result."""
    tests: list[Test] = field(default_factory=list)
    forms: list[tuple[Form, Literals, set[ir.Source]]] = field(default_factory=list)
    """Each must stay the same when its literals are permuted. The set holds its statements."""
    renamed: dict[str, Form] = field(default_factory=dict)
    """Atoms that a permutation may turn into other expressions."""


class Inference:
    def __init__(self, ranges: Ranges) -> None:
        self.found = Constraints()
        self._ranges = ranges
        self._channels = Channels(ranges.cfg)
        self._instances: Sequence[Instance] = ()
        self._source = NOWHERE
        self._literals: Literals = []
        self._sources: set[ir.Source] = set()
        self._values: dict[int, list[int] | None] = {}

    def add_property(self, name: str, condition: ir.Expr, *, only_faults: bool = False) -> None:
        """With `only_faults`, a permutation may change its value, but not whether it faults."""
        self._enter([Instance(-1, -1, ())])
        self._source = NOWHERE._replace(text=name)
        if not only_faults or self._may_fault(condition):
            self._add_form(self._truth(condition))

    def add_renamed(self, name: str, atom: ir.Expr) -> None:
        """One that may fault must stay as it is, or a fault in its image could be missed."""
        self.add_property(name, atom)
        is_kept = self._may_fault(atom)
        self.found.renamed[name] = (self.found.forms[-1] if is_kept else self.found.forms.pop())[0]

    def add_proctype(self, proctype: int, nodes: Iterable[int]) -> None:
        graph = self._ranges.cfg.graphs[proctype]
        self._enter(self._ranges.process_table.instances(proctype))
        self._source = graph.proctype.locations[0].source
        if graph.proctype.provided:
            self._add_form(self._truth(graph.proctype.provided))
        for node in nodes:
            self._add_form(self._choice(graph.edges[node]))

    def freeze_locals(self, graph: Graph, cause: str) -> None:
        """Rules out identities in the variables and channels of a proctype."""
        self._source = graph.proctype.locations[0].source
        for variable in graph.proctype.variables:
            dimensions = (self._index(variable, k) for k in range(len(variable.shape)))
            for kind in (self._holder(variable), *dimensions):
                self._freeze(kind, cause)
        for channel in graph.proctype.channels:
            for k in range(len(channel.fields)):
                self._freeze(self._holder((channel, k)), cause)

    def _enter(self, instances: Sequence[Instance]) -> None:
        self._instances, self._values = instances, {}

    def _add_form(self, form: Form) -> None:
        self.found.forms.append((form, self._literals, self._sources))
        self._literals, self._sources = [], set()

    # Constraints.

    def _test(self, kind: Type, outcome: Callable[[int], Hashable], cause: str) -> None:
        self.found.tests.append(Test(kind, outcome, self._source, cause))

    def _require(self, kind: Type, allowed: Callable[[int], bool], cause: str) -> None:
        self._test(kind, lambda value: allowed(value) or None, cause)

    def _freeze(self, kind: Type, cause: str = "identities are ordered or computed with") -> Type:
        self._test(kind, lambda _: None, cause)
        return kind

    def _unify(self, first: Type, second: Type) -> None:
        (ours, our_shift), (theirs, their_shift) = first.root(), second.root()
        if ours is not theirs:
            ours.parent, ours.shift = theirs, their_shift - our_shift
        elif our_shift != their_shift:
            self._freeze(ours, "identities are counted through")

    def _holder(self, holder: Holder) -> Type:
        if holder not in self.found.holders:
            kind = self.found.holders[holder] = Type()
            declared = _declared_type(holder)
            self._require(
                kind, lambda x: declared.wrap(x) == x, "an identity does not fit its type"
            )
        return self.found.holders[holder]

    def _index(self, variable: ir.Variable, dimension: int) -> Type:
        if (variable, dimension) not in self.found.indices:
            kind = self.found.indices[variable, dimension] = Type()
            size = variable.shape[dimension]
            self._require(kind, lambda x: 0 <= x < size, "an identity is outside an array")
            if dimension + variable.local >= 2:
                self._freeze(kind, "a cell belongs to more than two processes")
        return self.found.indices[variable, dimension]

    # Expressions.

    def _constant(self, expr: ir.Expr) -> list[int] | None:
        """Its value in each instance, if it reads nothing that changes and does not fault."""
        if id(expr) not in self._values:
            self._values[id(expr)] = self._evaluate(expr)
        return self._values[id(expr)]

    def _evaluate(self, expr: ir.Expr) -> list[int] | None:
        instances, ranges = self._instances, self._ranges
        match expr:
            case ir.Const(value):
                return [value] * len(instances)
            case ir.Builtin("_pid"):
                return [instance.pid for instance in instances]
            case ir.Ref(variable) if variable.local:
                bound = ranges.process_table.constant_locals[instances[0].proctype]
                if variable in bound:
                    return [instance.values[bound.index(variable)] for instance in instances]
            case ir.Ref(variable, indices) if variable in ranges.constants:
                cells = [0] * len(instances)
                for index, size in zip(indices, variable.shape, strict=True):
                    values = self._constant(index)
                    if values is None or not all(0 <= x < size for x in values):
                        return None
                    cells = [cell * size + x for cell, x in zip(cells, values, strict=True)]
                return [ranges.constants[variable][cell] for cell in cells]
            case ir.Binary(operator, left, right):
                first, second = self._constant(left), self._constant(right)
                if first and second and not (operator in "/%" and 0 in second):
                    return [arithmetic.apply(operator, *x) for x in zip(first, second, strict=True)]
            case ir.FirstPid(proctype) if candidates := ranges.process_table.instances(proctype):
                # Later pids exist only while the first does, unless another proctype can have it.
                if len(ranges.process_table.slots[candidates[0].pid]) == 1:
                    return [candidates[0].pid] * len(instances)
        return None

    def _literal(self, values: Sequence[int]) -> tuple[Type, Form]:
        kind = Type()
        if len(set(values)) > 1:
            own = dict(zip(self._instances, values, strict=True))
            self.found.own.append((kind, own, self._source))
            return kind, ("own", *values)
        literal = Literal(kind, values[0])
        self._literals.append((literal, self._source))
        return kind, literal

    def _as(self, kind: Type, expr: ir.Expr) -> Form:
        own, form = self._typed(expr)
        self._unify(own, kind)
        return form

    def _plain(self, expr: ir.Expr) -> Form:
        kind, form = self._typed(expr)
        self._freeze(kind)
        return form

    def _truth(self, expr: ir.Expr) -> Form:
        if values := self._constant(expr):
            kind, form = self._literal([int(x != 0) for x in values])
            self._freeze(kind, "the processes are told apart")
            return form
        kind, form = self._typed(expr)
        self._test(kind, bool, "the identity 0 is told from the others")
        return form

    def _typed(self, expr: ir.Expr) -> tuple[Type, Form]:
        if values := self._constant(expr):
            return self._literal(values)
        match expr:
            case ir.Ref():
                return self._cell(expr)
            case ir.Remote(proctype, pid, ref):
                kind, form = self._cell(ref)
                bound = self._ranges.process_table.constant_locals[proctype]
                if ref.variable in bound:
                    instances, k = (
                        self._ranges.process_table.instances(proctype),
                        bound.index(ref.variable),
                    )
                    self.found.own.append((kind, {i: i.values[k] for i in instances}, self._source))
                self._require(kind, bool, "a remote reference to no process gives the identity 0")
                return kind, ("remote", proctype, self._as(self.found.pids, pid), form)
            case ir.Conditional(condition, then, otherwise):
                kind = Type()
                return kind, (
                    "?",
                    self._truth(condition),
                    self._as(kind, then),
                    self._as(kind, otherwise),
                )
            case ir.Binary("+" | "-" as sign, left, ir.Const(step)) if abs(step) <= LARGEST:
                kind, form = self._typed(left)
                return Type(kind, -step if sign == "+" else step), (sign, form, step)
        return self._freeze(Type()), self._number(expr)

    def _cell(self, ref: ir.Ref) -> tuple[Type, Form]:
        variable = ref.variable
        indices = [self._as(self._index(variable, k), x) for k, x in enumerate(ref.indices)]
        if (cells := self._ranges.constants.get(variable)) is None:
            return self._holder(variable), (variable, *indices)
        kind = Type()
        if len(indices) == 1:
            self.found.tables.append((self._index(variable, 0), cells, kind, self._source))
            return kind, (variable, *indices)
        for k in range(len(indices)) if len(set(cells)) > 1 else ():
            self._freeze(self._index(variable, k), "a table tells the processes apart")
        self._require(kind, lambda x: x not in cells, "a table tells the processes apart")
        return kind, (variable, *indices)

    def _number(self, expr: ir.Expr) -> Form:
        """An expression whose value is the same after every permutation."""
        match expr:
            case ir.Binary("==" | "!=" as sign, left, right):
                kind = Type()
                return Unordered(sign, [self._as(kind, left), self._as(kind, right)])
            case ir.Binary(sign, ir.Const() as bound, other) if sign in _ORDERS:
                return self._bounded(intervals.MIRROR[sign], other, bound.value)
            case ir.Binary(sign, other, ir.Const() as bound) if sign in _ORDERS:
                return self._bounded(sign, other, bound.value)
            case ir.Binary(sign, left, right):
                logical = sign in ("&&", "||")
                operand = self._truth if logical else self._plain
                # `&&` and `||` stop early, so their order matters where an operand may fault.
                if sign in _COMMUTATIVE and not (logical and self._may_fault(expr)):
                    return Unordered(sign, [operand(part) for part in _chain(sign, expr)])
                return sign, operand(left), operand(right)
            case ir.ChannelQuery(name, channel):
                return name, self._as(self.found.channels, channel)
            case ir.Poll():
                return self._matching(expr)
            case ir.At(proctype, pid, locations):
                return "at", proctype, self._as(self.found.pids, pid), locations
            case ir.Builtin(name):
                return name
        # What is left looks at processes by their pids, in ways that are not analysed.
        self._freeze(self.found.pids, "a process is looked at by its pid")
        return expr, *map(self._plain, queries.operands(expr))

    def _may_fault(self, expr: ir.Expr) -> bool:
        match expr:
            case ir.ChannelQuery(_, channel) if numbers := self._constant(channel):
                return not all(0 < x <= len(self._ranges.cfg.program.channels) for x in numbers)
            case ir.Remote(_, pid, ref):
                return self._may_fault(pid) or self._ranges.may_fault(ref)
            case ir.Binary(sign, left, right) if sign not in "/%":
                return self._may_fault(left) or self._may_fault(right)
        return self._ranges.may_fault(expr)

    def _bounded(self, sign: str, expr: ir.Expr, bound: int) -> Form:
        kind, form = self._typed(expr)
        self._test(kind, lambda x: arithmetic.apply(sign, x, bound), "identities are ordered")
        return sign, form, bound

    # Statements.

    def _choice(self, edges: Sequence[Edge]) -> Form:
        forms = [(self._sequence(e.transitions), e.target, e.atomic) for e in edges]
        ranks = {edge.first.rank for edge in edges}
        if len(ranks) > 1 or any(isinstance(e.first.statement, ir.Else) for e in edges[:-1]):
            return tuple(forms)
        return Unordered("::", forms)

    def _sequence(self, transitions: Iterable[ir.Transition]) -> Form:
        """Assignments that follow one another and share no cell may run in any order."""
        runs: list[list[Form]] = []
        earlier: list[_Accesses] = []
        for source, statement in _flattened(transitions):
            self._source, own = source, _accesses(statement)
            self._sources.add(source)
            if not (own and earlier) or any(own.conflict(other) for other in earlier):
                runs.append([])
                earlier = []
            runs[-1].append(self._statement(statement))
            earlier += [own] if own else []
        return tuple(Unordered(";", run) for run in runs)

    def _statement(self, statement: ir.Statement) -> Form:
        match statement:
            case ir.Guard(condition) | ir.Assert(condition):
                return type(statement).__name__, self._truth(condition)
            case ir.Assign(None, value):
                return "_", self._typed(value)[1]
            case ir.Assign(ir.Ref() as target, value):
                return "=", self._cell(target)[1], self._stored([target.variable], value)
            case ir.Send():
                return self._send(statement)
            case ir.Receive():
                return self._receive(statement)
            case ir.DStep(body):
                return tuple(
                    tuple((self._sequence([t]), t.target) for t in at.transitions) for at in body
                )
        assert isinstance(statement, ir.Else | ir.Print | ir.Exit)
        return type(statement).__name__

    def _stored(self, holders: Sequence[Holder], value: ir.Expr) -> Form:
        kind, form = self._typed(value)
        values = self._constant(value)
        bounds = intervals.span(values) if values else self._ranges.value(value)
        for holder in holders:
            self._store(holder, kind, bounds)
        return form

    def _store(self, holder: Holder, kind: Type, bounds: Interval) -> None:
        self._unify(kind, self._holder(holder))
        declared = _declared_type(holder)
        if not intervals.within(bounds, intervals.of_type(declared)):
            size, cause = 1 << declared.bits, "another value may be cut down to an identity"
            self._require(kind, lambda x: x - size < bounds[0] and bounds[1] < x + size, cause)

    def _field(self, channel: ir.Expr, k: int) -> Type:
        kind = Type()
        for each in self._channels.fields(channel, k):
            self._unify(self._holder(each), kind)
        return kind

    def _send(self, send: ir.Send) -> Form:
        values = []
        for k, value in enumerate(send.values):
            values.append(self._stored(self._channels.fields(send.channel, k), value))
            if send.sorted:
                self._freeze(self._field(send.channel, k), "identities are sorted")
        return "!", send.sorted, self._as(self.found.channels, send.channel), *values

    def _matching(self, wanted: ir.Poll | ir.Receive) -> Form:
        kinds = [self._field(wanted.channel, k) for k in range(len(wanted.pattern))]
        values = [x and self._as(kind, x) for kind, x in zip(kinds, wanted.pattern, strict=True)]
        return "?", wanted.random, self._as(self.found.channels, wanted.channel), *values

    def _receive(self, receive: ir.Receive) -> Form:
        targets = [target and self._cell(target)[1] for target in receive.targets]
        for k, target in enumerate(receive.targets):
            for each in self._channels.fields(receive.channel, k):
                if target:
                    self._store(target.variable, self._holder(each), self._ranges.of(each))
        return self._matching(receive), receive.keep, *targets


def _declared_type(holder: Holder) -> ir.Type:
    return holder.type if isinstance(holder, ir.Variable) else holder[0].fields[holder[1]]


def _chain(sign: str, expr: ir.Expr) -> list[ir.Expr]:
    if isinstance(expr, ir.Binary) and expr.operator == sign:
        return _chain(sign, expr.left) + _chain(sign, expr.right)
    return [expr]


def _flattened(transitions: Iterable[ir.Transition]) -> Iterator[tuple[ir.Source, ir.Statement]]:
    """The statements in the order in which they run. A d_step without choices is opened up."""
    for transition in transitions:
        statement = transition.statement
        if isinstance(statement, ir.DStep) and queries.is_straight(statement):
            # The empty one tells it from the same statements outside a d_step.
            yield transition.source, ir.DStep(())
            yield from _flattened(location.transitions[0] for location in statement.body)
        else:
            yield transition.source, statement
        yield from ((transition.source, effect) for effect in transition.effects)


class _Accesses(NamedTuple):
    written: set[tuple[ir.Variable, int]]
    used: set[tuple[ir.Variable, int]]

    def conflict(self, other: _Accesses) -> bool:
        return bool(self.written & other.used or self.used & other.written)


def _accesses(statement: ir.Statement) -> _Accesses | None:
    """The cells of an assignment, if it names each of them by constants."""
    if not isinstance(statement, ir.Assign) or not statement.target:
        return None
    parts = queries.subexpressions([statement.target, statement.value])
    cells = [(p.variable, Estimator().cells(p)) for p in parts if isinstance(p, ir.Ref)]
    plain = all(isinstance(p, ir.Const | ir.Ref | ir.Binary | ir.Conditional) for p in parts)
    if not plain or any(len(own) != 1 for _, own in cells):
        return None
    used = [(variable, own[0]) for variable, own in cells]
    return _Accesses({used[0]}, set(used))
