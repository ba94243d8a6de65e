"""The public class `Gid`: a checked guided incremental digraph over any hashable states."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from enum import StrEnum
from typing import Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from lazymc.gid.acceptance import Acceptance
from lazymc.gid.checked import CallbackRefiner, CheckedGraph
from lazymc.gid.history import Routes, StreettRefiner

S = TypeVar("S", bound=Hashable)

Update: TypeAlias = (
    tuple[Literal["E"], S, S] | tuple[Literal["E"], S, S, int] | tuple[Literal["T", "C"], S]
)
"""As in the paper: an edge (perhaps with marks), a terminal label, or a closed label."""


class Status(StrEnum):
    OPEN = "open"
    """Neither closed nor live."""
    UNKNOWN = "unknown"
    """Closed, and neither live nor dead."""
    LIVE = "live"
    """It reaches a terminal state."""
    DEAD = "dead"
    """All that it reaches is closed and not terminal."""


class Events(NamedTuple, Generic[S]):
    """The states that an update made live and dead, in no particular order. False if none."""

    live: tuple[S, ...] = ()
    dead: tuple[S, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.live or self.dead)


_STATUSES = tuple(Status)
_NO_EVENTS: Events[Any] = Events()


class Gid(Generic[S]):
    """A graph that grows, and reports each state on the very update that makes it live or dead.

    `algorithm` is one of `ALGORITHMS`. With an `acceptance` condition, the states of an accepting
    cycle count as terminal once the cycle is found: at the latest when they would have died.
    `on_live` and `on_dead` are called with each such state when its update is complete, and may
    make further updates.

    An update that raises, `InvalidUpdate` or anything else, has changed nothing. (An error from a
    callback is different: the update stands, and its remaining callbacks are not made.)
    """

    def __init__(
        self,
        algorithm: str = "lazy",
        *,
        acceptance: Acceptance | None = None,
        on_live: Callable[[S], object] | None = None,
        on_dead: Callable[[S], object] | None = None,
    ) -> None:
        self._graph: CheckedGraph[S] = CheckedGraph(algorithm, acceptance)
        self._routes = Routes(self._graph)
        self._callbacks = (on_live, on_dead) if on_live or on_dead else None
        if acceptance is not None and acceptance.pairs:
            self._graph.refiner = CallbackRefiner(StreettRefiner(self._graph).has_accepting_cycle)

    def add_edge(self, source: S, target: S, marks: int = 0) -> Events[S]:
        """Adds an edge from a state that is not closed. `marks` is a set of bits."""
        return self.update((("E", source, target, marks),))

    def mark_terminal(self, state: S) -> Events[S]:
        """Labels a state that is not closed as terminal."""
        return self.update((("T", state),))

    def close(self, state: S) -> Events[S]:
        """Promises that the state gets no more edges and no terminal label."""
        return self.update((("C", state),))

    def expand(self, state: S, successors: Iterable[S]) -> Events[S]:
        """Adds an edge to each successor and closes the state."""
        return self.update([*[("E", state, target) for target in successors], ("C", state)])

    def update(self, updates: Iterable[Update[S]]) -> Events[S]:
        """Applies all of the updates or none, and returns the events of them all."""
        changed = self._graph.apply(updates)
        if changed is None:
            return _NO_EVENTS
        if self._callbacks:
            for callback, states in zip(self._callbacks, changed, strict=True):
                if callback is not None:
                    for state in states:
                        callback(state)
        return Events(*changed)

    def status(self, state: S) -> Status:
        """A state that no update has named is open."""
        return _STATUSES[self._graph.status(state)]

    def root(self, state: S) -> S | None:
        """An open state that this one reaches, or None once it is live or dead.

        To expand the root of the first state, again and again, is the guided order.
        """
        return self._graph.root(state)

    def path_to_terminal(self, state: S) -> list[S] | None:
        """The states of a path from this one to a terminal one, or None if it is not live."""
        if self.status(state) is not Status.LIVE:
            return None
        return [self._graph.states[step] for step in self._routes.of(self._graph.ids[state])]

    def classification(self) -> dict[Status, list[S]]:
        """The states of each status, in the order in which they were first named."""
        classes: list[list[S]] = [[] for _ in _STATUSES]
        for state, status in zip(self._graph.states, self._graph.statuses(), strict=True):
            classes[status].append(state)
        return dict(zip(_STATUSES, classes, strict=True))

    def __contains__(self, state: object) -> bool:
        return state in self._graph.ids

    def __iter__(self) -> Iterator[S]:
        return iter(self._graph.ids)

    def __len__(self) -> int:
        return len(self._graph.states)
