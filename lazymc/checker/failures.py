"""Finds each failing assertion, fault and kind of deadlock, with a shortest run to it.

The search is breadth first and goes on past a failed assertion. The compiled code says only that
some statement has failed, so the interpreter is asked which.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any

from lazymc.checker.properties import Property
from lazymc.checker.runs import Run, realise
from lazymc.checker.shorten import EVERY_STEP
from lazymc.errors import LimitReached, too_many_states
from lazymc.frontends.model import DEADLOCK, Model, Move, Query
from lazymc.options import Options
from lazymc.search.lassos.breadth_first import BreadthFirst
from lazymc.search.lassos.extract import flagged_paths
from lazymc.search.product.expander import Expander
from lazymc.search.sweeps import EVERYTHING

MOST_FAILURES = 100
_SLICE = 1 << 14


def collect_failures(prop: Property, options: Options, found: dict[Hashable, Run]) -> None:
    """Adds them to `found`, nearest first. Raises `LimitReached`."""
    model = prop.model
    # Symmetry may exchange two statements, of which only one would be met.
    query = Query(reduce=options.reduce, slice=options.slice, every_step=EVERY_STEP)
    space, search = model.space(query), None
    while search is None or not search.complete:
        if search is None:
            product = prop.task(None).product(space)
            search, expander = BreadthFirst(product), Expander(product)
        if options.max_states and search.expanded >= options.max_states:
            raise too_many_states(options.max_states)
        flagged = search.advance(min(_SLICE, options.max_states or _SLICE), EVERYTHING)
        if search.outgrown >= 0:
            space, search = space.grown(expander.unpack(search.outgrown)[0] or 0), None
            continue
        for state in flagged:
            packed = expander.unpack(state)[0]
            source = None if packed is None else space.unpacked(packed)
            if all(kind in found for kind, _ in _failing(model, source, prop.watched)):
                continue
            *way, _ = realise(model, space, next(flagged_paths(product, search.path(state)))).prefix
            for kind, move in _failing(model, way[-1].target if way else None, prop.watched):
                if kind not in found and len(found) == MOST_FAILURES:
                    raise LimitReached(f"at most {MOST_FAILURES} are shown")
                found.setdefault(kind, Run([*way, move]))


def kinds_of(model: Model, run: Run, watched: int) -> list[Hashable]:
    """Of the failures in the last step."""
    return [kind for kind, _ in _failures_in(model, run.prefix[-1], watched)]


def _failing(model: Model, state: Any, watched: int) -> Iterator[tuple[Hashable, Move]]:
    for move in model.initial() if state is None else model.moves(state):
        yield from _failures_in(model, move, watched)


def _failures_in(model: Model, move: Move, watched: int) -> Iterator[tuple[Hashable, Move]]:
    """Two deadlocks are of one kind if the processes wait at the same set of statements."""
    if move.flags & watched & DEADLOCK:
        places = frozenset(wait[1:4] for wait in model.blocked(move.target))
        yield places or move.target, move
    elif move.flags & watched:
        for kind, problem in move.failures or [(move.problem, move.problem)]:
            yield kind, move._replace(problem=problem)
