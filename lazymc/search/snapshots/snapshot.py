"""Takes a snapshot of a search between two states, and puts a new search where that one was.

A snapshot fits only a search of the same states. So it has a fingerprint of the state space, and
the automaton's edges by the identities of their states, which a new process numbers otherwise.
Guides and side searches are left out: they start again.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from functools import cache
from random import Random
from typing import Any

from lazymc.automata.base import Automaton
from lazymc.frontends.model import FAULT, OUTGROWN, STUTTER, StateSpace
from lazymc.search.parallel.plan import Plan
from lazymc.search.product.automaton_table import BEFORE_START_STATE, edges_from
from lazymc.search.run import Search
from lazymc.search.snapshots import arrays

_WALK = 500
_LAYOUT = 1
"""Of the arrays. A snapshot with another is passed over, and its search starts again."""
_COUNTS = "expanded", "pruned", "transitions", "stutters", "deadlocks", "faulty"

Description = dict[str, Any]
"""Everything but the arrays, as JSON."""


def fingerprint(search: Search) -> str:
    """Of the task and the state space."""
    task, (inf, pairs) = search.task, search.product.marks.acceptance
    settings = task.watched, task.fairness, task.stutter, search.optimistic, task.automaton.atoms
    starts = list(map(task.automaton.identity, task.automaton.initial))
    marks = [f"{each:x}" for each in (inf, *(side for pair in pairs for side in pair))]
    parts = _LAYOUT, settings, starts, marks, space_fingerprint(search.product.space)
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def space_fingerprint(space: StateSpace) -> str:
    """Of its reductions, and of the successors of the states on a seeded walk."""
    shape = space.state_bits, space.mark_bits, space.leaves_out_runs, space.symmetry[:2]
    digest, random = hashlib.sha256(repr(shape).encode()), Random(0)
    steps = space.initial()
    for _ in range(_WALK):
        digest.update(" ".join(f"{x:x}" for step in steps for x in step).encode())
        step = steps[int(random.random() * len(steps))]
        ends = step.flags & (FAULT | OUTGROWN | STUTTER)
        steps = space.initial() if ends else space.successors(step.state)
    return digest.hexdigest()


class Snapshots:
    """Those of one search."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self._automaton = search.task.automaton
        self._rows: dict[tuple[int, int], list[Any]] = {}
        self._fingerprint = cache(lambda optimistic: fingerprint(search))

    @property
    def fingerprint(self) -> str:
        return self._fingerprint(self.search.optimistic)

    @property
    def can_be_taken(self) -> bool:
        loop = self.search.parallel
        if loop is None or self.search.settled or loop.product.lacks_edges:
            return False
        return loop.expanded > 0 > loop.outgrown

    @property
    def size(self) -> int:
        """About how many bytes its arrays have now."""
        loop = self.search.parallel
        return arrays.total_size(loop.team.classes) if loop and self.can_be_taken else 0

    def take(self) -> tuple[Description, list[memoryview]]:
        search, loop = self.search, self.search.parallel
        assert loop
        keys = arrays.automaton_keys(loop.product)
        for key in keys:
            if key not in self._rows:
                self._rows[key] = [key[0], f"{key[1]:x}", self._edges(*key)]
        scalars = arrays.scalars(loop.workers)
        description = {
            "fingerprint": self.fingerprint,
            "seconds": search.seconds,
            "counts": {name: getattr(loop, name) for name in _COUNTS},
            "plans": search.plans,
            "transient": sorted(loop.plan.transient),
            "automaton_bits": loop.plan.automaton_bits,
            "scalars": scalars,
            "automaton": [self._rows[key] for key in keys],
        }
        return description, arrays.arrays(loop.workers[0], scalars)

    def _edges(self, state: int, letter: int) -> list[list[Any]]:
        edges = edges_from(self._automaton, state, letter)
        return [[target, self._automaton.identity(target), f"{m:x}"] for target, m in edges]

    def restore(self, saved: Description, read: Callable[[list[memoryview]], None]) -> bool:
        """False, with nothing lost, if the automaton differs. `read` fills the arrays."""
        numbers = _renumbering(self._automaton, saved["automaton"])
        if numbers is None:
            return False
        transient = frozenset(numbers[old] for old in saved["transient"] if old in numbers)
        loop = self.search.start_parallel(Plan(transient, saved["automaton_bits"]))
        main, scalars = loop.workers[0], saved["scalars"]
        # The plan is judged by all edges that have been used, so the earlier ones must be known.
        for state, letter, _ in saved["automaton"]:
            arrays.add_automaton_row(main, numbers.get(state, BEFORE_START_STATE), int(letter, 16))
        if loop.product.lacks_edges:
            self.search.start_parallel(None)
            return False
        arrays.set_scalars(main, scalars)
        read(arrays.arrays(main, scalars))
        arrays.restore_nodes(loop.team.classes, scalars["node_size"])
        arrays.index(main, [numbers.get(old, 0) for old in range(1 + max(numbers, default=0))])
        for name in _COUNTS:
            setattr(main, name, saved["counts"][name])
        self.search.plans = saved["plans"]
        self.search.resume(saved["seconds"])
        return True


def _renumbering(automaton: Automaton, rows: Sequence[Any]) -> dict[int, int] | None:
    """Takes the saved steps again. The first row that names a state leads to it."""
    numbers: dict[int, int] = {}
    for state, letter, saved in rows:
        source = state if state == BEFORE_START_STATE else numbers[state]
        edges = edges_from(automaton, source, int(letter, 16))
        now = {(automaton.identity(target), f"{marks:x}"): target for target, marks in edges}
        if now.keys() != {(identity, marks) for _, identity, marks in saved}:
            return None
        numbers |= {old: now[identity, marks] for old, identity, marks in saved}
    return numbers
