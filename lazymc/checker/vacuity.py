"""Warnings for a property that holds only because something never happens."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lazymc.automata.base import Automaton, Edge
from lazymc.automata.lazy import LazyAutomaton
from lazymc.ltl.relaxation import Relaxation
from lazymc.ltl.terms import TRUE, Term, eventually
from lazymc.ltl.vacuity import assumptions, triggers
from lazymc.options import Options
from lazymc.search.run import Outgrown, Search

_LEAST_NATIVE = 1 << 18
_LEAST_PYTHON = 1 << 13


def vacuity_warnings(proof: Search, formula: Term | None) -> Iterator[str]:
    """Each is proved by a search of its own. Together they cost no more than `proof` did."""
    space, task = proof.product.space, proof.task
    left = max(proof.loop.expanded + 1, _LEAST_NATIVE if space.native else _LEAST_PYTHON)

    def impossible(wanted: Term) -> bool:
        nonlocal left
        if left <= 0:
            return False
        inner = LazyAutomaton(Relaxation(wanted).formula)
        if space.leaves_out_runs and not inner.stutter_invariant:
            # A part of a stutter-invariant formula may count steps that the space leaves out.
            return False
        automaton = _WithMoreAtoms(inner, task.automaton.atoms)
        search = Search(space, replace(task, automaton=automaton), Options(prune=not task.finite))
        try:
            return search.settle(left) and search.loop.dead and search.loop.faulty < 0
        except Outgrown:
            return False
        finally:
            left -= search.loop.expanded

    if task.fairness == "sets" and impossible(TRUE):
        yield "this holds vacuously: the model has no fair run at all"
    elif formula is None:
        return
    elif (assumed := assumptions(formula)) is not None and impossible(assumed):
        yield f"this holds vacuously: no run satisfies the assumptions {assumed}"
    else:
        for trigger in triggers(formula):
            if trigger is not assumed and impossible(eventually(trigger)):
                yield f"this may hold vacuously: the trigger {trigger} never occurs"


class _WithMoreAtoms(Automaton):
    """An automaton over some of `atoms`, reading letters over all of them."""

    def __init__(self, inner: Automaton, atoms: tuple[str, ...]) -> None:
        self._inner = inner
        self._bits = [atoms.index(atom) for atom in inner.atoms]
        self.atoms = atoms
        self.acceptance = inner.acceptance
        self.initial = inner.initial

    def step(self, state: int, letter: int) -> Sequence[Edge]:
        own = sum((letter >> bit & 1) << place for place, bit in enumerate(self._bits))
        return self._inner.step(state, own)

    def any_step(self, state: int) -> Iterator[Edge | None]:
        return self._inner.any_step(state)

    def is_universal(self, state: int) -> bool:
        return self._inner.is_universal(state)

    def __len__(self) -> int:
        return len(self._inner)
