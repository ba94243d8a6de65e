"""Replaces the past operators by history variables: atoms that no model has.

    G (grant -> Y req)        G (grant -> h)  &  !h  &  G (req | X !h)

In negation normal form a past formula is only ever wanted true. So it is enough that its variable
be false wherever the formula is, which a *monitor* sees to. The result is satisfiable on a word,
for some values of the variables, exactly if the formula holds on it. The best value of a variable
is true, unless the last step has left the obligation `!h`. A monitor of a formula that looks only
backwards is then deterministic; one with a future operator inside may take that on, or leave `!h`.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import NamedTuple

from lazymc.ltl.normal import AND, DUAL, NEXT, OR, RELEASE, UNTIL, Node, Table, bits
from lazymc.ltl.terms import Op, Term

_Signed = tuple[Term, bool]


class Variable(NamedTuple):
    monitor: Node
    is_false: Node
    """The literal `!h`."""
    starts_true: bool


class History:
    def __init__(self, table: Table, atoms: int, build: Callable[..., Node]) -> None:
        """The variables are numbered after the formula's own `atoms`."""
        self.variables: dict[int, Variable] = {}
        """By the number of the atom."""
        self.mask = 0
        """A bit for each of these numbers."""
        self._table = table
        self._first = atoms
        self._build = build
        self._literals: dict[tuple[Node, bool], Node] = {}
        self._recursive: dict[tuple[bool, Node, Node], Node] = {}
        self._lasting: set[tuple[bool, Node]] = set()

    def convert(self, signed: _Signed) -> Generator[_Signed, Node, Node]:
        term, positive = signed
        args = []
        for arg in term.args:
            args.append((yield arg, positive))
        weak = (term.op in (Op.WEAK_YESTERDAY, Op.HISTORICALLY, Op.TRIGGERED)) == positive
        true, false = self._table.true, self._table.false
        if term.op not in (Op.YESTERDAY, Op.WEAK_YESTERDAY):
            left = args[0] if args[1:] else false if weak else true
            return self._since(left, args[-1], weak=weak)
        if args[0] is (true if weak else false):
            return args[0]
        return self._literals.get((args[0], weak)) or self._add(args[0], weak=weak)

    def _since(self, left: Node, right: Node, *, weak: bool) -> Node:
        """`a S b` is `b | a & Y (a S b)`. If `weak`, it is the dual: `a T b`."""
        outer = AND if weak else OR
        # `a S b` is just `b` if that stays true once it is, as `G c` and `O c` do.
        if right.absorbs(UNTIL if weak else RELEASE) or (weak, right) in self._lasting:
            return right
        if (weak, left, right) not in self._recursive:
            earlier = self._build(DUAL[outer], left, self._next_literal())
            now = self._recursive[weak, left, right] = self._build(outer, right, earlier)
            self._add(now, weak=weak)
            if left is self._table.make(DUAL[outer]):
                self._lasting.add((weak, now))
        return self._recursive[weak, left, right]

    def _next_literal(self) -> Node:
        return self._table.literal(self._first + len(self.variables), True)

    def _add(self, node: Node, *, weak: bool) -> Node:
        """A variable for `Y node`, or for `Z node`. Rewriting could hide its `!h` in a choice."""
        table, literal = self._table, self._next_literal()
        is_false = table.negation(literal)
        monitor = table.make(RELEASE, table.false, table.make(OR, node, table.make(NEXT, is_false)))
        self.variables[self._first + len(self.variables)] = Variable(monitor, is_false, weak)
        self.mask |= literal.atoms
        self._literals.setdefault((node, weak), literal)
        return literal

    def needed_by(self, atoms: int) -> int:
        """The variables among `atoms`, and those that their monitors read."""
        needed = fresh = atoms & self.mask
        while fresh:
            for number in list(bits(fresh)):
                atoms |= self.variables[number].monitor.atoms
            fresh = atoms & self.mask & ~needed
            needed |= fresh
        return needed

    def monitored(self, root: Node) -> Node:
        parts = [root]
        for number in bits(self.needed_by(root.atoms)):
            monitor, is_false, starts_true = self.variables[number]
            parts += [monitor] if starts_true else [monitor, is_false]
        return self._table.make(AND, *parts)
