"""Propositional formulas as the guards of symbolic derivatives."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from lazymc.ltl.normal import AND, LITERAL, OR, Node, Table

Cube = tuple[int, int]
"""The atoms that are true, and those that are false."""


class Guards:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.is_satisfiable = cache(self._is_satisfiable)

    def _is_satisfiable(self, node: Node) -> bool:
        """By cases, with unit propagation. A guard is as small as a condition in a SERE."""
        todo, tried = [node], set()
        while todo and (node := todo.pop()) is not self.table.true:
            if node not in tried:
                tried.add(node)
                todo += [self.table.restricted(node, *cube) for cube in _cases(node)]
        return node is self.table.true


def _cases(node: Node) -> Iterator[Cube]:
    literals = [part for part in node.parts(AND) if part.kind is LITERAL]
    if literals:
        true = sum(part.atoms for part in literals if part.positive)
        yield true, sum(part.atoms for part in literals if not part.positive) & ~true
    elif node.args:
        atom = node.atoms & -node.atoms
        yield from ((0, atom), (atom, 0))


class Guard(NamedTuple):
    node: Node
    guards: Guards

    def __and__(self, other: Guard) -> Guard:
        return Guard(self.guards.table.junction(AND, (self.node, other.node)), self.guards)

    def __or__(self, other: Guard) -> Guard:
        return Guard(self.guards.table.junction(OR, (self.node, other.node)), self.guards)

    def __invert__(self) -> Guard:
        return Guard(self.guards.table.negation(self.node), self.guards)

    def __bool__(self) -> bool:
        return self.guards.is_satisfiable(self.node)
