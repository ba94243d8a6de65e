"""Walks in a `StateGraph`: the states for spot checks, and the way to a state that went wrong."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from random import Random

from lazymc.errors import InputError
from lazymc.frontends.python.graph import StateGraph

_NEW_STATES = 4096


def targets(graph: StateGraph, state: int) -> list[int]:
    """A state with no step repeats, and a step that fails leads nowhere."""
    row = graph.row(state)
    return [] if row is None else [target for target, _ in row] or [state]


def nearest(graph: StateGraph, starts: Sequence[int], count: int) -> Iterator[int]:
    queue, met = list(starts), set(starts)
    for done, state in enumerate(queue):
        if done == count:
            return
        yield state
        new = [target for target in dict.fromkeys(targets(graph, state)) if target not in met]
        queue += new
        met.update(new)


def at_random(graph: StateGraph, starts: Sequence[int], steps: int) -> Iterator[int]:
    """The states of seeded walks. Each goes on for as long as it has a new state to go to."""
    random, met = Random(0), set()
    choices: Sequence[int] = ()
    for _ in range(steps):
        yield (state := random.choice(choices or starts))
        met.add(state)
        choices = [target for target in targets(graph, state) if target not in met]


def path_to(graph: StateGraph, starts: Sequence[int], goal: int) -> list[int]:
    """A shortest one, of the steps that are known and some more; empty if there is none."""
    parents: dict[int, int | None] = dict.fromkeys(starts)
    queue, left = list(parents), _NEW_STATES + len(graph.states) // 8
    for state in queue:
        if goal in parents:
            break
        left -= not graph.is_expanded(state)
        with suppress(InputError):
            for target in targets(graph, state) if left >= 0 or graph.is_expanded(state) else ():
                if target not in parents:
                    parents[target] = state
                    queue.append(target)
    path = [goal] if goal in parents else []
    while path and (parent := parents[path[-1]]) is not None:
        path.append(parent)
    return path[::-1]
