"""Expands inlines token by token: after `inline up(v) { v++ }`, `up(a[i])` gives `{ a[i]++ }`."""

from __future__ import annotations

from typing import NamedTuple

from lazymc.promela.syntax.expression_parser import ExpressionParser
from lazymc.promela.syntax.tokens import SPACE, Token

MAX_INLINED = 1_000_000
"""Tokens that come out of inlines."""


class _Inline(NamedTuple):
    parameters: list[str]
    body: list[Token]
    size: int
    """About how many tokens it expands to, so that an explosion is refused before it starts."""


class Inlines:
    def __init__(self) -> None:
        self.known: dict[str, _Inline] = {}
        self._expanded = 0

    def define(self, parser: ExpressionParser) -> None:
        """Reads one definition."""
        parser.expect("inline")
        name = parser.identifier("the name of the inline")
        if name.text in self.known:
            raise name.error(f"the inline {name} is defined twice")
        opening = parser.expect("(")
        parameters: list[str] = []
        while parser.token.text != ")" and (not parameters or parser.accept(",")):
            parameters.append(parser.identifier("the name of a parameter, without a type").text)
        parser.close(")", opening)
        body = parser.enclosed("{", "}")
        size = sum(self.known[token.text].size if token.text in self.known else 1 for token in body)
        self.known[name.text] = _Inline(parameters, body, size)

    def expand(self, name: Token, bracketed: list[Token]) -> list[Token]:
        """The body for one use, with its braces."""
        parameters, body, size = self.known[name.text]
        arguments = _split_arguments(bracketed)
        if len(arguments) != len(parameters) or not all(arguments):
            given = sum(map(bool, arguments))
            raise name.error(f"{name} takes {len(parameters)} arguments, but is given {given}")
        actual = dict(zip(parameters, arguments, strict=True))
        self._expanded += sum(len(actual[t.text]) if t.text in actual else 1 for t in body)
        if max(self._expanded, size) > MAX_INLINED:
            raise name.error(f"inlines expand past the limit of {MAX_INLINED:,} tokens")
        return _substitute(body, actual)


def _split_arguments(bracketed: list[Token]) -> list[list[Token]]:
    arguments: list[list[Token]] = [[]]
    depth = 0
    for token in bracketed[1:-1]:
        depth += (token.text in ("(", "[")) - (token.text in (")", "]"))
        if token.text == "," and not depth:
            arguments.append([])
        else:
            arguments[-1].append(token)
    return arguments if arguments != [[]] else []


def _substitute(body: list[Token], actual: dict[str, list[Token]]) -> list[Token]:
    """The arguments go in as they are written, with no brackets round them, as in SPIN."""
    tokens: list[Token] = []
    for token in body:
        if token.text not in actual:
            tokens.append(token)
            continue
        for position, part in enumerate(actual[token.text]):
            gap = min(part.gap, SPACE) if position else token.gap
            tokens.append(Token(part.text, part.kind, token.line, token.column, gap, part.place))
    return tokens
