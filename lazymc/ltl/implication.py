"""Syntactic implication: a quick and incomplete test that one formula implies another.

The rules are those of Somenzi and Bloem, "Efficient Büchi Automata from LTL Formulae" (CAV 2000).
A yes is always right. A no may only mean that the test ran out of depth or of work.
"""

from __future__ import annotations

from collections.abc import Container, Mapping

from lazymc.ltl.normal import AND, NEXT, OR, RELEASE, UNTIL, Node

_DEPTH = 24
_WORK = 60_000


class Implication:
    def __init__(self) -> None:
        self._known: dict[tuple[Node, Node], bool] = {}
        self._depth = 0
        self._work = 0

    @property
    def exhausted(self) -> bool:
        return self._work > _WORK

    def __call__(self, x: Node, y: Node) -> bool:
        if x is y or (y.kind is AND and not y.args) or (x.kind is OR and not x.args):
            return True
        if not x.atoms & y.atoms:
            return False
        self._work += 1
        answer = self._known.get((x, y))
        if answer is None:
            if self._depth > _DEPTH or self._work > _WORK:
                return False
            self._depth += 1
            try:
                answer = self._known[x, y] = self._decide(x, y)
            finally:
                self._depth -= 1
        return answer

    def _decide(self, x: Node, y: Node) -> bool:
        if self._by_steps(x, y):
            return True
        if y.eventual and (x.kind is NEXT or x.kind is UNTIL) and self(x.args[-1], y):
            return True
        return x.universal and (y.kind is NEXT or y.kind is RELEASE) and self(x, y.args[-1])

    def _by_steps(self, x: Node, y: Node) -> bool:
        """The rules under which `y` can match each single step of `x`."""
        if x.kind is OR:
            return all(self(arg, y) for arg in x.args)
        if y.kind is AND:
            return all(self(x, arg) for arg in y.args)
        if x.kind is AND and any(self(arg, y) for arg in x.args):
            return True
        if y.kind is OR and any(self(x, arg) for arg in y.args):
            return True
        if y.kind is UNTIL and self(x, y.args[1]):
            return True
        if x.kind is RELEASE and self(x.args[1], y):
            return True
        if y.kind is RELEASE and self(x, y.args[1]):
            releaser = x.args[0] if x.kind is RELEASE else x
            if self(releaser, y.args[0]) or self(x, y.args[0]):
                return True
        if x.kind is UNTIL and self(x.args[1], y):
            left = x.args[0]
            if y.kind is UNTIL and self._same_mark(x, y) and self(left, y.args[0]):
                return True
            return self(left, y) or (y.kind is RELEASE and self(left, y.args[1]))
        if y.kind is NEXT and x.kind is NEXT:
            return self(x.args[0], y.args[0])
        return y.kind is NEXT and x.is_unary(RELEASE) and self(x, y.args[0])

    def _same_mark(self, x: Node, y: Node) -> bool:
        return True


class Simulation(Implication):
    """The part of implication that is a direct simulation between obligations.

    For each move of `x`, `y` has one that makes no more promises and leaves obligations that
    simulate those of `x`. Only this makes it safe to drop `y` at every step: `X F a` implies `F a`,
    but would postpone it for ever.
    """

    def __init__(self, marks: Mapping[Node, int], opaque: Container[Node]) -> None:
        """`marks` has the mark of each until. `opaque` nodes, the pairs, are not expanded."""
        super().__init__()
        self._marks = marks
        self._opaque = opaque

    def _decide(self, x: Node, y: Node) -> bool:
        if y in self._opaque:
            parts = x.args if x.kind is AND else x.args[1:] if x.kind is RELEASE else ()
            return any(self(part, y) for part in parts)
        if x in self._opaque:
            return y.kind is OR and x in y.args
        return self._by_steps(x, y)

    def _same_mark(self, x: Node, y: Node) -> bool:
        return self._marks[x] == self._marks[y]
