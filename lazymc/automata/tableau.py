"""The ways for a set of obligations to take a step when the letter is not known.

A depth-first tableau finds them one at a time, each with the propositional *guards* that the letter
must meet. Only literals are checked against each other, so a few guards may be unsatisfiable.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lazymc.automata.obligations import Obligations
from lazymc.ltl.normal import AND, LITERAL, NEXT, OR, UNTIL, Node

_PULSE = 20
"""The nodes expanded between two signs of life."""

_Chain = tuple[Node, "_Chain"] | None
"""A stack that branches can share."""


class Branch(NamedTuple):
    way: int
    guards: list[Node]


class _Partial(NamedTuple):
    todo: _Chain
    """What must hold now, and has not been looked at."""
    choices: _Chain = None
    """What must hold now, and can do so in several ways. Left till last, when most is known."""
    guards: _Chain = None
    way: int = 0
    assumed: int = 0
    """The nodes that hold now, a bit for each number."""
    true: int = 0
    false: int = 0


def branches(
    obligations: Obligations, nodes: Iterable[Node], assume: tuple[int, int] = (0, 0)
) -> Iterator[Branch | None]:
    """Yields None now and then. `assume` has atoms that are known to be true, and false.

    Pairs are kept as obligations, but never run into debt.
    """
    stack = [_Partial(_push(nodes, None), true=assume[0], false=assume[1])]
    work = 0
    while stack:
        todo, choices, guards, way, assumed, true, false = stack.pop()
        while todo and not true & false:
            node, todo = todo
            work += 1
            if work % _PULSE == 0:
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
                way |= obligations.of(node.args[0] if node.kind is NEXT else node)
            else:
                choices = (node, choices)
                if node.kind is not OR and node.kind is not UNTIL:
                    todo = (node.args[1], todo)
        if true & false or obligations.clash(way):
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
                if met and not later & ~way:
                    options = [(now, later)]
                    break
            stack += [
                _Partial(
                    (now, None) if now else None, choices, guards, way | later, assumed, true, false
                )
                for now, later in reversed(options)
            ]
        elif all(_value(guard, true, false) is not False for guard in _items(guards)):
            yield Branch(way, list(_items(guards)))


def _options(obligations: Obligations, node: Node) -> list[tuple[Node | None, int]]:
    """What each option needs now, and the way that it takes."""
    if node.kind is OR:
        plain = obligations.table.make(OR, *(arg for arg in node.args if not arg.temporal))
        return [(plain, 0), *((arg, 0) for arg in node.args if arg.temporal)]
    left, right = node.args
    if node.kind is UNTIL:
        return [(right, 0), (left, obligations.of(node) | obligations.debts[node])]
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


def _push(nodes: Iterable[Node], chain: _Chain) -> _Chain:
    for node in nodes:
        chain = (node, chain)
    return chain


def _items(chain: _Chain) -> Iterator[Node]:
    while chain:
        node, chain = chain
        yield node
