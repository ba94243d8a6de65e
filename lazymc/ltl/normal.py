"""Formulas in negation normal form. The temporal operators are until, release, next and two that
match a regular expression.

Each automaton has a table of its own, whose nodes are numbered as they are made. So their order
depends on nothing but the formula, and every node comes after its arguments.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from enum import Enum
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple, TypeVar

if TYPE_CHECKING:
    from lazymc.regex.terms import Term as Expression

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


class Kind(Enum):
    """True is the empty AND and false the empty OR; `F a` is `true U a`, `G a` is `false R a`."""

    LITERAL = "literal"
    AND = "&"
    OR = "|"
    NEXT = "X"
    UNTIL = "U"
    RELEASE = "R"
    SOME = "<>->"
    """Its argument holds at the last step of some match that starts now."""
    EVERY = "[]->"


LITERAL, AND, OR, NEXT, UNTIL, RELEASE, SOME, EVERY = Kind
DUAL = {AND: OR, OR: AND, NEXT: NEXT, UNTIL: RELEASE, RELEASE: UNTIL, SOME: EVERY, EVERY: SOME}


class Match(NamedTuple):
    """What a SOME or an EVERY has beside its argument."""

    expression: Expression
    atoms: int
    strong: bool
    """Whether an attempt to match counts as false if it goes on for ever, or else as true."""
    owed: bool = False
    """Whether it stems from before the last breakpoint; see `automata.obligations`."""

    @property
    def is_bounded(self) -> bool:
        return self.expression.longest < float("inf")


class Node:
    """A formula, with its syntactic properties."""

    __slots__ = (
        "args",
        "atoms",
        "eventual",
        "has_next",
        "has_release",
        "has_until",
        "kind",
        "match",
        "now",
        "number",
        "positive",
        "temporal",
        "universal",
    )

    def __init__(
        self, number: int, kind: Kind, args: tuple[Node, ...], match: Match | None = None
    ) -> None:
        self.number = number
        self.kind = kind
        self.args = args
        self.match = match
        self.positive = True
        """A literal's sign."""
        self.atoms: int = 0
        """Its atoms, a bit for each."""
        self.now: int = 0
        """Its atoms that are not under a next: all that its derivative can depend on."""
        self.has_next: bool = kind is NEXT
        self.has_until: bool = kind is UNTIL
        self.has_release: bool = kind is RELEASE
        self.eventual: bool = kind is not LITERAL
        """Whether it is equivalent to F of itself."""
        self.universal: bool = kind is not LITERAL
        """Whether it is equivalent to G of itself."""
        for arg in args:
            self.atoms |= arg.atoms
            self.now |= 0 if kind is NEXT else arg.now
            self.has_next |= arg.has_next
            self.has_until |= arg.has_until
            self.has_release |= arg.has_release
            self.eventual &= arg.eventual
            self.universal &= arg.universal
        if kind is UNTIL or kind is RELEASE:
            self.eventual = args[1].eventual or self.is_unary(UNTIL)
            self.universal = args[1].universal or self.is_unary(RELEASE)
        elif match:
            self.atoms |= match.atoms
            self.now |= match.atoms
            self.eventual = self.universal = False
            self.has_next = True
            self.has_until |= match.strong and not match.is_bounded
            self.has_release |= not (match.strong or match.is_bounded)
        self.temporal: bool = self.has_next or self.has_until or self.has_release

    def is_unary(self, kind: Kind) -> bool:
        """Whether it is an F, for UNTIL, or a G, for RELEASE."""
        if self.kind is not kind:
            return False
        return self.args[0].kind is (AND if kind is UNTIL else OR) and not self.args[0].args

    def absorbs(self, kind: Kind) -> bool:
        """Whether it is unchanged by an F, for UNTIL, or by a G, for RELEASE."""
        return self.eventual if kind is UNTIL else self.universal

    @property
    def suspendable(self) -> bool:
        """Whether it has the same truth at every step of a run, as `G F a` has."""
        return self.eventual and self.universal

    def parts(self, kind: Kind) -> tuple[Node, ...]:
        """Its conjuncts, for AND, or its disjuncts, for OR."""
        return self.args if self.kind is kind else (self,)


by_number = attrgetter("number")


