"""Paths and Streett refinement, computed from the log of updates: the algorithms forget edges.

Each class here reads an update once, however often it is asked. States are ids.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Any

from lazymc.gid.checked import CallbackRefiner, CheckedGraph
from lazymc.gid.updates.packed import TERMINAL_WORD


def unpack(words: Sequence[int]) -> Iterator[tuple[int, int, int]]:
    """Packed updates as (state, target or label, marks)."""
    return zip(words[0::3], words[1::3], words[2::3], strict=True)


class Routes:
    """A next step towards a terminal state, for each live state."""

    def __init__(self, graph: CheckedGraph[Any]) -> None:
        self._graph = graph
        self._updates_read = 0
        self._classes_read = 0
        self._sources: defaultdict[int, list[int]] = defaultdict(list)
        self._next: dict[int, int] = {}
        """A terminal state is its own next step."""

    def of(self, state: int) -> list[int]:
        if state not in self._next:
            self._catch_up()
        route = [state]
        while (step := self._next[route[-1]]) != route[-1]:
            route.append(step)
        return route

    def _catch_up(self) -> None:
        words, accepted = self._graph.updates(self._updates_read), self._graph.accepted()
        terminal = [state for members in accepted[self._classes_read :] for state in members]
        reached: deque[int] = deque()
        for state, target, _ in unpack(words):
            if target == TERMINAL_WORD:
                terminal.append(state)
            elif target < TERMINAL_WORD:
                self._sources[target].append(state)
                if target in self._next:
                    reached.append(target)
        self._next.update((state, state) for state in terminal)
        reached.extendleft(terminal)
        while reached:
            target = reached.popleft()
            for source in self._sources.pop(target, ()):
                if source not in self._next:
                    self._next[source] = target
                    reached.append(source)
        self._updates_read += len(words) // 3
        self._classes_read = len(accepted)


class StreettRefiner:
    """Looks inside a component for an accepting cycle (Emerson and Lei, 1987).

    No accepting cycle shows a request that the whole component leaves unanswered. So those edges
    are left out, and the same is asked of each component of what remains.
    """

    def __init__(self, graph: CheckedGraph[Any]) -> None:
        assert graph.marks is not None
        self._graph = graph
        self._marks = graph.marks
        self._updates_read = 0
        self._failures_seen = 0
        self._edges: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)

    def has_accepting_cycle(self, members: list[int]) -> bool:
        self._catch_up()
        components = [(members, 0)]
        while components:
            members, banned = components.pop()
            edges = self._edges_inside(members, banned)
            shown = 0
            for _, _, marks in edges:
                shown |= marks
            banned |= self._marks.acceptance.unanswered(shown)
            parts = self._parts_to_refine(members, self._edges_inside(members, banned))
            if parts is None:
                return True
            components += [(part, banned) for part in parts]
        return False

    def _catch_up(self) -> None:
        if self._failures_seen != self._graph.failures:
            # Some of what was read may have been rolled back.
            self._failures_seen, self._updates_read = self._graph.failures, 0
            self._edges.clear()
        words = self._graph.updates(self._updates_read)
        for state, target, marks in unpack(words):
            if target < TERMINAL_WORD:
                self._edges[state].append((target, self._marks.value(marks)))
        self._updates_read += len(words) // 3

    def _edges_inside(self, members: list[int], banned: int) -> list[tuple[int, int, int]]:
        inside = set(members)
        return [
            (source, target, marks)
            for source in members
            for target, marks in self._edges[source]
            if target in inside and not marks & banned
        ]

    def _parts_to_refine(
        self, members: list[int], edges: list[tuple[int, int, int]]
    ) -> list[list[int]] | None:
        """The components that need refining in their turn, or None if one is accepting."""
        parts: list[list[int]] = []
        graph: CheckedGraph[int] = CheckedGraph("lazy", self._marks.acceptance)
        graph.refiner = CallbackRefiner(parts.append)
        graph.apply([*[("E", *edge) for edge in edges], *[("C", state) for state in members]])
        if graph.accepted():
            return None
        return [[graph.states[number] for number in part] for part in parts]
