"""Rewrites `for` and `select` to the loops and choices that take the same steps in SPIN.

`for (i : 1 .. n) { S }` becomes `i = 1; do :: i <= n -> S; i++ :: else -> break od`.
"""

from __future__ import annotations

from lazymc.promela.syntax.tokens import Source
from lazymc.promela.syntax.tree import (
    Basic,
    Block,
    Choice,
    Declaration,
    Expression,
    ForEach,
    Jump,
    Name,
    Number,
    Operation,
    Statement,
)

WIDEST_CHOICE = 32
"""A `select` between two numerals at most this far apart is one step; any other counts up."""


def increment(source: Source, variable: Name, sign: str = "+") -> Basic:
    token = variable.token
    value = Operation(token, sign, (variable, Number(token, 1)))
    return Basic(source, token, "=", (variable, value))


def count_up(
    source: Source, variable: Name, low: Expression, high: Expression, body: Block
) -> Block:
    start = Basic(_part(source, "start"), variable.token, "=", (variable, low))
    return Block(source, "spliced", (start, _while(source, variable, "<=", high, (body,))))


def rotate_channel(loop: ForEach, depth: int) -> Block:
    """Takes each message from the front, puts it at the back, and runs the body on it."""
    source, message, channel, body = loop
    token = message.token
    counter = Name(token._replace(text=f"(passes {depth + 1})"))
    declaration = Declaration(_part(source, "start"), token._replace(text="byte"), counter.token)
    rotation = (
        Basic(_part(source, "receive"), token, "?", (channel, message)),
        Basic(_part(source, "send"), token, "!", (channel, message)),
    )
    length = Operation(token, "len", (channel,))
    passes = _while(source, counter, "<", length, (*rotation, body))
    return Block(source, "spliced", (declaration, passes))


def select(source: Source, variable: Name, low: Expression, high: Expression, plain: bool) -> Block:
    """`plain` says that it is written with a bare name and two numerals."""
    token = variable.token
    if plain and isinstance(low, Number) and isinstance(high, Number):
        if low.value > high.value:
            raise high.token.error("this range is empty", "put the lower bound first")
        if high.value - low.value <= WIDEST_CHOICE:
            values = range(low.value, high.value + 1)
            options = [(Basic(source, token, "=", (variable, Number(token, v))),) for v in values]
            return Block(source, "spliced", (Choice(source, False, tuple(options)),))
    start = Basic(_part(source, "start"), token, "=", (variable, low))
    below = Basic(_part(source, "go on"), token, "", (Operation(token, "<", (variable, high)),))
    go_on = (below, increment(_part(source, "next"), variable))
    stop = (Jump(_part(source, "stop"), token._replace(text="break")),)
    # The order shows only in a d_step, which takes the first option that it can.
    loop = Choice(source, True, (go_on, stop) if plain else (stop, go_on))
    return Block(source, "spliced", (start, loop))


def _while(
    source: Source, counter: Name, sign: str, bound: Expression, body: tuple[Statement, ...]
) -> Choice:
    token = counter.token
    test = Basic(_part(source, "go on"), token, "", (Operation(token, sign, (counter, bound)),))
    stop = _part(source, "stop")
    again = (test, *body, increment(_part(source, "next"), counter))
    leave = (Basic(stop, token, "else"), Jump(stop, token._replace(text="break")))
    return Choice(source, True, (again, leave))


def _part(source: Source, role: str) -> Source:
    return source._replace(text=f"{source.text} /* {role} */")
