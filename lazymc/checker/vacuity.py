"""Warnings for a property that holds only because something never happens."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lazymc.automata.base import Automaton, Edge
from lazymc.automata.lazy import LazyAutomaton
from lazymc.ltl.relaxation import Relaxation
from lazymc.ltl.terms import TRUE, Term, atom, atoms_of, eventually, negate
from lazymc.ltl.vacuity import assumptions, invariant_literals, triggers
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
        own = replace(task, automaton=automaton, watched=0, safety=False)
        search = Search(space, own, Options(prune=not task.finite, threads=proof.options.threads))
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
        idle = [t for t in triggers(formula) if t is not assumed and impossible(eventually(t))]
        yield from (f"this may hold vacuously: the trigger {each} never occurs" for each in idle)
        # A proof by pruning is quick, and is not to be held up for long.
        left = min(left, proof.loop.expanded + _LEAST_PYTHON)
        for name, value in () if idle else _unchanged(proof, formula):
            if impossible(eventually(negate(atom(name)) if value else atom(name))):
                yield (
                    f"the atom '{name}' is {'true' if value else 'false'} in every state, so the "
                    "proof may say less than was meant; check it, and that the model can change it"
                )


def _unchanged(proof: Search, formula: Term) -> Iterator[tuple[str, bool]]:
    """The atoms that had one value in the proof, unless that is what the formula demands."""
    letters, demanded = proof.product.letters, invariant_literals(formula)
    asked = set(atoms_of(formula)) if formula.temporal else set()
    for bit, name in enumerate(proof.task.automaton.atoms):
        if name in asked and len(values := {bool(each >> bit & 1) for each in letters}) == 1:
            yield from {(name, values.pop())} - demanded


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
