"""SMT-LIB's concrete syntax: s-expressions and string literals."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

END_OF_ALPHABET = 0x30000

_TOKEN = re.compile(r'\s+|;[^\n]*|(?P<token>[()]|"(?:[^"]+|"")*+"|\|[^|]*\||[^\s()";|]+|["|])')
_ESCAPE = re.compile(r'\\u(?:([0-9a-fA-F]{4})|\{([0-2]?[0-9a-fA-F]{1,4})\})|""')
_SIMPLE_SYMBOL = re.compile(r"(?!\d)[\w~!@$%^&*+=<>.?/-]+", re.ASCII)


@dataclass(eq=False, repr=False, slots=True)
class Expr:
    """A token, or a list, whose token is "("."""

    token: str
    offset: int
    items: list[Expr] = field(default_factory=list)

    @property
    def is_list(self) -> bool:
        return self.token == "("

    @property
    def symbol(self) -> str:
        return self.token[1:-1] if self.token.startswith("|") else self.token

    @property
    def head(self) -> str:
        return self.items[0].symbol if self.items else ""


class ScriptError(Exception):
    """Bad input at `expr`. `solve`, which has the text, turns it into an `InputError`."""

    def __init__(self, expr: Expr, cause: str, remedy: str = "") -> None:
        self.expr, self.cause, self.remedy = expr, cause, remedy


def read(text: str) -> list[Expr]:
    lists = [Expr("(", 0)]
    for found in _TOKEN.finditer(text):
        if not found["token"]:
            continue
        expr = Expr(found["token"], found.start())
        if expr.token in ('"', "|"):
            remedy = f"add a second {expr.token}"
            raise ScriptError(expr, f"this {expr.token} is never closed", remedy)
        if expr.token != ")":
            lists[-1].items.append(expr)
            lists += [expr] * expr.is_list
        elif len(lists) == 1:
            raise ScriptError(expr, "this ')' closes nothing", "remove it")
        else:
            lists.pop()
    if len(lists) > 1:
        raise ScriptError(lists[1], "this '(' is never closed", "add the missing ')'")
    return lists[0].items


def unquote(expr: Expr) -> str:
    def character(escape: re.Match[str]) -> str:
        return '"' if escape[0] == '""' else chr(int(escape[1] or escape[2], 16))

    text = _ESCAPE.sub(character, expr.token[1:-1])
    if text and ord(max(text)) >= END_OF_ALPHABET:
        raise ScriptError(expr, "this string has a character beyond SMT-LIB's, which end at 2FFFF")
    return text


def quote(text: str) -> str:
    plain = (c if " " <= c <= "~" and c != "\\" else f"\\u{{{ord(c):x}}}" for c in text)
    return '"' + "".join(plain).replace('"', '""') + '"'


def quote_symbol(name: str) -> str:
    return name if _SIMPLE_SYMBOL.fullmatch(name) else f"|{name}|"
