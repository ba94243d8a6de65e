"""The worklist algorithm, on which every dataflow analysis here runs (Kildall, POPL 1973)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from typing import Generic, TypeVar

from lazymc.graphs import Successors, postorder, predecessors

Key = TypeVar("Key", int, tuple[int, int])


class Worklist(Generic[Key]):
    """The nodes that must be visited again. Iterating takes the least, until none is left."""

    def __init__(self, nodes: Iterable[Key] = ()) -> None:
        self._heap: list[Key] = sorted(nodes)
        self._members: set[Key] = set(self._heap)

    def add(self, node: Key) -> None:
        if node not in self._members:
            self._members.add(node)
            heappush(self._heap, node)

    def __iter__(self) -> Iterator[Key]:
        while self._heap:
            node = heappop(self._heap)
            self._members.remove(node)
            yield node


def solve_backward(
    successors: Successors, transfer: Callable[[int, Sequence[int]], int]
) -> list[int]:
    """The least solution of a backward problem whose facts are sets, as the bits of an int.

    `transfer(node, facts)` gives the facts before a node, from those of its successors.
    """
    facts = [0] * len(successors)
    order, sources = postorder(successors), predecessors(successors)
    rank = {node: position for position, node in enumerate(order)}
    pending = Worklist(range(len(order)))
    for position in pending:
        node = order[position]
        if added := transfer(node, facts) & ~facts[node]:
            facts[node] |= added
            for source in sources[node]:
                pending.add(rank[source])
    return facts
