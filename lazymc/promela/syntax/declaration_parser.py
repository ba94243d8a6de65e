"""Parses the declarations of variables, channels, mtypes and typedefs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from lazymc.errors import did_you_mean
from lazymc.promela.syntax import tree as syntax
from lazymc.promela.syntax.expression_parser import TYPES, ExpressionParser
from lazymc.promela.syntax.tokens import Token
from lazymc.promela.syntax.tree import Declaration

PROCTYPE = ("proctype", "D_proctype")
_VISIBILITY = ("hidden", "show", "local")


class DeclarationParser(ExpressionParser):
    def __init__(self, tokens: Sequence[Token]) -> None:
        super().__init__(tokens, {b.text for a, b in pairwise(tokens) if a.text in PROCTYPE})
        self.found = syntax.Specification([], {}, [], [], [], [], self.labels, self.words, {}, {})

    def typedef(self) -> None:
        self.take()
        name = self.identifier("the name of the type")
        if name.text in self.found.typedefs:
            raise name.error(f"the type {name} is defined twice")
        opening = self.expect("{")
        fields: list[Declaration] = []
        while self.token.text != "}" or not fields:
            if not self.at_declaration():
                raise self.unexpected("the type of a field", self._nearest_type())
            fields += self.declarations()
            while self.accept(";"):
                pass
        self.close("}", opening)
        self.found.typedefs[name.text] = tuple(fields)

    def _nearest_type(self) -> str:
        return did_you_mean(self.token.text, [*TYPES, *self.found.typedefs])

    def at_declaration(self, ahead: int = 0) -> bool:
        word = self.peek(ahead).text
        if word in self.found.typedefs:
            return self.peek(ahead + 1).kind == "name"
        return word in TYPES or word in _VISIBILITY

    def _type(self) -> Token:
        if self.token.text not in TYPES and self.token.text not in self.found.typedefs:
            raise self.unexpected("a type", self._nearest_type())
        token = self.take()
        if token.text == "mtype" and self.accept(":"):
            name = self.identifier("the name of an mtype")
            return name._replace(text=f"mtype:{name.text}", written=name.place)
        return token

    def declarations(self) -> list[Declaration]:
        hidden = self.token.text in _VISIBILITY and self.take().text == "hidden"
        kind = self._type()
        if kind.text.startswith("mtype") and self.token.text in ("=", "{"):
            self._mtype_names(kind.text)
            return []
        found = [self._declarator(kind, hidden)]
        while self.token.text == "," and not self.at_declaration(1):
            self.take()
            found.append(self._declarator(kind, hidden))
        return found

    def _mtype_names(self, kind: str) -> None:
        self.accept("=")
        opening = self.expect("{")
        names = [self.identifier("a name")]
        while self.accept(",") or self.token.kind == "name":
            if self.token.text != "}":
                names.append(self.identifier("a name"))
        self.close("}", opening)
        self.found.mtypes.append((kind, names))

    def _declarator(self, kind: Token, hidden: bool) -> Declaration:
        start = self.position
        name = self.identifier("the name of a variable")
        length = self.subscript()
        bits = self.expression() if self.accept(":") else None
        values, channel = [], None
        if self.accept("="):
            if capacity := self.subscript():
                channel = syntax.ChannelType(capacity, self._field_types())
            elif self.token.text == "{":
                opening, values = self.take(), self.expressions()
                self.close("}", opening)
            else:
                values = [self.expression()]
        source = name.source(f"{kind.text} {self.source(start).text}")
        return Declaration(source, kind, name, length, bits, tuple(values), channel, hidden)

    def _field_types(self) -> tuple[Token, ...]:
        self.expect("of", "a channel is declared as: chan name = [capacity] of { types }")
        opening = self.expect("{")
        fields = [self._type()]
        while self.accept(","):
            fields.append(self._type())
        self.close("}", opening)
        return tuple(fields)
