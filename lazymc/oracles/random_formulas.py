"""Random formulas over given atoms, and the ways to make one smaller."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from random import Random

from lazymc.ltl.parser import parse
from lazymc.ltl.terms import (
    FALSE,
    MATCHING,
    TRUE,
    Op,
    Term,
    always,
    apply,
    atom,
    atoms_of,
    conjoin,
    disjoin,
    eventually,
    implies,
    negate,
    substituted,
    subterms,
)
from lazymc.oracles.chunks import chunks

_UNARY = [Op.NOT, Op.EVENTUALLY, Op.EVENTUALLY, Op.ALWAYS, Op.ALWAYS]
_BINARY = [Op.AND, Op.OR, Op.OR, Op.IMPLIES, Op.UNTIL, Op.RELEASE] * 2
_BINARY += [Op.EQUIV, Op.XOR, Op.WEAK_UNTIL, Op.STRONG_RELEASE]


class Formulas:
    """Draws formulas. Without `stepping` they have no X, which reduction and SPIN need."""

    def __init__(self, random: Random, atoms: Sequence[str], *, stepping: bool = True) -> None:
        self._random = random
        self._atoms = atoms
        self._stepping = stepping

    def any(self) -> Term:
        random = self._random
        kind = random.random()
        if kind < 0.15:
            return self.tree(random.randint(3, 14))
        if kind < 0.4:
            # Most random trees are settled in a step or two. These are not.
            wrap = random.choice([always, eventually, _often, _finally])
            return wrap(self.tree(random.randint(2, 9)))
        if kind < 0.7:
            return self.published()
        if kind < 0.75:
            return self.limits(random.randint(2, 4))
        if kind < 0.78:
            return self.responses(random.randint(6, 9))
        assumptions = [self.assumption() for _ in range(random.choice([1, 1, 1, 2, 2, 2, 3, 4]))]
        return implies(conjoin(*assumptions), self.goal())

    def tree(self, size: int) -> Term:
        random = self._random
        if size <= 1:
            return random.choice([TRUE, FALSE]) if random.random() < 0.03 else self.literal()
        if size == 2 or random.random() < 0.45:
            return apply(random.choice(_UNARY + [Op.NEXT] * self._stepping), self.tree(size - 1))
        left = random.randint(1, size - 2)
        return apply(random.choice(_BINARY), self.tree(left), self.tree(size - 1 - left))

    def published(self) -> Term:
        """One from the literature, or its negation, over these atoms."""
        pattern = self._random.choice(_literature(self._stepping))
        names = self._random.sample(self._atoms, len(self._atoms))
        leaves = {}
        for index, name in enumerate(atoms_of(pattern)):
            leaves[atom(name)] = atom(names[index]) if index < len(names) else self.state_formula()
        formula = substituted(pattern, leaves)
        return negate(formula) if self._random.random() < 0.4 else formula

    def limits(self, size: int) -> Term:
        """Any Boolean combination of `G F b` and `F G b`."""
        if size == 1:
            return self._random.choice([_often, _finally])(self.state_formula())
        left = self._random.randint(1, size - 1)
        op = self._random.choice([Op.AND, Op.OR, Op.IMPLIES, Op.EQUIV])
        return apply(op, self.limits(left), self.limits(size - left))

    def responses(self, count: int) -> Term:
        """Enough of `G (r -> F g)`, in its several spellings, for the search to relax them."""
        random = self._random
        bodies = []
        for _ in range(count):
            answer = eventually(self.state_formula())
            answer = apply(Op.NEXT, answer) if self._stepping and random.random() < 0.2 else answer
            sides = [self.state_formula(), answer]
            bodies.append(random.choice([implies(*sides), disjoin(*random.sample(sides, 2))]))
        parts = [always(conjoin(*bodies[:2])), *map(always, bodies[2:])]
        goal = self.goal()
        either = disjoin(conjoin(*parts[:3]), conjoin(*parts[3:]))
        assumed = either if random.random() < 0.2 else conjoin(*parts)
        return random.choice([implies(assumed, goal)] * 3 + [negate(conjoin(assumed, goal))])

    def assumption(self) -> Term:
        first, second = self.state_formula(), self.state_formula()
        return self._random.choice(
            [
                _often(first),
                _finally(disjoin(first, second)),
                implies(_often(first), _often(second)),
                implies(_often(first), _often(second)),
                implies(_finally(first), _often(second)),
                _response(first, second),
            ]
        )

    def goal(self) -> Term:
        first, second = self.state_formula(), self.state_formula()
        goals = [_often(first), _finally(first), _response(first, second), eventually(first)]
        return self._random.choice([*goals, self.tree(self._random.randint(2, 7))])

    def wide(self) -> Term:
        """One that needs a bit for each atom, in its letters and perhaps in its marks."""
        random = self._random
        every = [atom(name) for name in self._atoms]
        shapes: list[Callable[[Term], Term]] = [_often, _often, eventually]
        shapes.append(lambda each: _response(self.literal(), each))
        kind = random.randrange(4)
        if kind == 0:
            return random.choice([always, _often, _finally, eventually])(conjoin(*every))
        parts = conjoin(*map(random.choice(shapes), every))
        return parts if kind == 1 else implies(parts, self.goal())

    def state_formula(self) -> Term:
        if self._random.random() < 0.75:
            return self.literal()
        return apply(self._random.choice([Op.AND, Op.OR]), self.literal(), self.literal())

    def literal(self) -> Term:
        leaf = atom(self._random.choice(self._atoms))
        return negate(leaf) if self._random.random() < 0.3 else leaf


def smaller_formulas(formula: Term) -> Iterator[Term]:
    """Each with one subterm cut down, the outermost first."""
    for term in reversed(subterms(formula)):
        if term in (TRUE, FALSE):
            continue
        others = [TRUE, FALSE, *term.args[term.op in MATCHING :]]
        if len(term.args) > 2:
            rests = (term.args[: c.start] + term.args[c.stop :] for c in chunks(len(term.args)))
            others[2:2] = [apply(term.op, *rest) for rest in rests if len(rest) > 1]
        for other in others:
            yield substituted(formula, {term: other})


def _often(term: Term) -> Term:
    return always(eventually(term))


def _finally(term: Term) -> Term:
    return eventually(always(term))


def _response(request: Term, grant: Term) -> Term:
    return always(implies(request, eventually(grant)))


@cache
def _literature(stepping: bool) -> list[Term]:
    from lazymc.oracles.spot import literature

    formulas = map(parse, literature())
    return [f for f in formulas if stepping or all(t.op is not Op.NEXT for t in subterms(f))]
