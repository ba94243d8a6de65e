"""Refutes a conjunction by an unsatisfiable core: a few of its conjuncts that no word satisfies.

A state is dead if some of its obligations are. So one dead state of a small automaton refutes all
the states that add unrelated conjuncts to it, of which there may be exponentially many. The core is
found by counterexample-guided refinement: each word that satisfies the conjuncts chosen so far is
evaluated, and conjuncts that it breaks are added, those with the fewest new atoms first.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence, Set
from typing import TypeVar

from lazymc.ltl.lasso import holds_on
from lazymc.ltl.terms import Term, atoms_of, conjoin, subterms

_Word = TypeVar("_Word", bound=tuple[Sequence[Set[str]], Sequence[Set[str]]])
_TERMS_A_STEP = 100
"""Evaluating this many costs about as much as one step of a search."""


def by_cores(
    parts: Sequence[Term], search: Callable[[Term], Generator[None, None, _Word | None]]
) -> Generator[None, None, _Word | None]:
    """As `search` of the conjunction of `parts`. Both yield after each small piece of work."""
    atoms = {part: set(atoms_of(part)) for part in parts}
    cost = 1 + sum(len(subterms(part)) for part in parts) // _TERMS_A_STEP
    chosen: dict[Term, None] = {}
    known: set[str] = set()
    while word := (yield from search(conjoin(*chosen))):
        broken = [part for part in parts if part not in chosen and not holds_on(part, *word)]
        if not broken:
            return word
        added = [part for part in broken if atoms[part] <= known]
        nearest = min(broken, key=lambda x: (atoms[x].isdisjoint(known), len(atoms[x] - known)))
        chosen |= dict.fromkeys(added or [nearest])
        known |= atoms[nearest]
        yield from [None] * cost
    return None
