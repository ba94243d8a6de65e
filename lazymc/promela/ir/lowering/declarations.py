"""Declarations in; flat variables, channels and initialisers out.

After `typedef T { bit a; int b }`, `T t[2]` becomes the two arrays `t[].a` and `t[].b`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY
from itertools import product
from math import prod

from lazymc.immutable import immutable
from lazymc.promela import ir
from lazymc.promela.ir.lowering.resolver import Resolver, Symbol
from lazymc.promela.syntax import tree as syntax
from lazymc.promela.syntax.tokens import Token

MAX_CELLS = 1 << 20
"""In the globals, in the locals of a proctype, and in a channel."""
MAX_TYPEDEF_DEPTH = 32

_TYPES = {
    "bit": ir.Type(1),
    "bool": ir.Type(1, shown_as="bool"),
    "byte": ir.Type(8),
    "pid": ir.Type(8),
    "chan": ir.Type(8, shown_as="chan"),
    "short": ir.Type(16, signed=True),
    "int": ir.Type(32, signed=True),
}
_TURNS = ("unsigned", "bit bool", "byte pid", "chan", "mtype", "short", "int")
_TURN = {kind: turn for turn, kinds in enumerate(_TURNS) for kind in kinds.split()}
"""SPIN's verifier initialises the globals type by type, and structures last."""


@immutable
class _InInitialiser(Resolver):
    """For the initialiser of a global: the globals that SPIN initialises later are still 0."""

    _: KW_ONLY
    turns: Mapping[ir.Variable, int]
    turn: int

    def value(self, tree: syntax.Expression, depth: int = 0) -> ir.Expr:
        value = super().value(tree, depth)
        if not isinstance(value, ir.Ref) or self.turns[value.variable] <= self.turn:
            return value
        if value.variable.type.shown_as == "chan":
            return value
        self.note(
            tree.token,
            f"as in SPIN's verifier, {tree.token} is still 0 here, since globals get their values "
            "type by type: give both the same type, or use #define",
        )
        return ir.Const(0)


