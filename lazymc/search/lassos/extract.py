"""Extracts a short counterexample from a `Region`, an explicit subgraph of the product: a lasso,
or a finite path if one step settles the violation.

The prefix is a shortest path in the region. The cycle goes greedily to the nearest mark that it
still needs, and then back to its first state. On the way it may meet new Streett requests, but the
component as a whole is accepting, so this terminates.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from lazymc.errors import InternalError
from lazymc.frontends.model import FAULT, OUTGROWN, Successor
from lazymc.gid.acceptance import Acceptance
from lazymc.search.lassos.components import Components
from lazymc.search.lassos.region import Region
from lazymc.search.product.automaton_table import edges_from
from lazymc.search.product.expander import Expander
from lazymc.search.product.tables import DISCHARGED_FLAG, Product

_Path = list[tuple[int, int]]
"""Edges of a region, each as its target node and its marks."""


class Lasso(NamedTuple):
    """`prefix` starts with an initial state, and `cycle` leads from its last state back to it.

    With no cycle, the last step has a watched flag or leaves the automaton with no obligation.
    """

    prefix: Sequence[Successor]
    cycle: Sequence[Successor] = ()
    is_nearest: bool = False
    """Whether it is known that no step with a watched flag is nearer to the start."""


def find_lasso(product: Product, components: Components) -> Lasso | None:
    """A violation inside the region of `components`, from the state that it was filled from."""
    if not (paths := find_paths(product, components)):
        return None
    region, expander = components.region, Expander(product)
    prefix, cycle = paths
    steps = _steps(product, expander, region, 0, prefix)
    if cycle:
        return Lasso(steps, _steps(product, expander, region, cycle[-1][0], cycle))
    for last in _flagged_steps(product, expander, region.state(region.flagged)):
        return Lasso([*steps, last])
    raise InternalError("a step that the search had flagged is not there")


def find_paths(product: Product, components: Components) -> tuple[_Path, _Path] | None:
    """From node 0 to an accepting cycle and round it, or else to a state with a watched flag."""
    region = components.region
    goal = region.flagged if region.flagged >= 0 else components.first_accepting()
    if goal is None:
        return None
    cycle = [] if region.flagged >= 0 else _cycle(region, goal, product.marks.acceptance)
    return region.path(0, goal) if goal else [], cycle


def successors_of(product: Product, state: int | None) -> Sequence[Successor]:
    """The steps of a state from `Expander.unpack`, in the order that `Expander.edges` counts."""
    return product.start if state is None else product.space.successors(state)


def _cycle(region: Region, entry: int, acceptance: Acceptance) -> _Path:
    cycle: _Path = []
    node, seen = entry, 0
    while True:
        wanted = acceptance.inf & ~seen
        for request, response in acceptance.pairs:
            if seen & request and not seen & response:
                wanted |= response
        if cycle and node == entry and not wanted:
            return cycle
        leg = region.path(node, -1 if wanted else entry, wanted, on_cycle=True)
        cycle += leg
        node = leg[-1][0]
        for _, marks in leg:
            seen |= marks


def _steps(
    product: Product, expander: Expander, region: Region, node: int, path: _Path
) -> list[Successor]:
    steps = []
    source = region.state(node)
    for target_node, marks in path:
        target = region.state(target_node)
        steps.append(_step(product, expander, source, target, marks))
        source = target
    return steps


def steps_along(product: Product, states: Sequence[int]) -> list[Successor]:
    expander = Expander(product)
    return [_step(product, expander, *pair) for pair in pairwise(states)]


def flagged_paths(product: Product, states: Sequence[int]) -> Iterator[Lasso]:
    """The steps along a path from the start, with each flagged step that can follow them."""
    steps = steps_along(product, states)
    return (
        Lasso([*steps, last]) for last in _flagged_steps(product, Expander(product), states[-1])
    )


def lasso_along(product: Product, path: Sequence[tuple[int, int]], loop: int | None) -> Lasso:
    """`path` has states from the start on, each with the id of the marks that lead to it. Its last
    state is that at index `loop` again, or else has a flagged step."""
    expander, value = Expander(product), product.marks.value
    steps = [_step(product, expander, a, b, value(marks)) for (a, _), (b, marks) in pairwise(path)]
    if loop is not None:
        return Lasso(steps[:loop], steps[loop:])
    return Lasso([*steps, next(_flagged_steps(product, expander, path[-1][0]))])


def _step(
    product: Product, expander: Expander, source: int, target: int, marks: int | None = None
) -> Successor:
    for reached, own, origin in expander.edges(source):
        if reached == target and marks in (None, own):
            return successors_of(product, expander.unpack(source)[0])[origin]
    raise InternalError("a step that the search had taken is not there")


def _flagged_steps(product: Product, expander: Expander, source: int) -> Iterator[Successor]:
    state, automaton_state = expander.unpack(source)
    for step in successors_of(product, state):
        if step.flags & OUTGROWN:
            continue
        if step.flags & product.watched:
            yield step
        elif product.watched & DISCHARGED_FLAG and not step.flags & FAULT:
            edges = edges_from(product.automaton, automaton_state, step.letter)
            if any(product.automaton.is_universal(target) for target, _ in edges):
                yield step
