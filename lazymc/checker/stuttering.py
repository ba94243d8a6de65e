"""Decides whether a property that is not plainly stutter-invariant may use a reduced space."""

from __future__ import annotations

from lazymc.automata.base import Automaton
from lazymc.automata.self_loops import WithSelfLoops
from lazymc.automata.stutter import Invariance, stutter_invariance
from lazymc.frontends.model import Model, Query
from lazymc.ltl.terms import COUNTING, Term, negate, subterms, uses

PROVED = "the property was proved stutter-invariant"
_LARGEST_BOUND = 32  # the test needs a state for each count, and would only use up its budget
_OBSTACLES = {
    Invariance.NO: "the property is not stutter-invariant",
    Invariance.UNDECIDED: "the property is too large to test for stutter invariance",
    Invariance.LANGUAGE: (
        "the property is stutter-invariant, but whether its automaton meets a run-time fault "
        "may depend on the number of steps"
    ),
}


def for_reduced_space(
    model: Model, automaton: Automaton, formula: Term | None
) -> tuple[Automaton, str]:
    """The automaton to search with, and why the space must not be reduced, or "".

    `automaton` accepts the violations of `formula`, if there is one.
    """
    found = _invariance(model, automaton, formula)
    if found is Invariance.PREFIXES or (
        found is Invariance.LANGUAGE and not _may_fault(model, automaton.atoms)
    ):
        return WithSelfLoops(automaton), ""
    return automaton, _OBSTACLES[found]


def _invariance(model: Model, automaton: Automaton, formula: Term | None) -> Invariance:
    found = Invariance.UNDECIDED
    counts_far = formula is not None and any(map(_counts_far, subterms(formula)))
    if not counts_far and (letters := model.possible_letters(automaton.atoms)) is not None:
        if formula is not None:
            from lazymc.automata.lazy import LazyAutomaton

            # The test builds every state. The search's own automaton keeps to those that it needs.
            automaton = LazyAutomaton(negate(formula))
        found = stutter_invariance(automaton, letters)
    is_plain = formula is not None and not uses(formula, COUNTING)
    return Invariance.LANGUAGE if is_plain and found is Invariance.UNDECIDED else found


def _counts_far(term: Term) -> bool:
    return max(filter(None, term.bounds), default=0) > _LARGEST_BOUND


def _may_fault(model: Model, atoms: tuple[str, ...]) -> bool:
    faults = model.space(Query(atoms)).possible_faults()
    return bool(faults.statements or faults.atoms)
