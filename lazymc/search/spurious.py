"""Finds the step of a guide's counterexample that the model cannot follow.

After Clarke, Grumberg, Jha, Lu and Veith (CAV 2000): keep the real states that match the abstract
run so far, and see at which step none is left. The answer only chooses what the next guide tracks,
so no verdict depends on it, and a small budget may cut the search for a matching step short.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, pairwise

from lazymc.frontends.model import FAULT, OUTGROWN, StateSpace

_MOST_STATES = 64
_MOST_FOR_ONE_STEP = 16
_ROUNDS = 4


class Follower:
    def __init__(self, space: StateSpace, mask: int) -> None:
        self.transitions = 0
        self._space = space
        self._mask = mask
        self._left = _MOST_STATES

    def spurious_step(
        self, start: int, prefix: Sequence[int], cycle: Sequence[int]
    ) -> tuple[int, int] | None:
        """`prefix` begins with the projection of `start`. Steps that change nothing are skipped."""
        states = [start]
        for source, target in pairwise(chain(prefix, *[cycle] * _ROUNDS)):
            if self._left <= 0:
                break
            if source != target and not (states := self._step(states, source, target)):
                return source, target
        return None

    def _step(self, states: list[int], source: int, target: int) -> list[int]:
        """The first states found that project to `target`, by way of states that project to
        `source`."""
        seen = set(states)
        for done, state in enumerate(states):
            if done == _MOST_FOR_ONE_STEP:
                break
            steps = self._space.successors(state)
            self._left -= 1
            self.transitions += len(steps)
            targets = [step.state for step in steps if not step.flags & (FAULT | OUTGROWN)]
            if found := [each for each in targets if each & self._mask == target]:
                return found
            new = [each for each in targets if each & self._mask == source and each not in seen]
            seen.update(new)
            states += new
        return []
