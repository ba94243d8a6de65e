"""The `StateSpace` of a net: packed markings, perhaps sliced and reduced by stubborn sets."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from itertools import count
from random import Random

from lazymc.errors import InternalError
from lazymc.frontends.model import STUTTER, Knowledge, Model, Move, Query, StateSpace, Successor
from lazymc.graphs import members
from lazymc.petri import steering
from lazymc.petri.layout import Layout
from lazymc.petri.net import Marking
from lazymc.petri.reduction import Demand, demand, sticky_transitions
from lazymc.petri.steps.firing import Firing
from lazymc.petri.steps.stubborn import StubbornSets
from lazymc.petri.steps.walker import Walker
from lazymc.petri.survey import Survey

_MOST_NAMES = 8
_WORTHWHILE = 0.9
"""The share of the enabled transitions that stubborn sets may keep, on the survey's walks."""
_TOO_FEW = "stubborn sets leave out too few firings"
_TRIAL_WALKS, _TRIAL_STEPS = 2, 150
_PATIENCE = 2
"""After this many restarts for more bits, other places get more too."""

Position = tuple[Marking, int]
"""A marking of the whole net, and the packed state."""


class NetSpace(StateSpace):
    compiled = True

    def __init__(
        self,
        model: Model,
        survey: Survey,
        query: Query,
        move: Callable[[int, Marking], Move],
    ) -> None:
        """`move` fires a transition in the model."""
        self._model = model
        self._survey = survey
        self._query = query
        self._move = move
        self._restarts = 0
        self._demand: Demand | None = None
        sliced = query.reduce and query.slice
        self.slicing = self._describe_slice() if sliced else "off: not wanted"
        widths = survey.first_widths(sliced=sliced)
        self.why_unreduced = self._choose_reduction(widths)
        if self._demand:
            steps = self._demand.horizon
            self.reduction = "stubborn sets" + f", after step {steps}" * bool(steps)
            self.leaves_out_runs = True
            self.exchanges_atoms = self._demand.atoms != (1 << len(query.atoms)) - 1
        self._lay_out(widths)

    def _describe_slice(self) -> str:
        names = [self._survey.net.places[place] for place in self._survey.idle]
        if not names:
            return "off: every place can decide something"
        more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
        return f"on: left out {', '.join(names[:_MOST_NAMES])}{more}"

    def _choose_reduction(self, widths: Sequence[int]) -> str:
        """Sets `_demand`, or returns why there are no stubborn sets."""
        query, survey = self._query, self._survey
        if not query.reduce or query.every_step:
            return query.every_step or "not wanted"
        if query.atoms and query.formula is None:
            return "an automaton may count steps"
        # Proving atoms constant takes time, so it is first assumed of those that seem to be.
        seeming = sum(
            1 << bit
            for bit in range(len(query.atoms))
            if len({letter >> bit & 1 for letter in survey.seen.letters}) == 1
        )
        hoped = self._demanded(seeming)
        if hoped and not self._is_worthwhile(hoped, widths):
            return _TOO_FEW
        found = self._demanded(survey.knowledge.constants) if hoped and seeming else hoped
        if found is None:
            return "the formula may count steps, with X or with an operator beyond LTL"
        if found != hoped and not self._is_worthwhile(found, widths):
            return _TOO_FEW
        self._demand = found
        return ""

    def _demanded(self, constants: int) -> Demand | None:
        if (formula := self._query.formula) is None:
            return Demand(0, 0)
        return demand(formula, self._query.atoms, constants, self._survey.letter)

    def _is_worthwhile(self, found: Demand, widths: Sequence[int]) -> bool:
        layout = Layout(len(self._query.atoms), 0, widths)
        firing = self._firing_for(layout, found)
        self._survey.walks(layout, firing, _TRIAL_WALKS, _TRIAL_STEPS)
        assert firing.stubborn
        return firing.stubborn.kept < _WORTHWHILE * firing.stubborn.offered

    def _firing_for(self, layout: Layout, found: Demand | None) -> Firing:
        survey = self._survey
        firing = survey.firing(layout)
        if found:
            observed = set(members(found.atoms))
            visible = [
                t for t, atoms in enumerate(survey.touched) if not observed.isdisjoint(atoms)
            ]
            sticky = sticky_transitions(survey.net, visible) if visible else ()
            firing.stubborn = StubbornSets(survey.net, layout, visible, sticky)
        return firing

    def _lay_out(self, widths: Sequence[int]) -> None:
        horizon = self._demand.horizon if self._demand else 0
        self._layout = Layout(len(self._query.atoms), horizon, widths)
        self.state_bits = self._layout.bits
        self.stepper = self._firing = self._firing_for(self._layout, self._demand)

    def grown(self, state: int) -> StateSpace:
        wider = copy(self)
        wider._restarts += 1
        wider._lay_out(self._survey.wider(self._layout, state, others=self._restarts >= _PATIENCE))
        return wider

    def initial(self) -> Sequence[Successor]:
        letter = self._survey.letter
        return [Successor(self._layout.pack(letter, self._survey.net.initial), 0, letter, 0)]

    def successors(self, state: int) -> Sequence[Successor]:
        assert self.stepper
        return list(map(Successor._make, self.stepper.successors(state)))

    def realise(
        self, position: Position | None, step: Successor
    ) -> tuple[Sequence[Move], Position]:
        if position is None:
            moves = self._model.initial()
        elif step.flags & STUTTER:
            moves = self._model.moves(position[0])[:1]
        elif (transition := self._firing.transition_between(position[1], step.state)) is not None:
            moves = [self._move(transition, position[0])]
        else:
            moves = []
        if not moves or moves[0].flags != step.flags:
            raise InternalError("the search took a step that the net does not have")
        return moves, (moves[0].target, step.state)

    def knowledge(self) -> Knowledge:
        return self._survey.knowledge

    def walks(self) -> Iterator[tuple[str, StateSpace]]:
        survey, random = self._survey, Random(1)
        for seed in count():
            kind, walk = steering.KINDS[seed % len(steering.KINDS)], copy(self)
            biases = steering.biases(kind, survey.net, survey.atoms, random)
            walk.stepper = Walker(self._firing, biases, seed, random.choice([1, 2, 2, 3]))
            yield f"{kind} walks", walk

    def unpacked(self, state: int) -> Marking:
        return self._layout.unpack(state)

    def variety(self, states: Sequence[int]) -> Mapping[str, int]:
        return dict(zip(self._survey.net.places, self._layout.variety(states), strict=True))
