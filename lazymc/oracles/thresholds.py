"""Lowers the search's thresholds, so that a small model meets what is meant for large ones.

This changes constants for the whole process. Use it in a worker (see `workers`).
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from lazymc.checker import attempt
from lazymc.search import run

_EAGER = {"_ABSTRACTIONS_FROM": 0, "_GRANT": 30_000, "_LOOK_AHEAD_FROM": 1, "_FIRST_SWEEP": 1}


@contextmanager
def thresholds(*, eager: bool, optimistic_states: int = 0) -> Iterator[None]:
    """If `eager`, guides start at the first state with a large budget, as do threads and sweeps."""
    changes = [(run, name, value) for name, value in _EAGER.items() if eager]
    if optimistic_states:
        changes.append((attempt, "_OPTIMISTIC_STATES", optimistic_states))
    before = [(module, name, getattr(module, name)) for module, name, _ in changes]
    try:
        for change in changes:
            setattr(*change)
        yield
    finally:
        for change in before:
            setattr(*change)
