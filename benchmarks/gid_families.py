"""The generated graphs of section 4 of the GID paper, as packed updates, and how they are timed."""

from __future__ import annotations

import math
import signal
import time
from array import array
from collections.abc import Callable
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from lazymc.errors import LimitReached
from lazymc.gid import NotGuided
from lazymc.gid.factory import make_graph
from lazymc.gid.updates.offline import classify
from lazymc.gid.updates.packed import CLOSE_WORD, replay

DEAD = 3  # in the result of `classify`


class Trace(NamedTuple):
    words: array
    states: int

    @property
    def updates(self) -> int:
        return len(self.words) // 3


def pack(states, sources, targets, *, backwards=False, unknown=False) -> Trace:
    """Each state's edges and then its closing, state by state.

    An `unknown` graph gives its last state an edge to one more state, which stays open.
    """
    if unknown:
        sources, targets = np.append(sources, states - 1), np.append(targets, states)
    first = np.concatenate([sources, np.arange(states)])
    second = np.concatenate([targets, np.full(states, CLOSE_WORD)])
    order = np.argsort(-first if backwards else first, kind="stable")
    words = np.zeros((len(order), 3), np.uint32)
    words[:, 0], words[:, 1] = first[order], second[order]
    return Trace(array("I", words.tobytes()), states + unknown)


# Each gives (states, sources, targets) of a graph that takes about this many updates.
def line(updates):
    states = updates // 2
    return states, np.arange(states - 1), np.arange(1, states)


def cycle(updates):
    states = updates // 2
    return states, np.arange(states), np.arange(1, states + 1) % states


def complete(updates):
    states = math.isqrt(updates)
    return states, *np.nonzero(~np.eye(states, dtype=bool))


def acyclic(updates):
    states = math.isqrt(2 * updates)
    return states, *np.triu_indices(states, 1)


def bipartite(updates):
    states = math.isqrt(2 * updates)
    side = np.arange(states) < states // 2
    return states, *np.nonzero(side[:, None] != side)


def sparse(degree, updates):
    states = updates // (degree + 1)
    targets = np.random.default_rng(updates).integers(states, size=states * degree)
    return states, np.repeat(np.arange(states), degree), targets


def dense(probability, updates):
    states, random = math.isqrt(int(updates / probability)), np.random.default_rng(updates)
    sources = np.repeat(np.arange(states), random.binomial(states, probability, states))
    return states, sources, random.integers(states, size=len(sources))


def _build(shape, updates, **variant) -> Trace:
    return pack(*shape(updates), **variant)


BASIC: dict[str, Callable[[int], Trace]] = {
    f"{shape.__name__}, {direction}, {fate}": partial(
        _build, shape, backwards=direction == "backwards", unknown=fate == "unknown"
    )
    for shape in (line, cycle, complete, acyclic, bipartite)
    for direction in ("forwards", "backwards")
    for fate in ("dead", "unknown")
}
RANDOM: dict[str, Callable[[int], Trace]] = {
    f"{shape.__name__}, {parameter}": partial(_build, partial(shape, parameter), unknown=True)
    for shape, parameters in ((sparse, (1, 2, 3, 10)), (dense, (0.01, 0.02, 0.03)))
    for parameter in parameters
}


@contextmanager
def processor_limit(seconds):
    """Unlike a limit on the clock, it does not depend on what else the machine is doing."""

    def stop(*_):
        raise LimitReached

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds or 0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def measure(algorithm: str, trace: Trace, timeout: float | None) -> float | None:
    """Processor seconds: infinite on a timeout, None if the trace is refused.

    A short run is the best of three. Every run must find as many dead states as the offline pass.
    """
    dead, times = classify(*trace).count(DEAD), []
    while len(times) < 3 and sum(times) < 0.15:
        try:
            with processor_limit(timeout):
                start = time.thread_time()
                if algorithm == "offline":
                    classify(*trace)
                else:
                    replay(graph := make_graph(algorithm, None), *trace)
                times.append(time.thread_time() - start)
        except LimitReached:
            return min(times, default=math.inf)
        except NotGuided:
            return None
        if algorithm != "offline":
            assert graph.dead_states == dead, f"{algorithm} is wrong"
            del graph  # now, and not on the clock of the next run
    return min(times)
