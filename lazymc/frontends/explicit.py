"""What the small front ends share: numbered states, and a list of atoms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from lazymc.errors import InputError, InternalError, Place, did_you_mean
from lazymc.frontends.model import Model, Move, Query, StateSpace, Successor
from lazymc.ltl.vocabulary import Vocabulary

_MAX_SUGGESTIONS = 5000
_MAX_LISTED = 12


def nearest(name: str, known: Iterable[str]) -> str:
    """`did_you_mean`, kept quick for a model with very many names."""
    return did_you_mean(name[:100], (other[:100] for other in islice(known, _MAX_SUGGESTIONS)))


class Propositions(Vocabulary):
    """The vocabulary of a model that lists its atoms. `remedy` says how to add one."""

    def __init__(self, names: Collection[str], remedy: str = "") -> None:
        self._names = names
        self._remedy = remedy

    def declares(self, name: str) -> bool:
        return name in self._names

    def check_atom(self, atom: str) -> None:
        if atom in self._names:
            return
        remedy = nearest(atom, self._names)
        if not remedy:
            listed = ", ".join(sorted(self._names)[:_MAX_LISTED]) or "none"
            more = ", ..." if len(self._names) > _MAX_LISTED else ""
            remedy = f"it has {listed}{more}" + (f"; {self._remedy}" if self._remedy else "")
        place = Place(column=1, length=len(atom), text=atom)
        raise InputError(f"the model has no proposition '{atom}'", place, remedy)


class ExplicitSpace(StateSpace):
    """Packs any `Model` by numbering its states as they are met. Marks are its fairness sets."""

    state_bits = 40

    def __init__(self, model: Model, query: Query) -> None:
        self.model = model
        self.atoms = query.atoms
        self.mark_bits = model.fair_sets
        self.why_unreduced = "only Promela models and nets are reduced" if query.reduce else ""
        self.states: list[Any] = []
        """The model's state for each packed one."""
        self._numbers: dict[Hashable, int] = {}
        self._letters: list[int] = []

    def initial(self) -> Sequence[Successor]:
        return [self.pack(move) for move in self.model.initial()]

    def successors(self, state: int) -> Sequence[Successor]:
        return [self.pack(move) for move in self.model.moves(self.states[state])]

    def realise(self, position: Any, step: Successor) -> tuple[Sequence[Move], Any]:
        """The position is the last move."""
        moves = self.model.initial() if position is None else self.model.moves(position.target)
        move = self._matching(moves, step)
        return [move], move

    def unpacked(self, state: int) -> Any:
        return self.states[state]

    def variety(self, states: Sequence[int]) -> Mapping[str, int]:
        values = {pair for s in states for pair in self.model.variables(self.unpacked(s)).items()}
        return Counter(name for name, _ in values)

    def letter(self, state: Any) -> int:
        """The letter of one of the model's states."""
        holds = self.model.holds
        return sum(1 << bit for bit, atom in enumerate(self.atoms) if holds(atom, state))

    def pack(self, move: Move) -> Successor:
        number = self._numbers.get(move.target)
        if number is None:
            number = len(self.states)
            self._letters.append(self.letter(move.target))
            self.states.append(move.target)
            self._numbers[move.target] = number
        marks = move.marks if self.mark_bits else 0
        return Successor(number, move.flags, self._letters[number], marks)

    def _matching(self, moves: Iterable[Move], step: Successor) -> Move:
        for move in moves:
            packed = self.pack(move)
            if (packed.state, packed.flags, packed.marks) == (step.state, step.flags, step.marks):
                return move
        raise InternalError("the search took a step that the model does not have")
