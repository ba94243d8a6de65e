"""The nodes that match a regular expression, and what each of them asks of one step.

    {r}<>-> f    SOME, strong          {r}     SOME, weak, with the argument true
    {r}[]-> f    EVERY, weak          !{r}     EVERY, strong, with the argument false

`F[m:n] f` is `{[*m+1..n+1]}<>-> f`, so its counter is that of a repetition. A node unfolds by the
derivatives of its expression (Veanes et al., "Symbolic Automata: ω-Regularity Modulo Theories").
"""

from __future__ import annotations

from collections.abc import Generator, Hashable
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

from lazymc.ltl.normal import AND, DUAL, EVERY, NEXT, OR, SOME, Kind, Match, Node, Table
from lazymc.ltl.psl.expressions import Expressions
from lazymc.ltl.terms import BOUNDED, Op, Term, apply
from lazymc.regex.terms import Term as Expression

if TYPE_CHECKING:
    from lazymc.ltl.psl.liveness import Liveness

_Signed = tuple[Term, bool]
_UNBOUNDED = {Op.BOUNDED_EVENTUALLY: Op.EVENTUALLY, Op.BOUNDED_ALWAYS: Op.ALWAYS}


class Matching:
    def __init__(self, table: Table) -> None:
        self._table = table
        self.expressions = Expressions(table)
        self._unfolded: dict[Node, Node] = {}

    @cached_property
    def _liveness(self) -> Liveness:
        from lazymc.ltl.psl.liveness import Liveness

        return Liveness(self.expressions)

    def convert(self, signed: _Signed) -> Generator[_Signed, Node, Node]:
        term, positive = signed
        if term.op in BOUNDED:
            return (yield from self._bounded(term, positive))
        expression, atoms = yield from self.expressions.convert(term.args[0])
        kind = SOME if (term.op is not Op.EVERY_MATCH) == positive else EVERY
        if term.op is Op.CLOSURE:
            arg = self._table.true if positive else self._table.false
            return self._node(kind, Match(expression, atoms, strong=not positive), arg)
        arg = yield term.args[1], positive
        match = Match(expression, atoms, strong=kind is SOME)
        if not arg.suspendable:
            return self._node(kind, match, arg)
        # It has the same truth at every step, so only the first match needs to be followed.
        join, ended = (AND, self._table.true) if kind is SOME else (OR, self._table.false)
        return self._table.junction(join, [self._node(kind, match, ended), arg])

    def _bounded(self, term: Term, positive: bool) -> Generator[_Signed, Node, Node]:
        terms, (low, high), body = self.expressions.terms, term.bounds, term.args[0]
        if high is None:
            body, high = apply(_UNBOUNDED[term.op], body), low
        arg = yield body, positive
        if high == 0 or arg.suspendable:
            return arg
        steps = terms.loop(terms.any_character, low + 1, high + 1)
        kind = SOME if (term.op is not Op.BOUNDED_ALWAYS) == positive else EVERY
        return self._node(kind, Match(steps, 0, strong=kind is SOME), arg)

    def _node(self, kind: Kind, match: Match, arg: Node) -> Node:
        table, terms = self._table, self.expressions.terms
        no_match = table.false if kind is SOME else table.true
        is_closure = match.strong != (kind is SOME)
        if arg is no_match or match.expression in (terms.nothing, terms.epsilon):
            return no_match
        if is_closure and not self._liveness.can_match(match.expression):
            return no_match
        if (loop := match.expression).kind == "loop" and loop.low == 1:
            # Only a match of one step or more counts, and `counter` wants a least count of 0.
            match = match._replace(expression=terms.loop(loop.parts[0], 0, loop.high))
        return table.matching(kind, match._replace(owed=match.owed and not match.is_bounded), arg)

    def unfolded(self, node: Node) -> Node:
        """An equivalent formula that has every further match under a next."""
        assert node.match
        if node not in self._unfolded:
            steps = self.expressions.symbolic.of(node.match.expression)
            self._unfolded[node] = self._after(node, {t: g.node for t, g in steps.items()})
        return self._unfolded[node]

    def unfolded_on(self, node: Node, letter: int, *, undivided: bool) -> Node:
        """As `unfolded`, for one letter. If `undivided`, the derivatives are joined into one."""
        assert node.match
        expressions, match = self.expressions, node.match
        targets = [*expressions.on_letter(letter & match.atoms).of(match.expression)]
        targets = [expressions.terms.union(targets)] if undivided else targets
        return self._after(node, dict.fromkeys(targets, self._table.true))

    def _after(self, node: Node, guards: dict[Expression, Node]) -> Node:
        assert node.match
        table, arg, cases = self._table, node.args[0], []
        outer = OR if node.kind is SOME else AND
        decisive = table.true if node.kind is SOME else table.false
        for target, guard in guards.items():
            parts = [arg] * target.nullable
            if decisive not in parts:
                later = self._node(node.kind, node.match._replace(expression=target), arg)
                parts += [table.make(NEXT, later)] * bool(later.match)
            condition = guard if node.kind is SOME else table.negation(guard)
            cases.append(_joined(table, DUAL[outer], [condition, _joined(table, outer, parts)]))
        return _joined(table, outer, cases)

    def owed(self, node: Node) -> Node:
        assert node.match
        return self._table.matching(node.kind, node.match._replace(owed=True), node.args[0])

    def counter(self, node: Node) -> tuple[Hashable, float] | None:
        """If the expression starts with up to n rounds of something: a key that leaves out n, and
        a strength. Of two nodes with one key, the stronger implies the other."""
        assert node.match
        expression = node.match.expression
        head, *rest = expression.parts if expression.kind == "concat" else [expression]
        if head.kind != "loop" or head.low or head.high == inf:
            return None
        key = node.kind, node.match[1:], head.parts[0], *rest, *node.args
        return key, head.high if node.kind is EVERY else -head.high


def _joined(table: Table, kind: Kind, parts: list[Node]) -> Node:
    """It takes no argument apart, since that may be a Streett pair."""
    unit, zero = (table.true, table.false) if kind is AND else (table.false, table.true)
    return zero if zero in parts else table.make(kind, *(p for p in parts if p is not unit))
