"""Sets of obligations as bit sets, and their simplification by subsumption.

A *move* is one outgoing transition without its letter, and is an int as well. Its low bits are
*promises*, as in Couvreur's translation: one for each until that it postpones, and one for each
request or missing response of a Streett pair. The bits above are the obligations that it leaves for
the next step. So a move subsumes any with more bits, and `|` conjoins two moves.

An attempt to match may loop through several expressions, while new attempts join it at each step.
So no promise for one node can tell whether each strong match ends. One promise serves them all, by
the breakpoint construction of Miyano and Hayashi (1984): a move makes it if it leaves an *owed*
match. A move that leaves none is a *breakpoint*, at which all the strong matches become owed.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING

from lazymc.automata.lifting import Pair
from lazymc.gid.acceptance import Acceptance
from lazymc.ltl.implication import Implication, Simulation
from lazymc.ltl.normal import AND, EVERY, OR, RELEASE, SOME, UNTIL, Node, Table, bits, reachable

if TYPE_CHECKING:
    from lazymc.ltl.psl.matching import Matching

_COMPARED = 400
"""The most obligations, and the most moves, that are compared pairwise."""


class Obligations:
    """Gives a promise bit to each until and pair of `root`, and a bit to each new obligation."""

    def __init__(
        self, table: Table, root: Node, pairs: Mapping[Node, Pair], matching: Matching | None
    ) -> None:
        self.table = table
        self._matching = matching
        self.pairs = pairs
        self.promises: dict[Node, int] = {}
        """For a pair, this is the bit of a request. The next bit is that of a missing response."""
        self.transient = 0
        """The promise shared by all untils that a run can start only finitely often."""
        self._owing = 0
        """The promise of a move that leaves an owed match."""
        self.exposed = 0
        """The obligations that a state must show, and so may not be part of a delayed choice."""
        self._unowed = 0
        self._counters: dict[int, tuple[Hashable, float]] = {}
        self._counting = 0
        nodes = reachable([root], self._inside)
        self.acceptance = self._assign_promises(nodes)
        self._restarted = self._restarted_matches(nodes) if matching else set()
        self.width = self.acceptance.width
        self.promise_bits = (1 << self.width) - 1
        self._default_marks = self.acceptance.inf | sum(pair[1] for pair in self.acceptance.pairs)
        self._nodes: list[Node] = []
        self._sets: dict[Node, int] = {}
        self._simulates = Simulation(self.promises, pairs)
        self._implies = Implication()
        self._compared: list[Node] = []
        self._weaker: dict[int, int] = {}
        self._conflicts: dict[int, int] = {}
        self._related = 0
        self._implied_inside: dict[Node, int] = {}
        self._relate_chains(nodes)

    def _inside(self, node: Node) -> Iterable[Node]:
        return () if node in self.pairs else node.args

    def _assign_promises(self, nodes: list[Node]) -> Acceptance:
        repeated = [node.args[-1] for node in nodes if node.kind is RELEASE or node.kind is EVERY]
        recurring = set(reachable(repeated, self._inside))
        inf, pairs, promise = 0, [], 1
        for node in nodes:
            if node in self.pairs:
                self.promises[node] = promise
                pairs.append((promise, promise << 1))
                promise <<= 2
            elif node.kind is UNTIL and node not in recurring and self.transient:
                self.promises[node] = self.transient
            elif node.kind is UNTIL:
                self.promises[node] = promise
                self.transient |= 0 if node in recurring else promise
                inf |= promise
                promise <<= 1
        if any(map(_must_end, nodes)):
            self._owing = promise
        return Acceptance(inf | self._owing, tuple(pairs))

    def _restarted_matches(self, nodes: list[Node]) -> set[tuple[object, ...]]:
        """What the derivatives of each SOME share, if several attempts may be under way at once."""
        repeated = [node.args[0] for node in nodes if node.kind is UNTIL or node.kind is EVERY]
        repeated += [node.args[1] for node in nodes if node.kind is RELEASE]
        inside = reachable(repeated, self._inside)
        return {(SOME, n.match.atoms, *n.args) for n in inside if n.match and n.kind is SOME}

    def _relate_chains(self, nodes: list[Node]) -> None:
        """Orders the links of chains such as `a U (b U (c U d))`, however long they are.

        `b` implies `a U b` and `a W b`, while `a R b` and `a M b` imply `b`, each by a direct
        simulation. The closure takes two passes; comparing pairwise would be quadratic.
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

    def keeping(self, node: Node, move: int) -> int:
        """Adds the until or release `node` to `move`, and drops the inner links it subsumes."""
        return move & ~self._implied_inside.get(node, 0) | self.of(node)

    def deferred(self, node: Node) -> int:
        """The move of `X node`."""
        return self.of(node) | (self._owing if node.match and node.match.owed else 0)

    def unfolded(self, node: Node, letter: int | None = None) -> Node:
        """The choices of a match that is started again and again would multiply, so there the
        letters that follow are left to make them."""
        assert self._matching and node.match
        if letter is None:
            return self._matching.unfolded(node)
        undivided = (node.kind, node.match.atoms, *node.args) in self._restarted
        return self._matching.unfolded_on(node, letter, undivided=undivided)

    def with_breakpoint(self, move: int) -> int:
        if move & self._owing or not (self._matching and move & self._unowed):
            return move
        for node in self.nodes(move & self._unowed):
            move = move & ~self.of(node) | self.of(self._matching.owed(node))
        return move

    def marks(self, move: int) -> int:
        return move & self.promise_bits ^ self._default_marks

    def nodes(self, move: int) -> list[Node]:
        return [self._nodes[position] for position in bits(move >> self.width)]

    def of(self, node: Node, *, compare: bool = True) -> int:
        """The set of the conjuncts of `node`."""
        if node not in self._sets:
            found = 0
            for part in reachable([node], lambda part: part.args if part.kind is AND else ()):
                if part.kind is not AND:
                    found |= self._sets.get(part) or self._add(part, compare)
            self._sets[node] = found
        return self._sets[node]

    def _add(self, node: Node, compare: bool) -> int:
        bit = 1 << self.width + len(self._nodes)
        self._nodes.append(node)
        self._sets[node] = bit
        if node.match:
            self._add_match(node, bit)
        elif compare and len(self._compared) < _COMPARED:
            for other in self._compared:
                if other.atoms & node.atoms:
                    self._relate(node, other)
                    self._relate(other, node)
            self._compared.append(node)
        return bit

    def _add_match(self, node: Node, bit: int) -> None:
        assert self._matching and node.match
        if counter := self._matching.counter(node):
            self._counters[bit.bit_length() - 1] = counter
            self._counting |= bit
        if _must_end(node):
            self.exposed |= bit
            if not node.match.owed:
                self._unowed |= bit
                self._record(self._weaker, self.of(self._matching.owed(node)), bit)

    def _outcounted(self, move: int, among: int) -> int:
        """The counters in `among` that a stronger one in `move` implies."""
        if (counting := (move | among) & self._counting).bit_count() < 2:
            return 0
        strongest: dict[Hashable, float] = {}
        for key, strength in map(self._counters.__getitem__, bits(move & counting)):
            strongest[key] = max(strength, strongest.get(key, strength))
        found = 0
        for position in bits(among & counting):
            key, strength = self._counters[position]
            found |= (strength < strongest.get(key, strength)) << position
        return found

    def _relate(self, x: Node, y: Node) -> None:
        if self._simulates(x, y):
            self._record(self._weaker, self._sets[x], self._sets[y])
        elif not self._implies.exhausted and self._implies(x, self.table.negation(y)):
            self._record(self._conflicts, self._sets[x], self._sets[y])

    def _record(self, relation: dict[int, int], bit: int, others: int) -> None:
        position = bit.bit_length() - 1
        relation[position] = relation.get(position, 0) | others
        self._related |= bit

    def conflict(self, move: int) -> int:
        """Two obligations of `move` that contradict each other, or 0 if none are known to."""
        for position in bits(move & self._related):
            if others := move & self._conflicts.get(position, 0):
                return 1 << position | others & -others
        return 0

    def reduced(self, move: int) -> int | None:
        """`move` without its subsumed obligations; None if two contradict each other."""
        if self.conflict(move):
            return None
        for position in bits(move & self._related):
            if move >> position & 1:
                move &= ~self._weaker.get(position, 0)
        return move & ~self._outcounted(move, move) if self._counting else move

    def best(self, moves: Iterable[int]) -> list[int]:
        """Those of `moves` that are free of conflicts and that no other one subsumes."""
        distinct = [move for move in dict.fromkeys(moves) if not self.conflict(move)]
        if not 1 < len(distinct) <= _COMPARED:
            return distinct
        kept: dict[int, int] = {}
        every = reduce(or_, distinct) & self._counting
        for move in sorted(distinct, key=int.bit_count):
            covered = move | self._outcounted(move, every) if every else move
            for position in bits(move & self._related):
                covered |= self._weaker.get(position, 0)
            if all(other & ~covered for other in kept):
                kept = {other: its for other, its in kept.items() if move & ~its}
                kept[move] = covered
        return list(kept)


def _must_end(node: Node) -> bool:
    return node.match is not None and node.match.strong and not node.match.is_bounded
