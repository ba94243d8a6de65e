"""Puts past operators, or bounds and PSL, into a random formula of plain LTL."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import Literal

from lazymc.ltl.terms import (
    BOUNDED,
    MATCHING,
    SERE,
    TRUE,
    Bounds,
    Op,
    Term,
    always,
    apply,
    eventually,
    implies,
    negate,
    substituted,
    subterms,
)
from lazymc.oracles.random_formulas import Formulas

Operators = Literal["past", "psl"]

_PAST_UNARY = [Op.YESTERDAY, Op.WEAK_YESTERDAY, Op.ONCE, Op.HISTORICALLY]
_SERE_BINARY = [Op.CONCATENATION] * 4 + [Op.FUSION, Op.UNION, Op.INTERSECTION, Op.BOTH]
_SERE_UNARY = [Op.REPETITION] * 5 + [Op.FUSED_REPETITION, Op.FIRST_MATCH]
_LARGEST = 25
"""The most subterms of a formula that is added to. Spot is slow on the result of a larger one."""


class Additions:
    def __init__(self, random: Random, atoms: Sequence[str], kinds: Sequence[Operators]) -> None:
        self._random = random
        self._formulas = Formulas(random, atoms)
        self._kinds = kinds

    def to(self, formula: Term) -> Term:
        random, formulas = self._random, self._formulas
        if len(subterms(formula)) > _LARGEST or random.random() < 0.3:
            body = implies(
                formulas.state_formula(), self._around(formulas.tree(random.randint(1, 3)))
            )
            formula = random.choice(
                [always(body), always(eventually(body)), eventually(always(body))]
            )
        for _ in range(random.choice([1, 1, 2, 2, 3])):
            seres = [term.args[0] for term in subterms(formula) if term.op in MATCHING]
            inside = {part for sere in seres for part in subterms(sere)}
            if places := [term for term in subterms(formula) if term not in inside]:
                place = random.choice(places)
                formula = substituted(formula, {place: self._around(place)})
        return formula

    def _around(self, term: Term) -> Term:
        random = self._random
        other = self._formulas.tree(random.choice([1, 1, 2, 3]))
        if random.choice(self._kinds) == "past":
            if random.random() < 0.6:
                return apply(random.choice(_PAST_UNARY), term)
            return apply(random.choice([Op.SINCE, Op.TRIGGERED]), *random.sample([term, other], 2))
        if random.random() < 0.35:
            op, (low, high) = random.choice(sorted(BOUNDED, key=str)), self._bounds()
            return apply(op, term, bounds=(low, low if op is Op.BOUNDED_NEXT else high))
        sere = self.sere(random.randint(2, 8))
        if random.random() < 0.65 or sere.op not in SERE:
            return apply(random.choice([Op.SOME_MATCH, Op.EVERY_MATCH]), sere, term)
        closure = apply(Op.CLOSURE, sere)
        closure = negate(closure) if random.random() < 0.3 else closure
        return apply(random.choice([Op.AND, Op.OR, Op.IMPLIES]), term, closure)

    def sere(self, size: int) -> Term:
        random = self._random
        if size <= 1:
            return TRUE if random.random() < 0.2 else self._formulas.state_formula()
        if size == 2 or random.random() < 0.35:
            op, body = random.choice(_SERE_UNARY), self.sere(size - 1)
            return apply(op, body, bounds=(0, None) if op is Op.FIRST_MATCH else self._bounds())
        left = random.randint(1, size - 2)
        return apply(random.choice(_SERE_BINARY), self.sere(left), self.sere(size - 1 - left))

    def _bounds(self) -> Bounds:
        low = self._random.choice([0, 0, 0, 1, 1, 2, 3])
        return low, None if self._random.random() < 0.4 else low + self._random.randint(0, 3)
