"""Name resolution: an expression of the syntax tree in, an `ir.Expr` out, with constants folded.

`!t[1 + 1].ok` becomes `Binary("==", Ref(t[].ok, (Const(2),)), Const(0))`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lazymc.errors import InputError, did_you_mean
from lazymc.immutable import immutable
from lazymc.promela import ir
from lazymc.promela.ir import arithmetic
from lazymc.promela.syntax import tree as syntax
from lazymc.promela.syntax.tokens import Token

MAX_DEPTH = 200

_ZERO = ir.Const(0)
_PID = ir.Builtin("_pid")
BUILTINS: dict[str, ir.Expr] = {
    "_pid": _PID,
    "_priority": ir.ProcessQuery("priority", _PID),
    "_nr_pr": ir.Builtin("_nr_pr"),
    "_last": ir.Builtin("_last"),
    "timeout": ir.Builtin("timeout"),
    "np_": ir.Builtin("np_"),
    "_accepting": ir.Builtin("accepting"),
}
_NEED_A_PROCESS = ("_priority", "timeout")
_CLAIM_COUNTS = (
    "as in SPIN, _nr_pr is one higher while a formula or a claim is checked, since it counts the "
    "claim: then _nr_pr == 1 is never true in a process"
)


class Symbol(NamedTuple):
    """A declared name: a variable, or a structure of `fields`. Either may be an array."""

    length: int | None
    variable: ir.Variable | None
    fields: dict[str, Symbol]

    def cells(self, indices: tuple[ir.Expr, ...] = ()) -> Iterator[ir.Ref]:
        """The cells of one element, in the order in which a message carries them."""
        if self.variable:
            yield ir.Ref(self.variable, indices)
        for inner in self.fields.values():
            if inner.length is None:
                yield from inner.cells(indices)
            for index in range(inner.length or 0):
                yield from inner.cells((*indices, ir.Const(index)))


@dataclass
class Signature:
    """What the rest of the program can see of a proctype."""

    number: int
    parameters: list[ir.Ref] = field(default_factory=list)
    locals: dict[str, Symbol] = field(default_factory=dict)
    labels: dict[str, frozenset[int]] = field(default_factory=dict)
    """The locations at which `P@label` is true."""
    caveats: dict[str, str] = field(default_factory=dict)
    """For some labels: how `P@label` differs from what its author will expect."""


@immutable
class Resolver:
    """The names that can be seen at one point of the text."""

    constants: Mapping[str, int]
    globals: Mapping[str, Symbol]
    proctypes: Mapping[str, Signature]
    notes: dict[str, None]
    locals: Mapping[str, Symbol] = field(default_factory=dict)
    in_process: bool = False
    under_claim: bool = False
    """SPIN runs a claim as one more process, which has no pid but which `_nr_pr` counts."""

    def with_local(self, name: Token, symbol: Symbol) -> Resolver:
        if name.text in self.locals:
            raise name.error(f"{name} is declared twice", "give one of them another name")
        return replace(self, locals={**self.locals, name.text: symbol})

    def note(self, token: Token, text: str) -> None:
        self.notes[f"{token.place}: {text}" if token.place.file else text] = None

    def check_fits(self, token: Token, value: ir.Expr, variable: ir.Variable) -> None:
        """Warns of a constant that is cut down as it is stored. -1 is the usual way to all ones."""
        kind = variable.type
        if isinstance(value, ir.Const) and value.value not in (-1, kind.wrap(value.value)):
            cause = f"{value.value} does not fit in {token}, and becomes {kind.wrap(value.value)}"
            self.note(token, f"{cause}; give it a wider type")

    def constant(self, tree: syntax.Expression, what: str, low: int, high: int) -> int:
        value = self.value(tree)
        if isinstance(value, ir.Ref) and not value.indices and value.variable.initial[0]:
            value = ir.Const(value.variable.initial[0])
            self.note(tree.token, f"{what} is {value.value}, the initial value of {tree.token}")
        if not isinstance(value, ir.Const):
            raise tree.token.error(f"{what} must be a constant", "use a number, or #define")
        if not low <= value.value <= high:
            raise tree.token.error(f"{what} is {value.value}", f"it must be {low} to {high:,}")
        return value.value

    def value(self, tree: syntax.Expression, depth: int = 0) -> ir.Expr:
        if depth > MAX_DEPTH:
            raise tree.token.error(f"this expression is deeper than the limit of {MAX_DEPTH}")
        depth += 1
        if isinstance(tree, syntax.Name):
            return self._named_value(tree) or self.cell(tree, depth)
        if isinstance(tree, syntax.Number):
            value = arithmetic.wrap(tree.value)
            if tree.value >> 32:
                self.note(tree.token, f"{tree.token} does not fit in 32 bits, and is {value}")
            return ir.Const(value)
        if isinstance(tree, syntax.Operation):
            if len(tree.operands) == 2:
                left, right = tree.operands
                return _binary(tree.operator, self.value(left, depth), self.value(right, depth))
            return self._operation(tree, [self.value(part, depth) for part in tree.operands])
        if isinstance(tree, syntax.Poll):
            pattern, _ = self.pattern(tree.fields, depth)
            return ir.Poll(self.channel(tree.channel, depth), pattern, tree.random)
        if isinstance(tree, syntax.Run):
            return self.run_value(tree)
        return self._remote(tree, depth)

    def run_value(self, tree: syntax.Run) -> ir.Expr:
        """The value of a `run` inside an expression."""
        raise tree.token.error("'run' cannot be used here", "give it a statement of its own")

    def _named_value(self, tree: syntax.Name) -> ir.Expr | None:
        """The value of a name that is no variable."""
        word = tree.token.text
        if tree.subscript or tree.field or word in self.locals or word in self.globals:
            return None
        if word in self.constants:
            return ir.Const(self.constants[word])
        if word == "_pid" and not self.in_process:
            self.note(tree.token, "outside a process _pid is 0, as in SPIN, and not each pid")
            return _ZERO
        if word in _NEED_A_PROCESS and not self.in_process:
            remedy = "to find where all block, check 'deadlock'" if word == "timeout" else ""
            raise tree.token.error(f"{tree.token} has a value only inside a process", remedy)
        if word == "_nr_pr" and self.under_claim:
            self.notes[_CLAIM_COUNTS] = None
            return ir.Binary("+", BUILTINS[word], ir.Const(1))
        return BUILTINS.get(word)

    def _operation(self, tree: syntax.Operation, operands: list[ir.Expr]) -> ir.Expr:
        operator = tree.operator
        if operator == "c_expr":
            raise embedded_c(tree.token)
        first = operands[0]
        if operator == "->":
            if isinstance(first, ir.Const):
                return operands[1 if first.value else 2]
            return ir.Conditional(*operands)
        if operator in ("len", "empty", "nempty", "full", "nfull"):
            _require_channel(tree.operands[0].token, first)
            query = ir.ChannelQuery("full" if "full" in operator else "len", first)
            sign = {"empty": "==", "nempty": "!=", "nfull": "=="}.get(operator)
            return ir.Binary(sign, query, _ZERO) if sign else query
        if operator in ("pc_value", "get_priority"):
            return ir.ProcessQuery("pc_value" if operator == "pc_value" else "priority", first)
        if operator == "enabled":
            return ir.Enabled(first)
        if operator == "-":
            return _binary("-", _ZERO, first)
        if operator == "~":
            return _binary("^", first, ir.Const(-1))
        return _binary("==", first, _ZERO) if operator == "!" else first

    def _remote(self, tree: syntax.RemoteLabel | syntax.RemoteVariable, depth: int) -> ir.Expr:
        proctype = self.proctype(tree.token)
        number = proctype.number
        pid = ir.FirstPid(number) if tree.pid is None else self.value(tree.pid, depth)
        if isinstance(tree, syntax.RemoteVariable):
            token = tree.variable.token
            if token.text not in proctype.locals:
                place = ir.ProcessQuery("pc_value", pid)
                predefined: dict[str, ir.Expr] = {
                    "_p": place,
                    "_pid": ir.Conditional(place, pid, _ZERO),
                    "_priority": ir.ProcessQuery("priority", pid),
                }
                if token.text in predefined and not (
                    tree.variable.subscript or tree.variable.field
                ):
                    return predefined[token.text]
                remedy = did_you_mean(token.text, proctype.locals)
                raise token.error(f"{tree.token} has no variable {token}", remedy)
            return ir.Remote(number, pid, self.cell(tree.variable, depth, proctype.locals))
        label = tree.label
        if label.text not in proctype.labels:
            remedy = did_you_mean(label.text, proctype.labels)
            raise label.error(f"{tree.token} has no label {label}", remedy)
        if label.text in proctype.caveats:
            self.notes[proctype.caveats[label.text]] = None
        return ir.At(number, pid, proctype.labels[label.text])

    def proctype(self, token: Token) -> Signature:
        if token.text not in self.proctypes:
            remedy = did_you_mean(token.text, self.proctypes)
            raise token.error(f"there is no proctype {token}", remedy)
        return self.proctypes[token.text]

    def symbol(
        self, tree: syntax.Name, depth: int = 0, scope: Mapping[str, Symbol] | None = None
    ) -> tuple[Symbol, tuple[ir.Expr, ...], syntax.Name]:
        """What the name ends in, the indices given on the way, and the name's last part."""
        word = tree.token.text
        symbol = (scope or self.locals).get(word) or self.globals.get(word)
        if symbol is None:
            raise self._unknown(tree.token)
        indices: list[ir.Expr] = []
        while True:
            token = tree.token
            if tree.subscript is not None:
                index = self.value(tree.subscript, depth + 1)
                if symbol.length:
                    indices.append(index)
                elif index != _ZERO:
                    raise token.error(f"{token} is not an array")
            if tree.field is None:
                return symbol, tuple(indices), tree
            if symbol.length and tree.subscript is None:
                indices.append(self._first_element(token))
            tree = tree.field
            if tree.token.text not in symbol.fields:
                remedy = did_you_mean(tree.token.text, symbol.fields)
                raise tree.token.error(f"{token} has no field {tree.token}", remedy)
            symbol = symbol.fields[tree.token.text]

    def _first_element(self, token: Token) -> ir.Expr:
        if not self.in_process:
            raise token.error(f"{token} is an array", f"give an index, as in {token.text}[0]")
        self.note(token, f"the array {token} has no index here, and is read as {token.text}[0]")
        return _ZERO

    def _unknown(self, token: Token) -> InputError:
        word = token.text
        known = [*self.locals, *self.globals, *self.constants]
        remedy = did_you_mean(word, known)
        for name, proctype in () if self.in_process else self.proctypes.items():
            if word in proctype.locals:
                remedy = f"it is local to {name}: write {name}[pid]:{word}"
            elif word in proctype.labels:
                remedy = f"it is a label of {name}: write {name}@{word}"
            elif word == name:
                remedy = f"it is a proctype: write {name}@label"
        if word in self.constants or word in BUILTINS or word == "_":
            return token.error(f"{token} cannot be used as a variable here")
        return token.error(f"{token} is not declared", remedy)

    def _element(
        self, tree: syntax.Name, depth: int, scope: Mapping[str, Symbol] | None = None
    ) -> tuple[Symbol, tuple[ir.Expr, ...]]:
        symbol, indices, last = self.symbol(tree, depth, scope)
        if symbol.length and last.subscript is None:
            indices += (self._first_element(last.token),)
        return symbol, indices

    def cell(
        self, tree: syntax.Name, depth: int = 0, scope: Mapping[str, Symbol] | None = None
    ) -> ir.Ref:
        symbol, indices = self._element(tree, depth, scope)
        if symbol.variable is None:
            remedy = f"name one of its fields: {', '.join(symbol.fields)}"
            raise tree.token.error(f"{tree.token} is a structure, not a number", remedy)
        return ir.Ref(symbol.variable, indices)

    def channel(self, tree: syntax.Expression, depth: int = 0) -> ir.Expr:
        value = self.value(tree, depth)
        _require_channel(tree.token, value)
        return value

    def values(self, trees: tuple[syntax.Expression, ...], depth: int = 0) -> tuple[ir.Expr, ...]:
        """Arguments, among which a structure stands for all its cells."""
        values: list[ir.Expr] = []
        for tree in trees:
            cells = self._cells(tree, depth)
            values += cells if cells else [self.value(tree, depth)]
        return tuple(values)

    def _cells(self, tree: syntax.Expression, depth: int = 0) -> list[ir.Ref]:
        if not isinstance(tree, syntax.Name) or self._named_value(tree):
            return []
        symbol, indices = self._element(tree, depth)
        return list(symbol.cells(indices))

    def pattern(
        self, trees: tuple[syntax.Expression, ...], depth: int = 0
    ) -> tuple[tuple[ir.Expr | None, ...], tuple[ir.Ref | None, ...]]:
        """The value that each field of a receive must have, and where each is stored."""
        fields: list[tuple[ir.Expr | None, ir.Ref | None]] = []
        for tree in trees:
            if isinstance(tree, syntax.Name) and tree.token.text == "_":
                fields.append((None, None))
            elif cells := self._cells(tree, depth):
                fields += [(None, cell) for cell in cells]
            elif isinstance(tree, syntax.Operation) and tree.operator == "eval":
                fields += [(value, None) for value in self.values(tree.operands, depth + 1)]
            else:
                fields.append((self.value(tree, depth), None))
        return tuple(value for value, _ in fields), tuple(cell for _, cell in fields)


def embedded_c(keyword: Token) -> InputError:
    return keyword.error(
        f"embedded C ({keyword.text}) is not supported, and could change the verdict",
        "write it in Promela, or leave it out with #ifdef",
    )


def _require_channel(token: Token, value: ir.Expr) -> None:
    cell = value.ref if isinstance(value, ir.Remote) else value
    if not isinstance(cell, ir.Ref) or cell.variable.type.shown_as != "chan":
        raise token.error(f"{token} is not a channel")
    if cell.variable.name == "STDIN":
        raise token.error("STDIN is not supported", "choose the input with 'if' or 'select'")


def _binary(sign: str, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    faults = sign in "/%" and right == _ZERO
    if isinstance(left, ir.Const) and isinstance(right, ir.Const) and not faults:
        return ir.Const(arithmetic.apply(sign, left.value, right.value))
    return ir.Binary(sign, left, right)
