"""A trap is a set of places that every transition puts a token back into if it takes one out. Once
marked, it stays so, which the state equation does not know (Esparza and Melzer, FMSD 2000)."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from lazymc.petri.net import Net


def marked_trap(net: Net, places: Iterable[int], dead: Collection[int]) -> set[int]:
    """A small trap within `places` that starts with a token; empty if there is none."""
    largest = _largest_trap(net, set(places), dead)
    queue = [place for place in sorted(largest) if net.initial[place]][:1]
    trap = set(queue)
    for place in queue:
        for transition in net.consumers[place]:
            outputs = [p for p, _ in net.outputs[transition] if p in largest]
            if transition not in dead and trap.isdisjoint(outputs):
                trap.add(outputs[0])
                queue.append(outputs[0])
    return trap


def _largest_trap(net: Net, places: set[int], dead: Collection[int]) -> set[int]:
    inside = [sum(place in places for place, _ in arcs) for arcs in net.outputs]
    leaking = [transition for transition, count in enumerate(inside) if not count]
    for transition in leaking:
        for place, _ in () if transition in dead else net.inputs[transition]:
            if place in places:
                places.remove(place)
                for producer in net.producers[place]:
                    inside[producer] -= 1
                    leaking += [producer] * (not inside[producer])
    return places
