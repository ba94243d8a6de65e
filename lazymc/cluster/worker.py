"""The Dask actor that holds one partition. It sends its messages straight to its peers."""

from __future__ import annotations

import gc
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lazymc.automata.base import Automaton, Edge
from lazymc.cluster.partition import Partition
from lazymc.cluster.router import Router
from lazymc.frontends.model import Model, Query
from lazymc.gid.acceptance import Acceptance
from lazymc.search.product.automaton_table import BEFORE_START_STATE
from lazymc.search.product.tables import AUTOMATON_BITS
from lazymc.search.snapshots.snapshot import space_fingerprint
from lazymc.search.task import Task
from lazymc.version import VERSION

_MOST_STALLED = 200
_STATES_AT_A_TIME = 1 << 16
_GARBAGE_BYTES = 100 << 20
_ROUND_SECONDS = 0.5
_IDLE_SECONDS = 0.005
"""How long a worker without work waits for messages before it ends its round."""

Steps = Mapping[tuple[int, int], Sequence[Edge]]
"""The automaton's edges, by state and letter. BEFORE_START stands for its initial states."""
State = tuple[int, int, int] | None
"""A model state, an automaton state and a level; None for the start."""
Origin = tuple[int, int, int]
"""Of a block of messages: the sender, and the first and last of the states that it expanded."""


class Assignment(NamedTuple):
    """How to make the product, but for its automaton, which only the client has."""

    read: Callable[[], Model]
    query: Query
    outgrown: Sequence[int]
    """The states for which the space was widened, in order."""
    task: Task
    required: Sequence[int] = ()
    automaton_bits: int = AUTOMATON_BITS


class Report(NamedTuple):
    """What a worker says after a round."""

    expanded: int
    transitions: int
    waiting: int
    sent: int
    received: int
    """Both are bytes, since the start."""
    wanted: set[tuple[int, int]]
    flagged: int
    looped: int
    faulty: int
    outgrown: int


class TaughtAutomaton(Automaton):
    """Knows only the steps that the client has told it, so all workers number its states alike."""

    initial = (BEFORE_START_STATE,)

    def __init__(self, atoms: tuple[str, ...], acceptance: Acceptance) -> None:
        self.atoms, self.acceptance = atoms, acceptance
        self.steps: dict[tuple[int, int], Sequence[Edge]] = {}
        self.universal: set[int] = set()

    def step(self, state: int, letter: int) -> Sequence[Edge]:
        return self.steps[state, letter]

    def any_step(self, state: int) -> Iterator[Edge | None]:
        raise NotImplementedError("a worker has no guides")

    def is_universal(self, state: int) -> bool:
        return state in self.universal

    def __len__(self) -> int:
        return 1 + max((target for edges in self.steps.values() for target, _ in edges), default=0)


class Worker:
    """It is useless until `start`, so one that Dask has made anew after a loss only raises."""

    def start(self, assignment: Assignment, index: int, peers: Sequence[Any]) -> tuple[str, str]:
        """Drops any earlier search. Returns the release, and the state space's fingerprint."""
        self._inbox: deque[tuple[bytes, bytes, Origin]] = deque()
        self._has_mail = threading.Event()
        self._sent = self._received = self._collected_at = 0
        self._space = assignment.read().space(assignment.query)
        for state in assignment.outgrown:
            self._space = self._space.grown(state)
        known, required = assignment.task.automaton, assignment.required
        self._automaton = TaughtAutomaton(known.atoms, known.acceptance)
        bits = assignment.automaton_bits
        product = replace(assignment.task, automaton=self._automaton).product(
            self._space, compresses=False, automaton_bits=bits + len(required).bit_length()
        )
        self._partition = Partition(Router(product, len(peers), required, bits), index == 0)
        self._index, self._peers = index, peers
        return VERSION, space_fingerprint(self._space)

    async def receive(self, uncounted: bytes, counted: bytes, origin: Origin) -> None:
        """Dask runs a coroutine beside the actor's other methods, so two peers can send at once."""
        self._inbox.append((bytes(uncounted), bytes(counted), origin))
        self._has_mail.set()

    def round(self, steps: Steps, universal: set[int]) -> Report:
        partition, self._automaton.universal = self._partition, universal
        self._automaton.steps |= steps
        partition.teach(steps)
        self._space.optimise(partition.transitions)
        calls: list[Any] = []
        ends = time.monotonic() + _ROUND_SECONDS
        while time.monotonic() < ends:
            self._read_inbox()
            # The last messages travel while the next are made.
            sources, blocks = partition.work(_STATES_AT_A_TIME)
            _wait_for(calls)
            calls = self._send(blocks, (self._index, *sources))
            if not (partition.has_work or self._has_mail.wait(_IDLE_SECONDS)):
                break
        _wait_for(calls)
        self._read_inbox()
        counts = partition.expanded, partition.transitions, partition.waiting
        found = partition.flagged, partition.looped, partition.faulty, partition.outgrown
        return Report(*counts, self._sent, self._received, self._wanted(), *found)

    def _send(self, blocks: Sequence[tuple[bytes, bytes]], origin: Origin) -> list[Any]:
        calls = []
        for index, (peer, block) in enumerate(zip(self._peers, blocks, strict=True)):
            if index != self._index and any(block):
                calls.append(peer.receive(*block, origin))
                self._sent += sum(map(len, block))
        self._partition.receive(*blocks[self._index], origin)
        return calls

    def _read_inbox(self) -> None:
        self._has_mail.clear()
        while self._inbox:
            uncounted, counted, origin = self._inbox.popleft()
            self._partition.receive(uncounted, counted, origin)
            self._received += len(uncounted) + len(counted)
        # Dask leaves messages in reference cycles, and Python sees too few new objects to collect.
        if self._sent + self._received > self._collected_at + _GARBAGE_BYTES:
            self._collected_at = self._sent + self._received
            gc.collect()

    def _wanted(self) -> set[tuple[int, int]]:
        wanted = set()
        for state in self._partition.stalled_states(_MOST_STALLED):
            steps = self._space.successors(state[0]) if state else self._space.initial()
            wanted |= {(state[1] if state else BEFORE_START_STATE, step.letter) for step in steps}
        return wanted

    def begin_count(self, components: Sequence[int], is_done: bool) -> None:
        self._partition.begin_count(components, is_done)

    def begin_elimination(self) -> tuple[int, int | None]:
        return self._partition.begin_elimination()

    def begin_linking(self) -> None:
        self._partition.begin_linking()

    def unpack(self, state: int) -> State:
        return self._partition.unpack(state)

    def back_from(
        self, state: int, by_links: bool
    ) -> tuple[list[tuple[int, State]], bytes, Origin]:
        """This state and those before it, up to the start, a repeat or one whose parent is another
        worker's. In the last case, the key and the origin are that state's."""
        found: dict[int, State] = {}
        key, origin = b"", (self._index, 0, 0)
        while state not in found:
            found[state] = self.unpack(state)
            if found[state] is None:
                break
            key, origin = self._partition.key(state), self._partition.origin(state, by_links)
            if origin[0] != self._index:
                break
            state = self.source_of(key, origin, by_links)
        return list(found.items()), key, origin

    def source_of(self, key: bytes, origin: Origin, by_links: bool) -> int:
        return self._partition.source_of(key, origin[1], origin[2], by_links)


def _wait_for(calls: Sequence[Any]) -> None:
    for call in calls:
        call.result()
