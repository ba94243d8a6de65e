"""Finds the enabled transitions without trying each: a trie of their input arcs."""

from __future__ import annotations

from functools import lru_cache

from lazymc.petri.net import Net

Node = tuple[int, int, int]
"""A place, the tokens that it must have, and how many nodes to skip if it has not, itself included.
A leaf has the place -1, no tokens, and a transition."""


@lru_cache(maxsize=1)
def tries(net: Net) -> list[list[Node]]:
    """For each place, in preorder, the transitions that are tried only where it has a token. The
    last row has those that need none. Places that start empty come first, as most stay so."""
    rank = [(tokens > 0, -len(net.consumers[p]), p) for p, tokens in enumerate(net.initial)]
    paths = [sorted(arcs, key=lambda arc: rank[arc[0]]) for arcs in net.inputs]
    rows: list[list[Node]] = [[] for _ in range(len(net.places) + 1)]
    row, path = rows[-1], list[int]()

    def close(depth: int) -> None:
        while len(path) > depth:
            at = path.pop()
            row[at] = (*row[at][:2], len(row) - at)

    for arcs, transition in sorted(zip(paths, range(len(paths)), strict=True)):
        shared = 0
        while shared < min(len(path), len(arcs)) and row[path[shared]][:2] == arcs[shared]:
            shared += 1
        close(shared)
        row = rows[arcs[0][0] if arcs else -1]
        for arc in arcs[shared:]:
            path.append(len(row))
            row.append((*arc, 0))
        row.append((-1, 0, transition))
    close(0)
    return rows
