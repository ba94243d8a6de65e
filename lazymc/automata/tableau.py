"""Enumerates the moves of a set of obligations when the letter is not known.

A depth-first tableau finds them one at a time, each with the propositional *guards* that the letter
must meet. Only literals are checked against each other, so a few guards may be unsatisfiable.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lazymc.automata.obligations import Obligations
from lazymc.ltl.normal import AND, LITERAL, NEXT, OR, UNTIL, Node

_YIELD_INTERVAL = 20
"""`branches` yields None each time that it has expanded this many nodes."""

_Stack = tuple[Node, "_Stack"] | None
"""A persistent stack, which branches can share."""


class Branch(NamedTuple):
    move: int
    guards: list[Node]


class _Partial(NamedTuple):
    todo: _Stack
    """The nodes that must hold now and are not yet expanded."""
    choices: _Stack = None
    """The nodes that must hold now and branch. They come last, when most atoms are known."""
    guards: _Stack = None
    move: int = 0
    assumed: int = 0
    """The nodes that hold now, a bit for each number."""
    true: int = 0
    false: int = 0


def branches(
    obligations: Obligations,
    nodes: Iterable[Node],
    assume: tuple[int, int] = (0, 0),
    *,
    skip_matches: bool = False,
) -> Iterator[Branch | None]:
    """Yields each branch, and None at intervals. `assume` has the true atoms, then the false.

    Streett pairs are kept as obligations, but make no promises. With `skip_matches`, a match is
    taken to hold: it may have exponentially many derivatives, which cannot be listed in pieces.
    """
    stack = [_Partial(_push(nodes, None), true=assume[0], false=assume[1])]
    work = 0
    while stack:
        todo, choices, guards, move, assumed, true, false = stack.pop()
        while todo and not true & false:
            node, todo = todo
            work += 1
            if work % _YIELD_INTERVAL == 0:
                yield None
            if assumed >> node.number & 1:
                continue
            assumed |= 1 << node.number
            if node.kind is AND:
                todo = _push(node.args, todo)
            elif not node.temporal:
                guards = (node, guards)
                if node.kind is LITERAL:
                    true |= node.atoms if node.positive else 0
                    false |= 0 if node.positive else node.atoms
            elif node.kind is NEXT or node in obligations.pairs:
                move |= obligations.deferred(node.args[0] if node.kind is NEXT else node)
            elif node.match:
                todo = todo if skip_matches else (obligations.unfolded(node), todo)
            else:
                choices = (node, choices)
                if node.kind is not OR and node.kind is not UNTIL:
                    todo = (node.args[1], todo)
        if true & false or obligations.conflict(move):
            continue
        if choices:
            node, choices = choices
            options = [
                (now, later)
                for now, later in _options(obligations, node)
                if not now or _value(now, true, false) is not False
            ]
            for now, later in options:
                met = not now or assumed >> now.number & 1 or _value(now, true, false)
                if met and not later & ~move:
                    options = [(now, later)]
                    break
            for now, later in reversed(options):
                todo = (now, None) if now else None
                stack.append(_Partial(todo, choices, guards, move | later, assumed, true, false))
        elif all(_value(guard, true, false) is not False for guard in _items(guards)):
            yield Branch(move, list(_items(guards)))


def _options(obligations: Obligations, node: Node) -> list[tuple[Node | None, int]]:
    """For each alternative of `node`: the formula that must hold now, and its move."""
    if node.kind is OR:
        plain = obligations.table.make(OR, *(arg for arg in node.args if not arg.temporal))
        return [(plain, 0), *((arg, 0) for arg in node.args if arg.temporal)]
    left, right = node.args
    if node.kind is UNTIL:
        return [(right, 0), (left, obligations.of(node) | obligations.promises[node])]
    return [(left, 0), (None, obligations.of(node))]


def _value(node: Node, true: int, false: int, depth: int = 3) -> bool | None:
    """The truth of `node` as far as the atoms known, and its top few levels, settle it."""
    if node.kind is LITERAL:
        return bool(node.atoms & true) == node.positive if node.atoms & (true | false) else None
    if (node.kind is not AND and node.kind is not OR) or not depth:
        return None
    values = {_value(arg, true, false, depth - 1) for arg in node.args}
    decisive = node.kind is OR
    return decisive if decisive in values else None if None in values else not decisive


def _push(nodes: Iterable[Node], stack: _Stack) -> _Stack:
    for node in nodes:
        stack = (node, stack)
    return stack


def _items(stack: _Stack) -> Iterator[Node]:
    while stack:
        node, stack = stack
        yield node
