"""Looks for a short lasso that satisfies a formula, by bounded model checking.

A depth-first search can spend long in a large component that cannot accept, when another first
step would have led to a lasso at once. This asks the solver for whole lassos of growing length, in
the incremental encoding of Biere, Heljanko, Junttila, Latvala and Schuppan (LMCS 2006).
"""

from __future__ import annotations

from collections.abc import Generator

from lazymc.automata.encoding import Encoding, Layer, is_true
from lazymc.automata.obligations import Obligations
from lazymc.ltl.normal import Node, reachable

_LONGEST = 24
_NODES_A_STEP = 50
"""Encoding this many costs about as much as one step of a search."""
_STEPS_A_SLICE = 50


def short_lasso(
    obligations: Obligations, start: list[Node]
) -> Generator[None, None, tuple[list[int], list[int]] | None]:
    """The letters of a prefix and a cycle, or None if there is no short one. It yields after each
    small piece of work. A formula with a match is passed over, since that unfolds without end."""
    nodes = reachable(start)
    if any(node.match for node in nodes):
        return None
    solver = Encoding(obligations)
    fresh, add = solver.fresh, solver.add_clause
    layers, entries = [Layer(fresh)], list[int]()
    left = solver.encode(nodes, layers[0])
    for node in start:
        add([layers[0].now[node]])
    again = dict(zip(obligations.nodes(left), fresh, strict=False))
    """Each obligation holds where the cycle is entered."""
    kept: list[list[int]] = [[] for _ in range(obligations.width)]
    """For each promise: that a step of the cycle does not make it."""
    while len(layers) <= _LONGEST:
        layer, is_last = layers[-1], next(fresh)
        entries.append(next(fresh))
        for (node, holds), is_left in zip(again.items(), layer.variables(left), strict=True):
            add([-entries[-1], -holds, layer.now[node]])
            add([-is_last, -is_left, holds])
        add([-is_last, *entries])
        for steps, promise in zip(kept, layer.variables(obligations.promise_bits), strict=True):
            steps.append(next(fresh))
            add([-steps[-1], -promise])
            add([-steps[-1], *entries])
            add([-is_last, *steps])
        slices = solver.solving([is_last])
        try:
            while True:
                next(slices)
                yield from [None] * _STEPS_A_SLICE
        except StopIteration as end:
            if model := end.value:
                entry = next(k for k, variable in enumerate(entries) if is_true(model, variable))
                letters = [each.letter(model) for each in layers]
                return letters[:entry], letters[entry:]
        layers.append(Layer(fresh))
        solver.encode(nodes, layers[-1])
        solver.follow(layer, left, layers[-1])
        yield from [None] * (len(layers) + len(nodes) // _NODES_A_STEP)
    return None
