"""Weakens a formula with many response properties, so that the search can try that first.

An automaton for n conjuncts `G (r -> F g)` must remember which requests are unanswered, and a model
may reach most of the 2^n sets. Each implies `G F r -> G F g`, which needs no memory. If no run
satisfies even the weaker formula, none satisfies the real one. If one does, it is evaluated, and
the responses that it breaks are restored: counterexample-guided refinement, in at most n rounds.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence, Set

from lazymc.ltl.lasso import holds_on
from lazymc.ltl.normal import evaluate
from lazymc.ltl.terms import Op, Term, always, apply, eventually

_WORTHWHILE = 6
"""The fewest responses for which several searches are likely to beat one."""
_MOST_REBUILT = 5_000
"""Each round builds the relaxed responses anew. Past this many in all, they are all restored."""

_Signed = tuple[Term, bool]


class Relaxation:
    """`formula` is implied by `goal`, and has the same atoms in the same order."""

    def __init__(self, goal: Term) -> None:
        self._goal = goal
        self._restored: set[Term] = set()
        self._relaxed: list[Term] = []
        self._rebuilt = 0
        self._rebuild()
        if len(self._relaxed) < _WORTHWHILE:
            self.formula, self._relaxed = goal, []

    @property
    def exact(self) -> bool:
        return not self._relaxed

    def tighten(self, prefix: Sequence[Set[str]], cycle: Sequence[Set[str]]) -> bool:
        """Refines `formula` to exclude a run. Returns False if the run satisfies the goal.

        With no cycle there is no run to evaluate, so every response is restored.
        """
        if self.exact or (cycle and holds_on(self._goal, prefix, cycle)):
            return False
        broken = [term for term in self._relaxed if cycle and not holds_on(term, prefix, cycle)]
        self._rebuilt += len(self._relaxed)
        self._restored.update(broken if broken and self._rebuilt < _MOST_REBUILT else self._relaxed)
        self._rebuild()
        return True

    def _rebuild(self) -> None:
        self._relaxed = []
        self.formula = evaluate((self._goal, True), self._relax, {})

    def _relax(self, signed: _Signed) -> Generator[_Signed, Term, Term]:
        term, positive = signed
        if positive and term not in self._restored and (weaker := _in_the_limit(term)):
            self._relaxed.append(term)
            return weaker
        if positive and term.op is Op.ALWAYS and term.args[0].op is Op.AND:
            term = apply(Op.AND, *map(always, term.args[0].args))
        if term.op not in (Op.NOT, Op.AND, Op.OR, Op.IMPLIES) or not term.temporal:
            return term
        args = []
        for index, arg in enumerate(term.args):
            flips = term.op is Op.NOT or (term.op is Op.IMPLIES and not index)
            args.append((yield arg, positive != flips))
        return apply(term.op, *args)


def _in_the_limit(term: Term) -> Term | None:
    """`G F r -> G F g` for `G (r -> F g)`, and likewise for `G (!r | X F g)`."""
    if term.op is not Op.ALWAYS or term.args[0].op not in (Op.IMPLIES, Op.OR):
        return None
    op, sides = term.args[0].op, term.args[0].args
    if len(sides) != 2 or sides[0].temporal == sides[1].temporal:
        return None
    if op is Op.IMPLIES and sides[0].temporal:
        return None
    answer = sides[sides[1].temporal]
    while answer.op is Op.NEXT:
        answer = answer.args[0]
    if answer.op is not Op.EVENTUALLY or answer.args[0].temporal:
        return None
    limits = [
        always(eventually(side)) if side.temporal or op is Op.IMPLIES else eventually(always(side))
        for side in sides
    ]
    return apply(op, *limits)
