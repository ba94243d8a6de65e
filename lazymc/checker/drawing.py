"""A small product, written out for the report to draw."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, Literal

from lazymc.errors import InternalError
from lazymc.frontends.model import Model
from lazymc.results import Node
from lazymc.search.lassos.extract import successors_of
from lazymc.search.loop import SMALL_PRODUCT
from lazymc.search.product.expander import Expander
from lazymc.search.product.tables import START_STATE
from lazymc.search.run import Search

_STATUSES: tuple[Literal["open", "unknown", "live", "dead"], ...]
_STATUSES = ("open", "unknown", "live", "dead")


def draw(model: Model, search: Search) -> tuple[Node, ...]:
    """The states that the search met, with their last status; nothing if they are too many."""
    with suppress(*[InternalError] * search.product.space.unproved):
        return _nodes(model, search)
    return ()


def _nodes(model: Model, search: Search) -> tuple[Node, ...]:
    loop, product = search.first_loop, search.product
    if search.parallel or loop.expanded + loop.pruned > SMALL_PRODUCT:
        return ()
    # A guide may by now know that an expanded state is dead, and would hide its edges.
    product.pruning = None
    expander = Expander(product)
    pruned = set(loop.first_pruned)
    order = [START_STATE]
    plain: dict[int, Any] = {START_STATE: None}
    positions = dict(plain)
    edges: dict[int, list[int]] = {}
    for source in order:
        if source in pruned or _STATUSES[loop.status(source)] == "open":
            continue
        steps = successors_of(product, expander.unpack(source)[0])
        edges[source] = []
        for target, _, origin in expander.edges(source):
            edges[source].append(target)
            if target not in plain:
                moves, positions[target] = product.space.realise(positions[source], steps[origin])
                plain[target] = moves[-1].target if moves else plain[source]
                order.append(target)
        if len(order) > SMALL_PRODUCT:
            return ()
    index = {state: place for place, state in enumerate(order[1:])}
    return tuple(
        Node(
            model.describe(plain[state]),
            expander.unpack(state)[1],
            "pruned" if state in pruned else _STATUSES[loop.status(state)],
            state in edges[START_STATE],
            tuple(dict.fromkeys(index[target] for target in edges.get(state, ()))),
        )
        for state in index
    )
