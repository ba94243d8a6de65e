"""Finds a lasso of the model with the fewest steps, prefix and cycle together.

A shortest lasso of the product need not be one: the automaton may have to go round the model's
cycle several times (Schuppan and Biere, TACAS 2005). So from each state that may start the cycle, a
breadth-first search follows steps of the model, and keeps a *transition profile*: which product
states each product state has reached, with which marks. Back at its first state, the profile says
whether the repeated cycle is accepted.

A lasso that has a bad prefix is passed over, since that prefix is what would be shown.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import cache, reduce
from operator import or_
from typing import Any, TypeVar

from lazymc.frontends.model import FAULT, OUTGROWN, Move, StateSpace, Successor
from lazymc.gid.acceptance import Acceptance
from lazymc.gid.factory import make_graph
from lazymc.search.lassos.components import Components
from lazymc.search.lassos.extract import Lasso
from lazymc.search.product.expander import Expander
from lazymc.search.product.tables import START_STATE
from lazymc.search.task import Task

_Node = TypeVar("_Node", bound=Hashable)
_Profile = frozenset[tuple[int, int, int]]
"""Each entry is a product state, one that it has reached, and the marks on the way."""
_NO_CYCLE = -1
"""In place of marks: the way has met a state on no accepting cycle. Adding marks keeps it."""
_EVERYTHING = 1 << 30
_STEPS_A_UNIT = 256  # of the budget; a step counts once more for each Streett pair


class Neighbourhood(StateSpace):
    """The states of a space that are nearest to its start. A step out of them has FAULT."""

    def __init__(self, space: StateSpace) -> None:
        self.state_bits, self.mark_bits = space.state_bits, space.mark_bits
        self.fairness = space.fairness
        self.outgrown: int | None = None
        """A state with a successor that does not fit."""
        self.steps: dict[int, Sequence[Successor]] = {}
        self._space = space
        self._start = space.initial()
        self._depths = {step.state: 0 for step in self._start}
        self._queue = list(self._depths)
        self._expanded = 0

    @property
    def radius(self) -> float:
        """It has every state that is fewer steps than this from the start."""
        whole = self._expanded == len(self._queue)
        return float("inf") if whole else self._depths[self._queue[self._expanded]]

    def add(self, state: int) -> Sequence[Successor]:
        if state not in self.steps:
            self.steps[state] = self._space.successors(state)
        return self.steps[state]

    def grow(self, states: int, radius: int) -> None:
        """Until it has this many of the nearest states, or this radius."""
        while self._expanded < states and self.radius < radius:
            source = self._queue[self._expanded]
            for step in self.add(source):
                if step.flags & OUTGROWN:
                    self.outgrown = source
                elif not step.flags & FAULT and step.state not in self._depths:
                    self._depths[step.state] = self._depths[source] + 1
                    self._queue.append(step.state)
            self._expanded += 1

    def initial(self) -> Sequence[Successor]:
        return self._inside(self._start)

    def successors(self, state: int) -> Sequence[Successor]:
        return self._inside(self.steps[state])

    def realise(self, position: Any, step: Successor) -> tuple[Sequence[Move], Any]:
        return self._space.realise(position, step)

    def _inside(self, steps: Sequence[Successor]) -> list[Successor]:
        return [s if s.state in self.steps else s._replace(flags=FAULT) for s in steps]


class ShortestLasso:
    """Looks in one neighbourhood. `budget` bounds the states and profiles that it visits."""

    def __init__(self, near: Neighbourhood, task: Task, budget: int | None) -> None:
        self._near = near
        self._left = budget or _EVERYTHING << 30
        self._product = product = task.product(near, watched=0)
        self._pairs = len(product.marks.acceptance.pairs)
        self._expander = expander = Expander(product)
        self._edges = cache(self._edges_by_step)
        components = Components(product)
        region, most = components.region, budget or _EVERYTHING
        region.fill_from(START_STATE, make_graph("lazy", None), unexplored=most, most=most)
        self._is_cut = len(region) >= most
        self._paired: defaultdict[Any, list[int]] = defaultdict(list)
        """The product states of each model state."""
        self._universal = set()
        for state in map(region.state, range(1, len(region))):
            model_state, automaton_state = expander.unpack(state)
            self._paired[model_state].append(state)
            if task.stutter and task.automaton.is_universal(automaton_state):
                self._universal.add(state)
        self._cycling = components.accepting_states() - self._universal
        self._sources: defaultdict[Any, set[Any]] = defaultdict(set)
        """The predecessors of each model state, among those on an accepting cycle."""
        for source in {expander.unpack(state)[0] for state in self._cycling}:
            for step in near.steps[source or 0]:
                self._sources[step.state].add(source)

    @property
    def complete(self) -> bool:
        """Whether the budget was enough."""
        return self._left > 0 and not self._is_cut

    def shorter_than(self, bound: int) -> Lasso | None:
        """The shortest that it finds with fewer steps than this."""
        best = None
        entered: dict[frozenset[int], tuple[frozenset[int], Successor]] = {}
        layer, depth = [(None, frozenset([START_STATE]))], 0
        while layer and depth + 1 < bound and self._cycling and self._left > 0:
            following: list[Any] = []
            for source, before in layer:
                self._left -= 1
                for index, step in enumerate(self._steps(source)):
                    now = frozenset(t for s in before for t, _ in self._edges(s).get(index, ()))
                    if now and now not in entered and now.isdisjoint(self._universal):
                        entered[now] = before, step
                        following.append((step.state, now))
                        if cycle := self._cycle(step.state, now, bound - depth):
                            best, bound = Lasso(_way_to(now, entered), cycle), depth + len(cycle)
            layer, depth = following, depth + 1
        return best

    def _cycle(self, entry: int, arrived: frozenset[int], bound: int) -> list[Successor]:
        """A shortest one, of fewer steps than `bound`, that the `arrived` states accept."""
        if self._cycling.isdisjoint(self._paired[entry]) or self._left <= 0:
            return []
        distances = self._distances_to(entry, bound - 2)
        identity = frozenset((state, state, 0) for state in self._paired[entry])
        entered: dict[_Profile, tuple[_Profile, Successor]] = {}
        layer = [(entry, identity)]
        for length in range(1, bound):
            following = []
            for source, before in layer:
                self._left -= 1 + len(self._steps(source)) * (1 + self._pairs) // _STEPS_A_UNIT
                if self._left <= 0:
                    return []
                for index, step in enumerate(self._steps(source)):
                    if length + distances.get(step.state, bound) >= bound:
                        continue
                    now = self._extended(before, index)
                    if step.state == entry and self._accepts(arrived, now):
                        return [*_way_to(before, entered), step]
                    if now and now != identity and now not in entered:
                        entered[now] = before, step
                        following.append((step.state, now))
            if not (layer := following):
                break
        return []

    def _distances_to(self, goal: int, most: int) -> dict[int, int]:
        distances, queue = {goal: 0}, [goal]
        for state in queue:
            for source in self._sources[state] if distances[state] < most else ():
                if source not in distances:
                    distances[source] = distances[state] + 1
                    queue.append(source)
        self._left -= len(queue) // 16
        return distances

    def _extended(self, profile: _Profile, index: int) -> _Profile:
        """After the model's step with this index; empty if no accepting cycle can go on."""
        cycling = self._cycling
        now = frozenset(
            (first, target, seen | marks if first in cycling and target in cycling else _NO_CYCLE)
            for first, last, seen in profile
            for target, marks in self._edges(last).get(index, ())
        )
        return now if any(marks != _NO_CYCLE for _, _, marks in now) else frozenset()

    def _accepts(self, arrived: frozenset[int], profile: _Profile) -> bool:
        reached = _reachable(arrived, profile)
        inner = [(a, b, marks) for a, b, marks in profile if a in reached and marks != _NO_CYCLE]
        acceptance = self._product.marks.acceptance
        return reached.isdisjoint(self._universal) and _has_accepting_cycle(inner, acceptance)

    def _steps(self, state: int | None) -> Sequence[Successor]:
        return self._product.start if state is None else self._near.steps[state]

    def _edges_by_step(self, state: int) -> dict[int, list[tuple[int, int]]]:
        edges: dict[int, list[tuple[int, int]]] = {}
        for target, marks, index in self._expander.edges(state):
            edges.setdefault(index, []).append((target, marks))
        return edges


def _way_to(node: _Node, entered: Mapping[_Node, tuple[_Node, Successor]]) -> list[Successor]:
    steps = []
    while node in entered:
        node, step = entered[node]
        steps.append(step)
    return steps[::-1]


def _reachable(starts: Iterable[int], edges: Collection[tuple[int, int, int]]) -> set[int]:
    reached = set(starts)
    while new := {target for source, target, _ in edges if source in reached} - reached:
        reached |= new
    return reached


def _has_accepting_cycle(edges: Collection[tuple[int, int, int]], acceptance: Acceptance) -> bool:
    """As `components` decides it, for a handful of edges."""
    reach = {source: _reachable([source], edges) for source, _, _ in edges}
    for node, below in reach.items():
        inner = [edge for edge in edges if edge[0] in below and node in reach.get(edge[1], ())]
        marks = reduce(or_, (marks for _, _, marks in inner), 0)
        if inner and acceptance.accepts(marks):
            return True
        if unanswered := acceptance.unanswered(marks):
            rest = [edge for edge in inner if not edge[2] & unanswered]
            if _has_accepting_cycle(rest, acceptance):
                return True
    return False
