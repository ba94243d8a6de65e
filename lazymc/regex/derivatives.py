"""Symbolic derivatives (Stanford, Veanes and Bjørner, PLDI 2021; section 5 of the GID paper).

The derivative of a term maps each term that can remain after one character to a *guard*, the
predicate on that character. Unions are split into separate targets, as by Antimirov, so `.*a.{100}`
has about 100 states and not 2**100. Only under a complement is the choice made deterministic.

Guards come from any Boolean algebra. For Unicode they are masks of minterms. For PSL they are
propositional formulas, or just 0 and 1 once the character is known.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import reduce
from operator import or_
from typing import Generic, Protocol, Self, TypeVar

from lazymc.regex.stackless import Call, trampoline
from lazymc.regex.terms import Term, Terms


class Guard(Protocol):
    """It is false as a `bool` only if no character satisfies it."""

    def __and__(self, other: Self, /) -> Self: ...
    def __or__(self, other: Self, /) -> Self: ...
    def __invert__(self) -> Self: ...


G = TypeVar("G", bound=Guard)


class Derivatives(Generic[G]):
    def __init__(
        self, terms: Terms, guard_of: Callable[[int], G], *, is_known: bool = False
    ) -> None:
        """`guard_of` gives the guard for the mask of a term. If the character `is_known`, that is
        always true or false, and the unions in an intersection are not multiplied out."""
        self._is_known = is_known
        self._terms = terms
        self._guard_of = guard_of
        self._always, self._never = guard_of(terms.any_character.mask), guard_of(0)
        self._known: dict[Term, dict[Term, G]] = {}

    def of(self, term: Term) -> dict[Term, G]:
        known = self._known.get(term)
        return trampoline(self._derive(term)) if known is None else known

    def _derive(self, term: Term) -> Call[dict[Term, G]]:
        terms, kind, parts = self._terms, term.kind, term.parts
        only_first = kind == "fusion" or (kind == "concat" and not parts[0].nullable)
        inner: list[dict[Term, G]] = []
        for part in parts[:1] if only_first else parts:
            known = self._known.get(part)
            inner.append((yield self._derive(part)) if known is None else known)
        steps: list[tuple[Term, G]]
        if kind == "concat":
            steps = [(terms.concat(rest, parts[1]), guard) for rest, guard in inner[0].items()]
            steps += inner[1].items() if len(inner) == 2 else ()
        elif kind == "loop":
            again = terms.loop(parts[0], max(0, term.low - 1), term.high - 1)
            steps = [(terms.concat(rest, again), guard) for rest, guard in inner[0].items()]
        elif kind == "union":
            steps = [step for each in inner for step in each.items()]
        elif kind == "inter" and self._is_known:
            steps = [(terms.inter(map(terms.union, inner)), self._always)]
        elif kind == "inter":
            steps = [(terms.inter(rests), guard) for rests, guard in self._product(inner)]
        elif kind == "complement":
            steps = self._complement(inner[0])
        elif kind == "fusion":
            steps = [(terms.fusion(rest, parts[1]), guard) for rest, guard in inner[0].items()]
            if ends := self._ending(inner[0]):
                second = self._known.get(parts[1])
                second = (yield self._derive(parts[1])) if second is None else second
                steps += [(rest, ends & guard) for rest, guard in second.items()]
        elif kind == "fused_loop":
            steps = self._fused_loop(term, inner[0])
        else:
            steps = [(terms.epsilon, self._guard_of(term.mask))]
        found = self._known[term] = self._collect(steps)
        return found

    def _ending(self, derivative: dict[Term, G]) -> G:
        """The characters that are a whole match."""
        return reduce(or_, (g for rest, g in derivative.items() if rest.nullable), self._never)

    def _fused_loop(self, term: Term, body: dict[Term, G]) -> list[tuple[Term, G]]:
        """A character that matches the body by itself does so for as many copies as are needed."""
        terms, ends = self._terms, self._ending(body)
        steps = [(terms.epsilon, ends if term.low else self._always)]
        for low, allowed in (max(0, term.low - 1), self._always), (0, ends):
            again = terms.fused_loop(term.parts[0], low, term.high - 1)
            steps += [(terms.fusion(rest, again), allowed & guard) for rest, guard in body.items()]
        return steps

    def _product(self, factors: list[dict[Term, G]]) -> list[tuple[tuple[Term, ...], G]]:
        possible = self._always
        for factor in factors:
            possible &= reduce(or_, factor.values(), self._never)
        choices: list[tuple[tuple[Term, ...], G]] = [((), possible)]
        for factor in sorted(factors, key=len):
            choices = [
                ((*rests, rest), both)
                for rests, allowed in choices
                for rest, guard in factor.items()
                if (both := allowed & guard)
            ]
        return choices

    def _complement(self, inner: dict[Term, G]) -> list[tuple[Term, G]]:
        """On each character, the derivative of a complement excludes every target of `inner`."""
        blocks: dict[G, list[Term]] = {self._always: []}
        for rest, guard in inner.items():
            excluded = self._terms.complement(rest)
            for block in [block for block in blocks if block & guard]:
                exclusions = blocks[block]
                if outside := block & ~guard:
                    del blocks[block]
                    blocks[outside] = exclusions.copy()
                    blocks[block & guard] = exclusions
                exclusions.append(excluded)
        return [(self._terms.inter(exclusions), block) for block, exclusions in blocks.items()]

    def _collect(self, steps: Iterable[tuple[Term, G]]) -> dict[Term, G]:
        """Merges steps by target, and drops those that a step to a superset subsumes."""
        terms, guards = self._terms, dict[Term, G]()
        for rest, guard in steps:
            for target in rest.parts if rest.kind == "union" else (rest,):
                guards[target] = guards[target] | guard if target in guards else guard
        guards.pop(terms.nothing, None)
        accepts_all = guards.get(terms.anything)
        kept: dict[Term, G] = {}
        for target, guard in guards.items():
            if accepts_all and target is not terms.anything:
                guard &= ~accepts_all
            if target.wider is not None:
                for wider in filter(guards.__contains__, target.supersets()):
                    guard &= ~guards[wider]
            if guard:
                kept[target] = guard
        return kept
