"""`Task`: the kind of run that one search looks for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal

from lazymc.automata.base import Automaton, Edge
from lazymc.frontends.model import StateSpace, Successor
from lazymc.gid.acceptance import Acceptance
from lazymc.immutable import immutable
from lazymc.search.product.tables import AUTOMATON_BITS, DISCHARGED_FLAG, Product


class UniversalAutomaton(Automaton):
    """One state that reads everything, so that the product is the state space itself."""

    initial = (0,)
    stutter_invariant = True

    def __init__(self, atoms: tuple[str, ...] = (), *, accepting: bool = False) -> None:
        self.atoms = atoms
        self.acceptance = Acceptance(inf=0 if accepting else 1)

    def step(self, state: int, letter: int) -> Sequence[Edge]:
        return ((0, 0),)

    def any_step(self, state: int) -> Iterator[Edge | None]:
        yield 0, 0

    def is_universal(self, state: int) -> bool:
        return False

    def __len__(self) -> int:
        return 1


@immutable
class Task:
    """Find a fair run that `automaton` accepts, or a step with one of the `watched` flags."""

    automaton: Automaton
    watched: int = 0
    fairness: Literal["sets", "weak", "strong", "steps"] | None = None
    """What the model's marks mean: sets to visit, or processes to be fair to."""
    stutter: bool = True
    """Whether a run that ends counts, repeating its last state."""
    finite: bool = True
    start: Sequence[Successor] | None = None
    """In place of the model's initial states."""
    safety: bool = False
    """Whether it is known that every violation ends in a watched flag or a bad prefix."""

    @property
    def between_processes(self) -> bool:
        """Whether there is fairness that the user has asked for."""
        return self.fairness not in (None, "sets")

    def product(
        self,
        space: StateSpace,
        *,
        watched: int | None = None,
        shared: bool = False,
        compresses: bool = True,
        automaton_bits: int = AUTOMATON_BITS,
    ) -> Product:
        """Its states are terminal at a step with a `watched` flag. By default those are the task's
        own, and the end of a bad prefix if every prefix starts a run that counts."""
        if watched is None:
            watched = self.watched | DISCHARGED_FLAG * (self.stutter and self.fairness != "sets")
        return Product(
            space,
            self.automaton,
            start=space.initial() if self.start is None else self.start,
            fairness="sets" if self.fairness and space.fairness else self.fairness,
            watched=watched,
            stutter=self.stutter,
            shared=shared,
            compresses=compresses,
            automaton_bits=automaton_bits,
        )
