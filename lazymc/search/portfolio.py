"""Gives other search orders a share of the work, so that a violation is found early.

How soon a depth-first search meets a violation depends on the order of successors, and no order
wins everywhere (Holzmann, Joshi and Groce, "Swarm Verification", ASE 2008). So between the slices
of the main search, side searches take turns in other orders. A seeded order tends to succeed at
once or not at all, so it restarts with a new seed at each turn. The lengths of the turns follow
Luby, Sinclair and Zuckerman ("Optimal Speedup of Las Vegas Algorithms", 1993).

Invariants:
- A side search has its own store and GID, and only reads the dead states of the main search's
  guides. It contributes a counterexample or nothing: proofs, run-time faults and the need for a
  wider state space are left to the main search.
- The share depends only on how many states the main search has expanded, so runs on one thread are
  reproducible.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count
from math import isqrt
from typing import Literal, NamedTuple

from lazymc.frontends.model import StateSpace
from lazymc.options import Options
from lazymc.results import SideSearchStats, Stats
from lazymc.search.distances import Distances
from lazymc.search.lassos.extract import Lasso
from lazymc.search.product.expander import Expander
from lazymc.search.product.tables import START_STATE
from lazymc.search.run import Outgrown, Search
from lazymc.search.task import Task, UniversalAutomaton

# After n states of the main search, the side searches have had _EARLY_SHARE * sqrt(n) + n / 100.
_EARLY_SHARE = 24
_LASTING_SHARE = 0.01
_FIRST_TURN = 512  # states; above `SMALL_PRODUCT`, so a product that is drawn has one search
_SHORTEST_TURN = 512
_WALKING_SHARE = 1
_SHORTEST_WALK = 1024
_WALK_SETUP = 1024  # costs as much as this many states


class _Order(NamedTuple):
    """`Frontier.sort_by` says what the fields mean."""

    successors: Literal["breadth first", "reversed", "shuffled", "rotated", "prioritised", "listed"]
    accepting: Literal["first", "last"] | None = None
    steered: bool = False
    """Whether the targets nearest to a goal of the finest guide come before all that."""

    @property
    def name(self) -> str:
        if self.steered:
            return "steered"
        return self.successors + (f", accepting edges {self.accepting}" if self.accepting else "")

    @property
    def seeded(self) -> bool:
        return self.successors not in ("breadth first", "reversed")


# Taking an accepting edge commits the automaton to a violation from here on. If there is none,
# the search exhausts that part of the product before the model gets any further. So some orders
# take such edges first, and some last.
_ORDERS = (
    _Order("reversed"),
    _Order("shuffled", steered=True),
    _Order("shuffled", "last"),
    _Order("rotated"),
    _Order("prioritised", "first"),
    _Order("breadth first"),
    _Order("shuffled"),
    _Order("prioritised", "last"),
    _Order("rotated", "first"),
)


def start_search(space: StateSpace, task: Task, options: Options, *, optimistic: bool) -> Search:
    """A portfolio for a compiled model in the default order, and otherwise a single search."""
    default_order = options.order == "guided" and options.seed is None
    universal = isinstance(task.automaton, UniversalAutomaton)
    only_explores = universal and task.automaton.acceptance.inf and not task.watched
    kind = Portfolio if space.compiled and default_order and not only_explores else Search
    return kind(space, task, options, optimistic=optimistic)


class Portfolio(Search):
    """The main search, which `loop`, `graph` and `product` belong to, and its side searches."""

    def __init__(
        self, space: StateSpace, task: Task, options: Options, *, optimistic: bool = False
    ) -> None:
        super().__init__(space, task, options, optimistic=optimistic)
        self._turns = _turns()
        self._walks = space.walks()
        self._granted = self._walked = self._walk_count = 0
        self._walk_lengths = _luby()
        self._resumable: dict[_Order, _SideSearch] = {}
        self._costs: tuple[SideSearchStats, ...] = ()
        self._winner: _SideSearch | None = None
        self._distances: dict[object, tuple[int, Distances]] = {}
        """For each guide, with the number of its states that they cover."""

    @property
    def violated(self) -> bool:
        return self._winner is not None or super().violated

    def lasso(self) -> Lasso:
        if self._winner is None:
            return super().lasso()
        with self._timed():
            return self._winner.lasso()

    def resume(self, seconds: float) -> None:
        super().resume(seconds)
        self._granted, self._walked = int(_share(self.resumed_at)), _WALKING_SHARE * self.resumed_at

    def export(self, path: str) -> None:
        if self._winner is None:
            super().export(path)
        else:
            self._winner.export(path)

    def stats(self) -> Stats:
        found_by = self._winner.name if self._winner else ""
        return replace(super().stats(), side_searches=self._costs, found_by=found_by)

    def _work_beside(self) -> bool:
        expanded = self.loop.expanded
        if expanded < _FIRST_TURN or self.loop.dead:
            return False
        share = _share(expanded)
        while self._granted < share and not self.violated and (turn := next(self._turns, None)):
            self._take_turn(*turn)
        share = _WALKING_SHARE * expanded
        while self._walked < share and not self.violated and (walk := next(self._walks, None)):
            self._take_walk(*walk)
        return self._winner is not None

    def _take_walk(self, name: str, space: StateSpace) -> None:
        """If it outgrows the states, so may every other walk, and the search starts again."""
        self._walk_count += 1
        accepting = ("first", "last", None)[self._walk_count % 3]
        side = _SideSearch(self, _Order("listed", accepting), 0, space, name)  # type: ignore[arg-type]
        self._run(side, _SHORTEST_WALK * next(self._walk_lengths))
        self._walked += side.loop.expanded + _WALK_SETUP

    def _run(self, side: _SideSearch, states: int) -> None:
        expanded, seconds = side.loop.expanded, side.seconds
        try:
            side.settle(expanded + states)
        finally:
            cost = SideSearchStats(side.name, side.loop.expanded - expanded, side.seconds - seconds)
            self._costs = summed_by_order((*self._costs, cost))
        if side.violated:
            self._winner = side

    def _take_turn(self, order: _Order, seed: int, states: int) -> None:
        self._granted += states
        distances = self._steering() if order.steered else None
        if order.steered and distances is None:
            return
        side = self._resumable.pop(order, None) or _SideSearch(
            self, order, seed, self.product.space, order.name
        )
        side.first_loop.frontier.distances = distances
        with suppress(Outgrown):
            self._run(side, states)
            if not (side.settled or order.seeded):
                self._resumable[order] = side
        if side.violated or side.loop.dead:
            self._turns = iter(())
            self._resumable.clear()

    def _steering(self) -> Distances | None:
        """The distances in the finest guide that tells some states from others."""
        for guide in reversed(self._guides.compiled() if self._guides else []):
            # The guide's own budget has paid for this many states.
            most = guide.stats().states
            seen, found = self._distances.get(guide, (0, None))
            if found is None or (found.truncated and most >= 2 * seen):
                expander = Expander(self._first_product)
                starts = [expander.unpack(state) for state, _, _ in expander.edges(START_STATE)]
                found = guide.distances(starts, most)
                self._distances[guide] = most, found
            if found.largest:
                return found
        return None


class _SideSearch(Search):
    """A search with no guides or threads of its own, which is cheap to start."""

    keeps_first_loop = True

    def __init__(
        self, main: Search, order: _Order, seed: int, space: StateSpace, name: str
    ) -> None:
        options = Options(prune=False, export_trace=main.options.export_trace)
        if order.successors == "breadth first":
            options = replace(options, order="bfs")
        super().__init__(space, replace(main.task, start=main.product.start), options)
        self.name = name
        self.product.pruning = main.product.pruning
        self.first_loop.credits_guides = False
        if options.order == "guided":
            self.first_loop.frontier.sort_by(order.successors, order.accepting, seed)

    def _advance(self, most: int) -> None:
        self.first_loop.advance(most)
        self._raise_if_outgrown()


def _share(expanded: int) -> float:
    return _EARLY_SHARE * isqrt(expanded) + _LASTING_SHARE * expanded


def summed_by_order(costs: Iterable[SideSearchStats]) -> tuple[SideSearchStats, ...]:
    totals: dict[str, SideSearchStats] = {}
    for cost in costs:
        if before := totals.get(cost.order):
            states, seconds = before.states + cost.states, before.seconds + cost.seconds
            cost = SideSearchStats(cost.order, states, seconds)
        totals[cost.order] = cost
    return tuple(totals.values())


def _turns() -> Iterator[tuple[_Order, int, int]]:
    """Each turn's order, seed and number of states."""
    seeds = count()
    for length in _luby():
        for order in _ORDERS:
            yield order, next(seeds), length * _SHORTEST_TURN


def _luby() -> Iterator[int]:
    """1, 1, 2, 1, 1, 2, 4, 1, ...: each length gets about the same part of the total."""
    for index in count(1):
        yield from (1 << power for power in range((index & -index).bit_length()))
