"""SEREs as terms of `lazymc.regex`, whose characters are letters: the truth values of the atoms.

Bit i of a term's mask stands for the i-th condition that has been met in a SERE.
"""

from __future__ import annotations

from collections.abc import Generator
from functools import lru_cache, partial, reduce
from math import inf

from lazymc.ltl.normal import OR, Node, Table, bits, truth
from lazymc.ltl.psl.guards import Guard, Guards
from lazymc.ltl.terms import Op, Term
from lazymc.regex.derivatives import Derivatives
from lazymc.regex.terms import Term as Expression
from lazymc.regex.terms import Terms

_CACHED_LETTERS = 4096


class Expressions:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.terms = Terms(1)
        self.conditions = [table.true]
        self._masks = {table.true: 1}
        self._guards = Guards(table)
        self.symbolic = Derivatives(self.terms, lambda m: Guard(self.condition(m), self._guards))
        self.on_letter = lru_cache(_CACHED_LETTERS)(self._on_letter)

    def condition(self, mask: int) -> Node:
        return self.table.junction(OR, [self.conditions[bit] for bit in bits(mask)])

    def _on_letter(self, letter: int) -> Derivatives[int]:
        holds = partial(truth, letter=letter, known={})

        def guard_of(mask: int) -> int:
            return int(any(holds(self.conditions[bit]) for bit in bits(mask)))

        return Derivatives(self.terms, guard_of, is_known=True)

    def convert(self, sere: Term) -> Generator[tuple[Term, bool], Node, tuple[Expression, int]]:
        """Yields each condition for its node. Returns the expression, and the atoms in it."""
        terms, atoms, known = self.terms, 0, dict[Term, Expression]()

        def expression(term: Term) -> Generator[tuple[Term, bool], Node, Expression]:
            nonlocal atoms
            if term not in known and not term.temporal:
                node = yield term, True
                atoms |= node.atoms
                known[term] = terms.chars(self._mask(node))
            elif term not in known:
                parts = []
                for arg in term.args:
                    parts.append((yield from expression(arg)))
                known[term] = self._combined(term, parts)
            return known[term]

        return (yield from expression(sere)), atoms

    def _mask(self, condition: Node) -> int:
        if condition not in self._masks and self._guards.is_satisfiable(condition):
            self._masks[condition] = 1 << len(self.conditions)
            self.conditions.append(condition)
        return self._masks.get(condition, 0)

    def _combined(self, term: Term, parts: list[Expression]) -> Expression:
        terms, (low, high) = self.terms, term.bounds
        match term.op:
            case Op.CONCATENATION | Op.FUSION:
                join = terms.concat if term.op is Op.CONCATENATION else terms.fusion
                return reduce(lambda rest, head: join(head, rest), reversed(parts))
            case Op.UNION:
                return terms.union(parts)
            case Op.INTERSECTION:
                return terms.inter(parts)
            case Op.BOTH:
                started = [terms.concat(part, terms.anything) for part in parts]
                return terms.inter([terms.union(parts), *started])
            case Op.FIRST_MATCH:
                longer = terms.concat(parts[0], terms.loop(terms.any_character, 1, inf))
                return terms.inter([parts[0], terms.complement(longer)])
        repeat = terms.loop if term.op is Op.REPETITION else terms.fused_loop
        return repeat(parts[0], low, inf if high is None else high)
