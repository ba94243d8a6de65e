"""Lowers the search's thresholds, so that a small model meets what is meant for large ones.

This changes constants for the whole process. Use it in a worker (see `workers`).
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from lazymc.checker import attempt, sharing
from lazymc.promela import space
from lazymc.search import guides, portfolio, run, sweeps

_EAGER = {
    guides: {"_ABSTRACTIONS_FROM": 0, "_GRANT": 30_000},
    run: {"_PARALLEL_FROM": 6, "_PYTHON_PARALLEL_FROM": 6},
    sweeps: {"_FIRST_SWEEP": 1},
    # A larger share would leave the main search too few of the violations to find.
    portfolio: {"_FIRST_TURN": 2, "_SHORTEST_TURN": 8, "_EARLY_SHARE": 16},
    attempt: {"_QUICK_STATES": 0},
    sharing: {"_LARGE": 0},
    space: {"_COST_OF_A_TURN": 1, "_TRANSITIONS_FOR_EACH_EDGE": 0},
}


@contextmanager
def thresholds(*, eager: bool, optimistic_states: int = 0) -> Iterator[None]:
    """If `eager`, guides start at the first state with a large budget, as do threads and sweeps.
    Side searches start at the second, and take short turns. Steps are cached at once, and small
    groups stay symmetric under weak fairness."""
    changes = [(module, *each) for module in _EAGER for each in _EAGER[module].items() if eager]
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
