"""Hash-consed expressions in a normal form. A predicate on one character is a mask, whose bits
stand for alternatives: minterms of Unicode, or the conditions in a formula of PSL.

Union and intersection are sets and concatenation nests to the right, which keeps the derivatives
of an expression finite in number. Every other rule here only makes them fewer.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from operator import attrgetter

_by_number = attrgetter("number")
_SUFFIXES_TRIED = 8


@dataclass(eq=False, repr=False, slots=True)
class Term:
    number: int
    kind: str
    parts: tuple[Term, ...]
    nullable: bool
    shortest: int
    """With `longest`, bounds on the lengths of its strings; they need not be tight."""
    longest: float
    mask: int = 0
    low: int = 0
    high: float = inf
    wider: Term | None = None
    """Its longest proper suffix that starts with `.*`, which therefore includes it."""

    def supersets(self) -> list[Term]:
        found: list[Term] = []
        wider = self.wider
        while wider is not None and len(found) < _SUFFIXES_TRIED:
            found.append(wider)
            wider = wider.wider
        return found


class Terms:
    """The constructors. Terms from one instance are equal only if they are the same object."""

    def __init__(self, everything: int) -> None:
        """`everything` is the mask of any character."""
        self._table: dict[tuple[object, ...], Term] = {}
        self.nothing = self.chars(0)
        self.epsilon = self._new(("epsilon", ()), (), True, 0, 0)
        self.any_character = self.chars(everything)
        self.anything = self._loop(self.any_character, 0, inf)

    def _new(
        self,
        key: tuple[object, ...],
        parts: tuple[Term, ...],
        nullable: bool,
        shortest: int,
        longest: float,
    ) -> Term:
        shortest = 0 if nullable else max(1, shortest)
        longest = inf if longest > 1 << 60 else longest
        term = Term(len(self._table), str(key[0]), parts, nullable, shortest, longest)
        self._table[key] = term
        return term

    def chars(self, mask: int) -> Term:
        term = self._table.get(("chars", mask)) or self._new(("chars", mask), (), False, 1, 1)
        term.mask = mask
        return term

    def concat(self, first: Term, rest: Term) -> Term:
        if first is self.nothing or rest is self.nothing:
            return self.nothing
        if first is self.epsilon or rest is self.epsilon:
            return rest if first is self.epsilon else first
        heads = []
        while first.kind == "concat":
            heads.append(first.parts[0])
            first = first.parts[1]
        for head in (first, *reversed(heads)):
            rest = self._table.get(("concat", head, rest)) or self._prepend(head, rest)
        return rest

    def _prepend(self, head: Term, rest: Term) -> Term:
        rest_is_wide = self.anything in (rest, *rest.parts[:1]) and rest.kind in ("loop", "concat")
        if rest_is_wide and head.nullable:
            return rest
        nullable = head.nullable and rest.nullable
        lengths = head.shortest + rest.shortest, head.longest + rest.longest
        term = self._new(("concat", head, rest), (head, rest), nullable, *lengths)
        term.wider = rest if rest_is_wide else rest.wider
        return term

    def loop(self, body: Term, low: int, high: float) -> Term:
        low = 0 if body.nullable else low
        if high == 0 or body is self.epsilon:
            return self.epsilon
        if body is self.nothing:
            return self.nothing if low else self.epsilon
        if low == high == 1 or (body.kind == "loop" and body.low == 0 and body.high == inf):
            return body
        return self._table.get(("loop", body, low, high)) or self._loop(body, low, high)

    def _loop(self, body: Term, low: int, high: float) -> Term:
        longest = min(high, 1 << 61) * body.longest if body.longest else 0
        term = self._new(("loop", body, low, high), (body,), not low, low * body.shortest, longest)
        term.low, term.high = low, high
        return term

    def fusion(self, first: Term, rest: Term) -> Term:
        """As `concat`, but the last character of `first` is also the first of `rest`."""
        if {first, rest} & {self.nothing, self.epsilon}:
            return self.nothing
        lengths = max(1, first.shortest) + rest.shortest - 1, first.longest + rest.longest - 1
        key = "fusion", first, rest
        return self._table.get(key) or self._new(key, (first, rest), False, *lengths)

    def fused_loop(self, body: Term, low: int, high: float) -> Term:
        """The fusion of `low` to `high` copies of `body`; that of none is any one character."""
        if high == 0 or body is self.nothing or body is self.epsilon:
            return self.nothing if low else self.any_character
        key = "fused_loop", body, low, high
        if key not in self._table:
            longest = max(1, min(high, 1 << 61) * body.longest)
            term = self._new(key, (body,), False, 1, longest)
            term.low, term.high = low, high
        return self._table[key]

    def union(self, terms: Iterable[Term]) -> Term:
        members, mask = set(), 0
        for term in terms:
            for member in term.parts if term.kind == "union" else (term,):
                if member.kind == "chars":
                    mask |= member.mask
                else:
                    members.add(member)
        if mask or not members:
            members.add(self.chars(mask))
        if self.anything in members:
            return self.anything
        parts = tuple(sorted(members, key=_by_number))
        if len(parts) == 1:
            return parts[0]
        return self._table.get(("union", parts)) or self._new(
            ("union", parts),
            parts,
            any(part.nullable for part in parts),
            min(part.shortest for part in parts),
            max(part.longest for part in parts),
        )

    def inter(self, terms: Iterable[Term]) -> Term:
        members: set[Term] = set()
        for term in terms:
            if term.kind == "inter":
                members.update(term.parts)
            else:
                members.add(term)
        members.discard(self.anything)
        if len(members) < 2:
            return members.pop() if members else self.anything
        parts = tuple(sorted(members, key=_by_number))
        if (known := self._table.get(("inter", parts))) is None:
            known = self._table["inter", parts] = self._intersect(parts)
        return known

    def _intersect(self, parts: tuple[Term, ...]) -> Term:
        shortest = max([part.shortest for part in parts])
        longest = min([part.longest for part in parts])
        if self.nothing in parts or shortest > longest:
            return self.nothing
        if longest == 0:
            return self.epsilon  # no part has a shortest length above 0, so all are nullable
        excluded = {part.parts[0] for part in parts if part.kind == "complement"}
        implied: set[Term] = set()
        for part in parts:
            if part.kind == "union" and excluded.issuperset(part.parts):
                return self.nothing
            if part.wider is not None:
                implied.update(part.supersets())
        if not (excluded.isdisjoint(parts) and excluded.isdisjoint(implied)):
            return self.nothing
        kept = [
            part
            for part in parts
            if part not in implied
            and not (part.kind == "complement" and part.parts[0].shortest > longest)
        ]
        if len(kept) < len(parts):
            return self.inter(kept)
        nullable = all(part.nullable for part in parts)
        return self._new(("inter", parts), parts, nullable, shortest, longest)

    def complement(self, term: Term) -> Term:
        if term.kind == "complement":
            return term.parts[0]
        if term.kind == "union":
            # Not deeper than two calls: a member of a union is no union.
            return self.inter([self.complement(part) for part in term.parts])
        if term is self.nothing or term is self.anything:
            return self.anything if term is self.nothing else self.nothing
        key = ("complement", term)
        return self._table.get(key) or self._new(key, (term,), not term.nullable, 0, inf)
