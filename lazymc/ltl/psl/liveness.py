"""Decides whether an expression can still match, which the closure `{r}` depends on.

That is a question about dead states: the states are expressions, the edges lead to derivatives, and
the nullable expressions are terminal. One GID serves all the questions of an automaton.

An intersection of n expressions may have 2^n derivatives, and one path is enough. So a vertex is an
expression and an index, with an edge to one more derivative and an edge to the next index.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator

from lazymc.gid.api import Gid, Status
from lazymc.ltl.normal import evaluate
from lazymc.ltl.psl.expressions import Expressions
from lazymc.regex.derivatives import Derivatives
from lazymc.regex.terms import Term as Expression


class Liveness:
    def __init__(self, expressions: Expressions) -> None:
        self._expressions = expressions
        self._gid: Gid[tuple[Expression, int]] = Gid("lazy")
        self._targets: dict[Expression, Iterator[Expression]] = {}
        self._known: dict[Expression, bool] = {}

    def can_match(self, expression: Expression) -> bool:
        return evaluate(expression, self._by_parts, self._known)

    def _by_parts(self, expression: Expression) -> Generator[Expression, bool, bool]:
        """A long count needs no search, since only some operators can leave no match."""
        if expression.nullable or expression.kind == "chars":
            return expression is not self._expressions.terms.nothing
        if expression.kind not in ("concat", "loop", "union"):
            return self._search(expression)
        decisive = expression.kind == "union"
        for part in expression.parts:
            if (yield part) == decisive:
                return decisive
        return not decisive

    def _search(self, start: Expression) -> bool:
        gid = self._gid
        vertex = gid.root((start, 0)) if (start, 0) in gid else (start, 0)
        while vertex is not None:
            expression, index = vertex
            if not index:
                self._targets[expression] = self._derivatives(expression)
            if expression.nullable:
                gid.mark_terminal(vertex)
            elif (target := next(self._targets[expression], None)) is None:
                gid.close(vertex)
            else:
                gid.expand(vertex, [(target, 0), (expression, index + 1)])
            vertex = gid.root((start, 0))
        return gid.status((start, 0)) is Status.LIVE

    def _derivatives(self, expression: Expression) -> Iterator[Expression]:
        """Tries the letters one by one, but for the atoms that turn out not to matter."""
        expressions, table = self._expressions, self._expressions.table
        cubes, met = [(0, 0)], {expression}
        true = false = 0

        def guard_of(mask: int) -> int:
            nonlocal true
            rest = table.restricted(expressions.condition(mask), true, false)
            while atom := rest.atoms & -rest.atoms:
                cubes.append((true, false | atom))
                true |= atom
                rest = table.restricted(rest, atom, 0)
            return int(rest is table.true)

        while cubes:
            true, false = cubes.pop()
            targets = Derivatives(expressions.terms, guard_of, is_known=True).of(expression)
            yield from sorted(targets.keys() - met, key=lambda each: (each.shortest, each.number))
            met.update(targets)
