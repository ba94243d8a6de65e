"""Sets of obligations as ints, and the smallest set that means the same as a given one.

A *way* to take a step is one int as well. Its low bits are *debts*: the marks that it withholds by
putting an until off, and the requests that it makes of Streett pairs. The bits above are the
obligations that it leaves. So fewer bits are always better, and two ways combine by `|`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from lazymc.automata.lifting import Pair
from lazymc.gid.acceptance import Acceptance
from lazymc.ltl.implication import Implication, Simulation
from lazymc.ltl.normal import AND, OR, RELEASE, UNTIL, Node, Table, arguments, below, bits

_COMPARED = 400
"""The most obligations, and the most ways, that are compared two by two."""


class Obligations:
    """Gives a debt to each until and pair of `root`, and a bit to each obligation as it is met."""

    def __init__(self, table: Table, root: Node, pairs: Mapping[Node, Pair]) -> None:
        self.table = table
        self.pairs = pairs
        self.debts: dict[Node, int] = {}
        """For a pair: the debt of a request. That of a missing response is the next bit."""
        self.transient = 0
        """The debt shared by all untils that a run can start only finitely often."""
        nodes = below([root], self._inside)
        self.acceptance = self._assign_debts(nodes)
        self.width = self.acceptance.width
        self.debt_bits = (1 << self.width) - 1
        self._granted = self.acceptance.inf | sum(answer for _, answer in self.acceptance.pairs)
        self._nodes: list[Node] = []
        self._sets: dict[Node, int] = {}
        self._simulates = Simulation(self.debts, pairs)
        self._implies = Implication()
        self._compared: list[Node] = []
        self._weaker: dict[int, int] = {}
        self._clashes: dict[int, int] = {}
        self._related = 0
        self._implied_inside: dict[Node, int] = {}
        self._relate_chains(nodes)

    def _inside(self, node: Node) -> Iterable[Node]:
        return () if node in self.pairs else arguments(node)

    def _assign_debts(self, nodes: list[Node]) -> Acceptance:
        repeated = [node.args[1] for node in nodes if node.kind is RELEASE]
        recurring = set(below(repeated, self._inside))
        inf, pairs, debt = 0, [], 1
        for node in nodes:
            if node in self.pairs:
                self.debts[node] = debt
                pairs.append((debt, debt << 1))
                debt <<= 2
            elif node.kind is UNTIL and node not in recurring and self.transient:
                self.debts[node] = self.transient
            elif node.kind is UNTIL:
                self.debts[node] = debt
                self.transient |= 0 if node in recurring else debt
                inf |= debt
                debt <<= 1
        return Acceptance(inf, tuple(pairs))

    def _relate_chains(self, nodes: list[Node]) -> None:
        """Orders the links of chains such as `a U (b U (c U d))`, however long they are.

        `b` implies `a U b` and `a W b`, while `a R b` and `a M b` imply `b`, each by a direct
        simulation. The closure takes one pass each way; comparing two by two would be quadratic.
        """
        inward, outward = [], []
        for node in nodes:
            if node.kind is UNTIL or node.kind is RELEASE:
                left, right = node.args
                # `a M b` is `b U (a & b)`, and `a W b` is `b R (a | b)`.
                derived = left in right.parts(AND if node.kind is UNTIL else OR)
                inner = left if derived else right
                if inner.kind is node.kind and node not in self.pairs and inner not in self.pairs:
                    if derived == (node.kind is UNTIL):
                        inward.append((node, inner))
                    else:
                        outward.append((inner, node))
        implied_outside: dict[Node, int] = {}
        for implied, links in ((self._implied_inside, inward), (implied_outside, outward[::-1])):
            for x, y in links:
                implied[x] = implied.get(x, 0) | self.of(y) | implied.get(y, 0)
                self._record(self._weaker, self.of(x), implied[x])

    def keeping(self, node: Node, way: int) -> int:
        """`way` with the until or release `node`, less the links inside that it takes care of."""
        return way & ~self._implied_inside.get(node, 0) | self.of(node)

    def marks(self, way: int) -> int:
        return way & self.debt_bits ^ self._granted

    def nodes(self, way: int) -> list[Node]:
        return [self._nodes[position] for position in bits(way >> self.width)]

    def of(self, node: Node, *, compare: bool = True) -> int:
        """The set of the conjuncts of `node`."""
        if node not in self._sets:
            found = 0
            for part in below([node], lambda part: part.args if part.kind is AND else ()):
                if part.kind is not AND:
                    found |= self._sets.get(part) or self._add(part, compare)
            self._sets[node] = found
        return self._sets[node]

    def _add(self, node: Node, compare: bool) -> int:
        bit = 1 << self.width + len(self._nodes)
        self._nodes.append(node)
        self._sets[node] = bit
        if compare and len(self._compared) < _COMPARED:
            for other in self._compared:
                if other.atoms & node.atoms:
                    self._relate(node, other)
                    self._relate(other, node)
            self._compared.append(node)
        return bit

    def _relate(self, x: Node, y: Node) -> None:
        if self._simulates(x, y):
            self._record(self._weaker, self._sets[x], self._sets[y])
        elif not self._implies.exhausted and self._implies(x, self.table.negation(y)):
            self._record(self._clashes, self._sets[x], self._sets[y])

    def _record(self, relation: dict[int, int], bit: int, others: int) -> None:
        position = bit.bit_length() - 1
        relation[position] = relation.get(position, 0) | others
        self._related |= bit

    def clash(self, way: int) -> int:
        """Two of its obligations that contradict each other, or 0 if none are known to."""
        for position in bits(way & self._related):
            if others := way & self._clashes.get(position, 0):
                return 1 << position | others & -others
        return 0

    def reduced(self, way: int) -> int | None:
        """Without the obligations that others take care of; None if two contradict each other."""
        if self.clash(way):
            return None
        for position in bits(way & self._related):
            if way >> position & 1:
                way &= ~self._weaker.get(position, 0)
        return way

    def best(self, ways: Iterable[int]) -> list[int]:
        """Those of `ways` that can go on, less any that another is as good as."""
        distinct = [way for way in dict.fromkeys(ways) if not self.clash(way)]
        if not 1 < len(distinct) <= _COMPARED:
            return distinct
        kept: dict[int, int] = {}
        for way in sorted(distinct, key=int.bit_count):
            covered = way
            for position in bits(way & self._related):
                covered |= self._weaker.get(position, 0)
            if all(other & ~covered for other in kept):
                kept = {other: its for other, its in kept.items() if way & ~its}
                kept[way] = covered
        return list(kept)
