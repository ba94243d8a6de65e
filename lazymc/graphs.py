"""Small algorithms on graphs whose nodes are 0, 1, ..., given as lists of successors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import or_

Successors = Sequence[Sequence[int]]


def postorder(successors: Successors) -> list[int]:
    """The nodes in the order in which a depth-first search finishes them."""
    order = []
    seen: set[int] = set()
    path = [(-1, iter(range(len(successors))))]
    while path:
        node, rest = path[-1]
        target = next((target for target in rest if target not in seen), None)
        if target is None:
            order.append(node)
            path.pop()
        else:
            seen.add(target)
            path.append((target, iter(successors[target])))
    return order[:-1]


def predecessors(successors: Successors) -> list[list[int]]:
    sources: list[list[int]] = [[] for _ in successors]
    for node, targets in enumerate(successors):
        for target in targets:
            sources[target].append(node)
    return sources


def components(successors: Successors) -> list[list[int]]:
    """The strongly connected components, each after those that it can reach (Kosaraju)."""
    found = []
    seen: set[int] = set()
    for root in reversed(postorder(predecessors(successors))):
        if root not in seen:
            seen.add(root)
            component = [root]
            for node in component:
                fresh = set(successors[node]) - seen
                seen |= fresh
                component += fresh
            found.append(component)
    return found


def on_cycles(successors: Successors) -> set[int]:
    return {
        node
        for component in components(successors)
        for node in component
        if len(component) > 1 or node in successors[node]
    }


def accepting_components(edges: Mapping[tuple[int, int], int], required: int) -> list[set[int]]:
    """Those with a cycle that has all the `required` marks. `edges` has the marks by source and
    target, and its nodes may be any numbers."""
    nodes = sorted({node for edge in edges for node in edge})
    index = {node: k for k, node in enumerate(nodes)}
    successors: list[list[int]] = [[] for _ in nodes]
    for source, target in edges:
        successors[index[source]].append(index[target])
    found = []
    for component in map(set, components(successors)):
        inner = [(a, b) for a in component for b in successors[a] if b in component]
        if inner and not required & ~union(edges[nodes[a], nodes[b]] for a, b in inner):
            found.append({nodes[k] for k in component})
    return found


def gather(successors: Successors, bits: Sequence[int]) -> list[int]:
    """For each node, the union of the `bits` of all that it can reach, itself included."""
    gathered = list(bits)
    for component in components(successors):
        total = 0
        for node in component:
            for source in (node, *successors[node]):
                total |= gathered[source]
        for node in component:
            gathered[node] = total
    return gathered


def union(bit_sets: Iterable[int]) -> int:
    return reduce(or_, bit_sets, 0)


def members(bits: int) -> list[int]:
    """The positions of the bits that are set."""
    found = []
    while bits:
        found.append((bits & -bits).bit_length() - 1)
        bits &= bits - 1
    return found