class Table:
    """Hash-conses nodes, without rewriting them."""

    def __init__(self) -> None:
        self._nodes: dict[object, Node] = {}
        self._negations: dict[Node, Node] = {}
        self.true = self.make(AND)
        self.false = self.make(OR)

    def literal(self, atom: int, positive: bool) -> Node:
        node = self._nodes.get((atom, positive))
        if node is None:
            node = self._nodes[atom, positive] = Node(len(self._nodes), LITERAL, ())
            node.positive = positive
            node.atoms = node.now = 1 << atom
        return node

    def make(self, kind: Kind, *args: Node) -> Node:
        if kind is AND or kind is OR:
            args = tuple(sorted(set(args), key=by_number))
            if len(args) == 1:
                return args[0]
        node = self._nodes.get((kind, args))
        if node is None:
            node = self._nodes[kind, args] = Node(len(self._nodes), kind, args)
        return node

    def matching(self, kind: Kind, match: Match, arg: Node) -> Node:
        node = self._nodes.get((kind, match, arg))
        if node is None:
            node = self._nodes[kind, match, arg] = Node(len(self._nodes), kind, (arg,), match)
        return node

    def junction(self, kind: Kind, args: Iterable[Node]) -> Node:
        """As `make`, for AND or OR, but flat and without constants."""
        parts = {part for arg in args for part in arg.parts(kind)}
        zero = self.false if kind is AND else self.true
        return zero if zero in parts else self.make(kind, *parts)

    def restricted(self, node: Node, true: int, false: int) -> Node:
        """A propositional node, once the atoms in `true` and `false` have those values."""

        def rule(part: Node) -> Generator[Node, Node, Node]:
            if not part.atoms & (true | false) and part.atoms:
                return part
            if part.kind is LITERAL:
                return self.true if bool(part.atoms & true) == part.positive else self.false
            args = []
            for arg in part.args:
                args.append((yield arg))
            return self.junction(part.kind, args)

        return evaluate(node, rule, {})

    def negation(self, node: Node) -> Node:
        return evaluate(node, self._negate, self._negations)

    def _negate(self, node: Node) -> Generator[Node, Node, Node]:
        if node.kind is LITERAL:
            return self.literal(node.atoms.bit_length() - 1, not node.positive)
        args = []
        for arg in node.args:
            args.append((yield arg))
        if match := node.match:
            dual = match._replace(strong=not match.strong, owed=False)
            return self.matching(DUAL[node.kind], dual, *args)
        return self.make(DUAL[node.kind], *args)


def evaluate(
    key: _Key, rule: Callable[[_Key], Generator[_Key, _Value, _Value]], known: dict[_Key, _Value]
) -> _Value:
    """Memoised recursion on the heap: `rule` yields each key that it needs, and is sent its value.

    No value may be None.
    """
    value = known.get(key)
    stack = [] if value is not None else [(key, rule(key))]
    while stack:
        try:
            needed = stack[-1][1].send(value)  # type: ignore[arg-type]
        except StopIteration as finished:
            value = known[stack.pop()[0]] = finished.value
        else:
            value = known.get(needed)
            if value is None:
                stack.append((needed, rule(needed)))
    return known[key]


def truth(node: Node, letter: int, known: dict[Node, bool]) -> bool:
    """The value of a propositional node on `letter`. `known` caches values for that letter."""

    def rule(part: Node) -> Generator[Node, bool, bool]:
        if part.kind is LITERAL:
            return bool(part.atoms & letter) == part.positive
        decisive = part.kind is OR
        for arg in part.args:
            if (yield arg) == decisive:
                return decisive
        return not decisive

    return evaluate(node, rule, known)


def bits(mask: int) -> Iterator[int]:
    """The positions of the ones in `mask`, from the lowest."""
    digits = bin(mask)[:1:-1]
    position = digits.find("1")
    while position >= 0:
        yield position
        position = digits.find("1", position + 1)


def reachable(
    roots: Iterable[Node], args: Callable[[Node], Iterable[Node]] = attrgetter("args")
) -> list[Node]:
    """`roots` and the nodes that `args` leads to from them, each after its arguments."""
    found = set(roots)
    todo = list(found)
    while todo:
        fresh = set(args(todo.pop())) - found
        found |= fresh
        todo += fresh
    return sorted(found, key=by_number)
