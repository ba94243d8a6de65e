"""Lets an automaton read its last letter again without moving.

This is the self-loop construction of Michaud and Duret-Lutz (SPIN 2015), built on the fly. It adds
the words that repeat letters of an accepted word, so a stutter-invariant language stays as it is.

A reduced space skips steps that repeat a letter, and a guide does not. With these loops, a run of
the automaton on the shorter word is a run on the longer word too, from whichever state it is in.
So a product state that is dead in a guide is dead in the reduced product.

The last letter is that of the model's state, so remembering it splits no product state in two.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

from lazymc.automata.base import Automaton, Edge

_ANY_LETTER = -1


class WithSelfLoops(Automaton):
    """Accepts the same words as `inner`, whose language must be stutter-invariant."""

    stutter_invariant = True

    def __init__(self, inner: Automaton) -> None:
        self._inner = inner
        self._step = cache(inner.step)
        self.atoms = inner.atoms
        # The added loops have no marks. Some mark must be required, or they would be accepting.
        self._moved = 0 if inner.acceptance.inf else 1 << inner.acceptance.width
        self.acceptance = inner.acceptance._replace(inf=inner.acceptance.inf | self._moved)
        self._states: list[tuple[int, int | None]] = []
        """A state of `inner`, and the letter of the loop that is added to it, if any."""
        self._numbers: dict[tuple[int, int | None], int] = {}
        self.initial = tuple(self._number(state, None) for state in inner.initial)

    def step(self, state: int, letter: int) -> Sequence[Edge]:
        source, repeated = self._states[state]
        edges = [
            (self._entered(target, letter), marks | self._moved)
            for target, marks in self._step(source, letter)
        ]
        return [*edges, (state, 0)] if repeated in (letter, _ANY_LETTER) else edges

    def any_step(self, state: int) -> Iterator[Edge | None]:
        source, repeated = self._states[state]
        for edge in self._inner.any_step(source):
            yield edge and (self._number(edge[0], _ANY_LETTER), edge[1] | self._moved)
        if repeated is not None:
            yield state, 0

    def is_universal(self, state: int) -> bool:
        return self._inner.is_universal(self._states[state][0])

    def identity(self, state: int) -> str:
        source, repeated = self._states[state]
        return f"{self._inner.identity(source)} {repeated}"

    def __len__(self) -> int:
        return len(self._states)

    def _entered(self, state: int, letter: int) -> int:
        """A loop that the state already has will do, unless it leaves a request unanswered."""
        loops = (marks for target, marks in self._step(state, letter) if target == state)
        needed = all(map(self.acceptance.unanswered, loops))
        return self._number(state, letter if needed else None)

    def _number(self, state: int, repeated: int | None) -> int:
        if (state, repeated) not in self._numbers:
            self._numbers[state, repeated] = len(self._states)
            self._states.append((state, repeated))
        return self._numbers[state, repeated]