class Storage:
    """The globals of a program, or the locals of a proctype, as they are declared."""

    def __init__(self, typedefs: Mapping[str, tuple[syntax.Declaration, ...]], local: bool) -> None:
        self.variables: list[ir.Variable] = []
        self.hidden: list[ir.Variable] = []
        self.channels: list[ir.Channel] = []
        self.setup: list[ir.Assign] = []
        self._typedefs = typedefs
        self._local = local
        self._cells = 0
        self._turns: dict[ir.Variable, int] = {}

    def declare(
        self, declaration: syntax.Declaration, names: Resolver, *, blank: bool = False
    ) -> Symbol:
        """If `blank`, the variable starts as zeros, whatever its initialisers say."""
        first = len(self.variables)
        symbol = self._symbol(declaration, names, "", (), blank)
        if declaration.hidden and not self._local:
            self.hidden += self.variables[first:]
        return symbol

    def is_structure(self, declaration: syntax.Declaration) -> bool:
        return declaration.type.text in self._typedefs

    def _symbol(
        self,
        declaration: syntax.Declaration,
        names: Resolver,
        prefix: str,
        shape: tuple[int, ...],
        blank: bool,
    ) -> Symbol:
        token = declaration.name
        name, length = prefix + token.text, None
        if declaration.length is not None:
            length = names.constant(declaration.length, "the length of an array", 1, MAX_CELLS)
            name, shape = name + "[]", (*shape, length)
        if self._cells + prod(shape) > MAX_CELLS:
            raise token.error(f"the variables take more than the limit of {MAX_CELLS:,} cells")
        if not self.is_structure(declaration):
            return Symbol(length, self._variable(declaration, names, name, shape, blank), {})
        if name.count(".") >= MAX_TYPEDEF_DEPTH:
            raise token.error(f"typedefs are nested deeper than the limit of {MAX_TYPEDEF_DEPTH}")
        fields = {}
        for field in self._typedefs[declaration.type.text]:
            if field.name.text in fields:
                raise field.name.error(f"the field {field.name} is declared twice")
            fields[field.name.text] = self._symbol(field, names, name + ".", shape, blank)
        return Symbol(length, None, fields)

    def _variable(
        self,
        declaration: syntax.Declaration,
        names: Resolver,
        name: str,
        shape: tuple[int, ...],
        blank: bool,
    ) -> ir.Variable:
        kind = self._type(declaration, names)
        length = 1 if declaration.length is None else shape[-1]
        turn = len(_TURNS) if "." in name else _TURN[declaration.type.text.partition(":")[0]]
        seen = names if self._local else _InInitialiser(**vars(names), turns=self._turns, turn=turn)
        values = [] if blank else [seen.value(value) for value in declaration.values[:length]]
        # A list that is too short repeats its last value.
        values += [values[-1] if values else ir.Const(0)] * (length - len(values))
        row = [kind.wrap(value.value) if isinstance(value, ir.Const) else 0 for value in values]
        initial = tuple(row) * (prod(shape) // length)
        variable = ir.Variable(name, kind, shape, self._local, self._cells, initial)
        self.variables.append(variable)
        for value in values[: len(declaration.values)]:
            names.check_fits(declaration.name, value, variable)
        self._turns[variable] = turn
        self._cells += len(initial)
        if not all(isinstance(value, ir.Const) for value in values):
            for position, cell in enumerate(_cells(variable)):
                self.setup.append(ir.Assign(cell, values[position % length]))
        if declaration.channel and not blank:
            self._create_channels(declaration.name, declaration.channel, variable, names)
        return variable

    def _type(self, declaration: syntax.Declaration, names: Resolver) -> ir.Type:
        if (declaration.type.text == "unsigned") != (declaration.bits is not None):
            remedy = f"write unsigned {declaration.name.text} : bits"
            raise declaration.name.error("a width in bits goes with 'unsigned'", remedy)
        if declaration.bits is not None:
            return ir.Type(names.constant(declaration.bits, "the width in bits", 1, 31))
        kind = _TYPES.get(declaration.type.text) or ir.Type(8, shown_as=declaration.type.text)
        # SPIN keeps each element of an array of bits in a byte, and does not truncate values.
        return kind._replace(bits=8) if kind.bits == 1 and declaration.length else kind

    def _create_channels(
        self, token: Token, channel: syntax.ChannelType, variable: ir.Variable, names: Resolver
    ) -> None:
        if variable.type.shown_as != "chan":
            raise token.error(f"{token} is not a 'chan', so it cannot be given a channel")
        fields: list[ir.Type] = []
        for kind in channel.fields:
            self._add_fields(syntax.Declaration(kind.source(""), kind, kind), names, fields, 0)
        if len(fields) == 1 and fields[0].bits == 1:
            # As in arrays, SPIN keeps a bit that is the whole message in a byte.
            fields[0] = fields[0]._replace(bits=8)
        most = MAX_CELLS // len(fields)
        capacity = names.constant(channel.capacity, "the capacity of a channel", 0, most)
        if len(self.channels) + variable.size > ir.MAX_CHANNELS:
            raise token.error(f"there are more than the limit of {ir.MAX_CHANNELS} channels")
        for position, cell in enumerate(_cells(variable)):
            name = cell_name(variable, position)
            self.channels.append(ir.Channel(name, capacity, tuple(fields), cell))

    def _add_fields(
        self, field: syntax.Declaration, names: Resolver, fields: list[ir.Type], depth: int
    ) -> None:
        first = len(fields)
        if not self.is_structure(field):
            fields.append(self._type(field._replace(length=None), names))
        elif depth >= MAX_TYPEDEF_DEPTH:
            raise field.name.error(f"typedefs are nested deeper than the limit of {depth}")
        for inner in self._typedefs.get(field.type.text, ()):
            self._add_fields(inner, names, fields, depth + 1)
        length = 1
        if field.length is not None:
            length = names.constant(field.length, "the length of an array", 1, MAX_CELLS)
        if first + (len(fields) - first) * length > MAX_CELLS:
            raise field.name.error(f"a message has more than the limit of {MAX_CELLS:,} fields")
        fields[first:] *= length


def cell_name(variable: ir.Variable, position: int) -> str:
    """What the user would write for one cell, as in `table[2].row[0]`."""
    indices: list[int] = []
    for length in reversed(variable.shape):
        position, index = divmod(position, length)
        indices.insert(0, index)
    return variable.name.replace("[]", "[{}]").format(*indices)


def _cells(variable: ir.Variable) -> Iterator[ir.Ref]:
    for indices in product(*map(range, variable.shape)):
        yield ir.Ref(variable, tuple(map(ir.Const, indices)))
