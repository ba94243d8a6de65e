"""`NetModel`: the reference semantics of a net. A marking with no enabled transition repeats."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property, partial
from itertools import compress, count
from operator import methodcaller, ne

from lazymc.errors import InternalError
from lazymc.frontends.model import DEADLOCK, STUTTER, Model, Move, Query, StateSpace
from lazymc.petri.atoms import NetVocabulary
from lazymc.petri.conditions import is_true, places_in
from lazymc.petri.net import Marking, Net
from lazymc.petri.reading.pnml import read_net
from lazymc.petri.space import NetSpace
from lazymc.petri.survey import Survey
from lazymc.results import Action


def read_pnml(text: str, file: str) -> Model:
    return NetModel(read_net(text, file), file)


class NetModel(Model):
    vocabulary: NetVocabulary
    surveyed = True

    def __init__(self, net: Net, name: str) -> None:
        self.net = net
        self.name = name
        self.read_again = partial(NetModel, net, name)
        self.vocabulary = NetVocabulary(net)
        numbers = [name for name in net.places if name.isascii() and name.isdigit()][:1]
        self.notes = [
            f'in a formula {n} is a number; write "{{{n}}}" for the place' for n in numbers
        ]
        self._atoms: Sequence[str] = ()
        self._surveys: dict[tuple[str, ...], Survey] = {}

    def initial(self) -> Sequence[Move]:
        return [Move(self.net.initial)]

    def moves(self, state: Marking) -> Sequence[Move]:
        net = self.net
        enabled = (t for t in range(len(net.transitions)) if net.is_enabled(t, state))
        return [self.move(t, state) for t in enabled] or [Move(state, STUTTER | DEADLOCK)]

    def move(self, transition: int, state: Marking) -> Move:
        if not self.net.is_enabled(transition, state):
            raise InternalError("the search fired a transition that is not enabled")
        action = Action("", "", 0, self.net.transitions[transition])
        return Move(self.net.fired(transition, state), actions=(action,))

    def holds(self, atom: str, state: Marking) -> bool:
        return is_true(self.vocabulary.condition(atom), state)

    def describe(self, state: Marking) -> str:
        return self._listed(compress(count(), state), state) or "no tokens"

    def summary(self, before: Move | None, state: Marking) -> str:
        if before is None:
            return self.describe(state)
        return self._listed(_differing(before.target, state), state) or "nothing changes"

    def _listed(self, places: Iterable[int], state: Marking) -> str:
        return ", ".join([f"{self.net.places[place]}={state[place]}" for place in places])

    def variables(self, state: Marking) -> Mapping[str, str]:
        return dict(zip(self.net.places, map(str, state), strict=True))

    def changes(self, before: Marking, after: Marking) -> dict[str, str | None]:
        return {self.net.places[place]: str(after[place]) for place in _differing(before, after)}

    def relevant_part(self, state: Marking) -> Hashable:
        return tuple(compress(state, self._deciding))

    @cached_property
    def _deciding(self) -> list[bool]:
        read = places_in(map(self.vocabulary.condition, self._atoms))
        return [bool(readers) or place in read for place, readers in enumerate(self.net.consumers)]

    def default_claims(self) -> Sequence[str]:
        return ("deadlock",)

    def with_atoms(self, atoms: Sequence[str]) -> Model:
        model = copy(self)
        model._atoms, model._surveys = atoms, {}
        model.read_again = self._read_again_and(methodcaller("with_atoms", atoms))
        vars(model).pop("_deciding", None)
        return model

    def space(self, query: Query) -> StateSpace:
        if query.atoms not in self._surveys:
            conditions = [self.vocabulary.condition(atom) for atom in query.atoms]
            self._surveys[query.atoms] = Survey(self.net, conditions)
        return NetSpace(self, self._surveys[query.atoms], query, self.move)


def _differing(before: Marking, after: Marking) -> Iterable[int]:
    return compress(count(), map(ne, before, after))
