"""The interface between every kind of automaton and the search.

A *letter* is an int whose bit i is the truth of `atoms[i]`. *Marks* are an int too, one bit for
each acceptance set, and they sit on edges. Neither is limited to 64 bits.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from lazymc.gid.acceptance import Acceptance

Edge = tuple[int, int]
"""The target state of an edge, and its marks."""


class Automaton(ABC):
    """Accepts the runs that violate a property. States are small ints, numbered as they are met."""

    atoms: tuple[str, ...]
    acceptance: Acceptance
    initial: tuple[int, ...]
    stutter_invariant: bool = False
    """True only if the language is known to be stutter-invariant, and each state still accepts a
    word when letters are repeated in it, the one that led to the state included. Guides rely on
    the second part; `WithSelfLoops` provides it."""

    @abstractmethod
    def step(self, state: int, letter: int) -> Sequence[Edge]:
        """The edges that read `letter`, the most promising first. Callers memoise."""

    @abstractmethod
    def any_step(self, state: int) -> Iterator[Edge | None]:
        """Edges that over-approximate `step` for all letters, without trying the letters.

        For each edge of `step` there is one here with at least its `acceptance.inf` marks and a
        target that accepts at least as much. Yields None at intervals between edges, so that a
        caller on a budget can count the work and give up.
        """

    @abstractmethod
    def is_universal(self, state: int) -> bool:
        """True only if every word is accepted from `state`, acceptance condition included."""

    def identity(self, state: int) -> str:
        """The same for this state in any process, in whatever order the states were met."""
        return str(state)

    @abstractmethod
    def __len__(self) -> int:
        """The number of states built so far."""
