"""Rewrites a term to an equivalent, and usually smaller, formula in negation normal form.

The rules come from Etessami and Holzmann (CONCUR 2000), Somenzi and Bloem (CAV 2000), and Babiak
et al. (TACAS 2012). Each is written once and serves its dual too: the comments give the form
for OR, U and F. The rules are optional, so they are skipped past a depth or a budget of work.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import TYPE_CHECKING

from lazymc.ltl.implication import Implication
from lazymc.ltl.normal import AND, DUAL, NEXT, OR, RELEASE, UNTIL, Kind, Node, Table, evaluate
from lazymc.ltl.terms import BOUNDED, MATCHING, PAST, TRUE, Op, Term

if TYPE_CHECKING:
    from lazymc.ltl.past import History
    from lazymc.ltl.psl.matching import Matching

_DEPTH = 24
_WORK = 200_000
_PAIRWISE = 64
"""The most operands that are compared pairwise."""

_Signed = tuple[Term, bool]
_DISTRIBUTES_OVER = {UNTIL: OR, RELEASE: AND}
_FACTORS = {OR: UNTIL, AND: RELEASE}
_KINDS = {
    **dict.fromkeys([Op.AND, Op.TRUE], AND),
    **dict.fromkeys([Op.OR, Op.FALSE, Op.IMPLIES], OR),
    **dict.fromkeys([Op.EVENTUALLY, Op.UNTIL, Op.STRONG_RELEASE], UNTIL),
    **dict.fromkeys([Op.ALWAYS, Op.RELEASE, Op.WEAK_UNTIL], RELEASE),
    Op.NEXT: NEXT,
}


class Rewriter:
    """Builds nodes in a table, simplifying as it goes."""

    def __init__(self, atoms: Sequence[str]) -> None:
        self.table = Table()
        self.history: History | None = None
        self.matching: Matching | None = None
        """Each is made when a term first needs it."""
        self._implies = Implication()
        self._atoms = {text: index for index, text in enumerate(atoms)}
        self._built: dict[tuple[Kind, tuple[Node, ...]], Node] = {}
        self._depth = 0
        self._work = 0

    def convert(self, term: Term) -> Node:
        return evaluate((term, True), self._convert, {})

    def _convert(self, signed: _Signed) -> Generator[_Signed, Node, Node]:
        term, positive = signed
        if term.op is Op.ATOM:
            return self.table.literal(self._atoms[term.text], positive)
        if term.op is Op.NOT:
            return (yield term.args[0], not positive)
        if term.op in (Op.EQUIV, Op.XOR):
            return (yield from self._parity(*_xor_operands(signed)))
        if term.op in PAST:
            from lazymc.ltl.past import History

            self.history = self.history or History(self.table, len(self._atoms), self.build)
            return (yield from self.history.convert(signed))
        if term.op in BOUNDED or term.op in MATCHING:
            from lazymc.ltl.psl.matching import Matching

            self.matching = self.matching or Matching(self.table)
            return (yield from self.matching.convert(signed))
        kind = _kind(signed)
        args = []
        for operand in _operands(signed):
            args.append((yield operand))
        if term.op in (Op.EVENTUALLY, Op.ALWAYS):
            return self.unary(kind, args[0])
        if term.op in (Op.WEAK_UNTIL, Op.STRONG_RELEASE):
            # a M b = b U (a & b)
            return self.build(kind, args[1], self.build(DUAL[_DISTRIBUTES_OVER[kind]], *args))
        return self.build(kind, *args)

    def _parity(self, terms: list[Term], odd: bool) -> Generator[_Signed, Node, Node]:
        """That an odd number of `terms` hold, or an even number, as a balanced tree."""
        if not terms:
            return self.table.false if odd else self.table.true
        known: dict[tuple[int, int, bool], Node] = {}

        def between(start: int, end: int, odd: bool) -> Generator[_Signed, Node, Node]:
            if end - start == 1:
                return (yield terms[start], odd)
            if (start, end, odd) not in known:
                middle, cases = (start + end) // 2, []
                for first in (True, False):
                    left = yield from between(start, middle, first)
                    right = yield from between(middle, end, first != odd)
                    cases.append(self.build(AND, left, right))
                known[start, end, odd] = self.build(OR, *cases)
            return known[start, end, odd]

        return (yield from between(0, len(terms), odd))

    def unary(self, kind: Kind, node: Node) -> Node:
        """F for UNTIL, G for RELEASE."""
        return self.build(kind, self._unit(DUAL[_DISTRIBUTES_OVER[kind]]), node)

    def build(self, kind: Kind, *args: Node) -> Node:
        if node := self._built.get((kind, args)):
            return node
        self._work += len(args)
        if self._depth > _DEPTH or self._work > _WORK:
            return self.table.make(kind, *args)
        self._depth += 1
        if kind is AND or kind is OR:
            node = self._junction(kind, args)
        elif kind is NEXT:
            node = self._next(args[0])
        else:
            node = self._binary(kind, *args)
        self._depth -= 1
        self._built[kind, args] = node
        return node

    def _unit(self, kind: Kind) -> Node:
        return self.table.true if kind is AND else self.table.false

    def _subsumes(self, junction: Kind, x: Node, y: Node) -> bool:
        """Whether `x | y`, for OR, is just `x`."""
        return self._implies(y, x) if junction is OR else self._implies(x, y)

    def _complementary(self, junction: Kind, x: Node, y: Node) -> bool:
        """Whether `x | y`, for OR, is true."""
        if not x.atoms & y.atoms or self._implies.exhausted:
            return False
        return self._subsumes(junction, x, self.table.negation(y))

    def _junction(self, kind: Kind, args: Sequence[Node]) -> Node:
        parts = list(dict.fromkeys(part for arg in args for part in arg.parts(kind)))
        self._work += len(parts)
        zero = self._unit(DUAL[kind])
        if zero in parts:
            return zero
        if len(parts) <= _PAIRWISE:
            for part in parts[:]:
                others = [other for other in parts if other is not part]
                if any(self._complementary(kind, other, part) for other in others):
                    return zero
                if any(self._subsumes(kind, other, part) for other in others):
                    parts = others
        merged = self._factor(kind, parts)
        if len(merged) < len(parts):
            return self.build(kind, *merged)
        return self.table.make(kind, *parts)

    def _factor(self, kind: Kind, parts: list[Node]) -> list[Node]:
        """Factors out operators that operands share, since one obligation branches less."""
        until, release = _FACTORS[kind], DUAL[_FACTORS[kind]]

        def last(group: list[Node]) -> Node:
            return self.build(kind, *(node.args[-1] for node in group))

        def first(group: list[Node]) -> Node:
            return self.build(kind, *(node.args[0] for node in group))

        # G F a | G F b = G (F a | F b)
        parts = _merge(
            parts,
            lambda node: node.is_unary(release) and node.args[1].absorbs(until),
            lambda group: self.unary(release, last(group)),
        )
        # (a U b) | (a U c) = a U (b | c). Conjunctions are cheap, and lifting needs them apart.
        parts = _merge(
            parts,
            lambda node: (
                node.kind is until and (kind is OR or not node.args[1].temporal) and node.args[0]
            ),
            lambda group: self.build(until, group[0].args[0], last(group)),
        )
        # (a R c) | (b R c) = (a | b) R c
        parts = _merge(
            parts,
            lambda node: node.kind is release and node.args[1],
            lambda group: self.build(release, first(group), group[0].args[1]),
        )
        # X a | X b = X (a | b)
        parts = _merge(
            parts, lambda node: node.kind is NEXT, lambda group: self.build(NEXT, last(group))
        )
        # (a U b) | G a = b R (a | b)
        forever = {node.args[1]: node for node in parts if node.is_unary(release)}
        for node in parts:
            if node.kind is until and node.args[0] in forever:
                weak = self.build(release, node.args[1], self.build(kind, *node.args))
                return [weak, *(p for p in parts if p not in (node, forever[node.args[0]]))]
        return parts

    def _next(self, node: Node) -> Node:
        if node.suspendable:
            return node
        if node.kind is AND or node.kind is OR:
            suspendable, rest = _split(node.args, lambda part: part.suspendable)
            if suspendable:
                later = self.build(NEXT, self.build(node.kind, *rest))
                return self.build(node.kind, later, *suspendable)
        return self.table.make(NEXT, node)

    def _binary(self, kind: Kind, left: Node, right: Node) -> Node:
        junction = _DISTRIBUTES_OVER[kind]
        if right.absorbs(kind) or self._subsumes(junction, right, left):
            return right
        if left is self._unit(DUAL[junction]):
            return self._unary(kind, right) or self.table.make(kind, left, right)
        if self._complementary(junction, right, left):
            return self.unary(kind, right)
        if right.kind is kind and self._subsumes(junction, right.args[0], left):
            return right  # a U (a U b) = a U b
        if right.kind is kind and self._subsumes(junction, left, right.args[0]):
            return self.build(kind, left, right.args[1])
        if left.kind is kind and left.args[1] is right:
            return left  # (a U b) U b = a U b
        if left.kind is NEXT and right.kind is NEXT:
            return self.build(NEXT, self.build(kind, left.args[0], right.args[0]))
        # a U (b | F c) = (a U b) | F c, and a U (b & G F c) = (a U b) & G F c
        if right.kind is AND or right.kind is OR:
            outer, rest = _split(
                right.args, lambda p: p.absorbs(kind) if right.kind is junction else p.suspendable
            )
            if outer:
                inner = self.build(kind, left, self.build(right.kind, *rest))
                return self.build(right.kind, inner, *outer)
        return self.table.make(kind, left, right)

    def _unary(self, kind: Kind, node: Node) -> Node | None:
        """F of `node`, if a rule applies."""
        junction, dual = _DISTRIBUTES_OVER[kind], DUAL[kind]
        if node.kind is kind:
            return self.unary(kind, node.args[1])  # F (a U b) = F b
        if node.kind is NEXT:
            return self.build(NEXT, self.unary(kind, node.args[0]))
        if node.is_unary(dual):
            return self._limit(kind, node.args[1])
        if node.kind is dual:
            # F (a R b) = F (a & b) | F G b
            released = self.unary(kind, self.build(DUAL[junction], *node.args))
            forever = self.unary(kind, self.unary(dual, node.args[1]))
            return self.build(junction, released, forever)
        if node.kind is junction and node.temporal:
            plain, temporal = _split(node.args, lambda part: not part.temporal)
            parts = [self.unary(kind, part) for part in (self.build(junction, *plain), *temporal)]
            if kind is RELEASE or not all(part.is_unary(kind) for part in parts[1:]):
                return self.build(junction, *parts)
            # They would only be factored again; but each may have lost an operator.
            inner = self.build(junction, *(p.args[1] if p.is_unary(kind) else p for p in parts))
            return None if inner is node else self.unary(kind, inner)
        if node.kind is DUAL[junction]:
            suspendable, rest = _split(node.args, lambda part: part.suspendable)
            if suspendable:
                inner = self.unary(kind, self.build(node.kind, *rest))
                return self.build(node.kind, inner, *suspendable)
        return None

    def _limit(self, kind: Kind, node: Node) -> Node | None:
        """F G of `node`, if a rule applies. Under F G, operands may be shifted in time."""
        if node.kind is not AND and node.kind is not OR:
            return None

        def limit(part: Node) -> Node:
            return self.unary(kind, self.unary(DUAL[kind], part))

        # F G (a | G b) = F G a | F G b, F G (a | F b) = F G a | G F b, F G (a & X b) = F G (a & b)
        separable = node.kind is not _DISTRIBUTES_OVER[kind]
        apart, rest = _split(
            node.args, lambda p: p.eventual or p.universal or (separable and p.kind is NEXT)
        )
        if not apart:
            return None
        return self.build(node.kind, limit(self.build(node.kind, *rest)), *map(limit, apart))


def _kind(signed: _Signed) -> Kind:
    kind = _KINDS[signed[0].op]
    return kind if signed[1] else DUAL[kind]


def _operands(signed: _Signed) -> list[_Signed]:
    """The operands of a term, with nested conjunctions or disjunctions flattened."""
    kind = _kind(signed)
    if kind is not AND and kind is not OR:
        return [(arg, signed[1]) for arg in signed[0].args]
    operands, seen, todo = [], set(), [signed]
    while todo:
        term, positive = item = todo.pop()
        if item in seen:
            continue
        if (term, not positive) in seen:
            return [(TRUE, kind is OR)]  # a | !a, seen before rewriting can disguise it
        seen.add(item)
        if term.op is Op.NOT:
            todo.append((term.args[0], not positive))
        elif term.op in _KINDS and _kind(item) is kind:
            todo += [(arg, positive) for arg in reversed(term.args)]
            if term.op is Op.IMPLIES:
                todo[-1] = (term.args[0], not positive)
        else:
            operands.append(item)
    return operands


def _xor_operands(signed: _Signed) -> tuple[list[Term], bool]:
    """The operands of a chain of xor and `<->`, and whether an odd number of them must hold.

    Equal operands cancel in pairs.
    """
    counts: Counter[Term] = Counter()
    todo, odd = [signed[0]], signed[1]
    while todo:
        term = todo.pop()
        if term.op in (Op.XOR, Op.EQUIV, Op.NOT):
            odd ^= term.op is not Op.XOR
            todo += reversed(term.args)
        else:
            counts[term] += 1
    return [term for term, count in counts.items() if count % 2], odd


def _split(nodes: Sequence[Node], test: Callable[[Node], bool]) -> tuple[list[Node], list[Node]]:
    return [node for node in nodes if test(node)], [node for node in nodes if not test(node)]


def _merge(
    nodes: Iterable[Node], key: Callable[[Node], object], join: Callable[[list[Node]], Node]
) -> list[Node]:
    """Joins each group of nodes with the same key, unless that key is False."""
    groups: dict[object, list[Node]] = {}
    for node in nodes:
        groups.setdefault(key(node) or (node,), []).append(node)
    return [join(group) if len(group) > 1 else group[0] for group in groups.values()]
