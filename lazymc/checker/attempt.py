"""One task on one model, carried through any restarts and stopped cleanly by any limit."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial

from lazymc.errors import LimitReached
from lazymc.frontends.model import Model, Query
from lazymc.limits import enforce
from lazymc.options import Options
from lazymc.results import Stats
from lazymc.search.run import Outgrown, Search
from lazymc.search.task import Task

INTERRUPTED = "interrupted"


class Stop:
    """Ends a `with` block quietly at a limit, at Ctrl-C or when memory runs out, and says which."""

    reason = ""

    def __enter__(self) -> Stop:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, LimitReached):
            self.reason = str(error)
        elif isinstance(error, KeyboardInterrupt):
            self.reason = INTERRUPTED
        elif isinstance(error, MemoryError):
            self.reason = f"out of memory: {error}".removesuffix(": ")
        return bool(self.reason)


def limits(options: Options, started: float) -> AbstractContextManager[None]:
    return enforce(options.timeout, options.max_memory, since=started)


class Attempt:
    def __init__(self, model: Model, task: Task, options: Options) -> None:
        self._task = task
        self.search: Search | None = None
        self._model = model
        self._options = options
        self._earlier_seconds = 0.0
        self._reduction = ""

    def run(self, name: str) -> Search:
        """The settled search. Raises `LimitReached`."""
        options, task = self._options, self._task
        obstacle = self._obstacle_to_reduction()
        processes = task.fairness in ("weak", "strong")
        space = self._model.space(Query(task.automaton.atoms, processes, reduce=not obstacle))
        progress = partial(options.progress, name) if options.progress else None
        while True:
            self._reduction = (
                f"on: {space.reduction}"
                if space.reduction
                else f"off: {obstacle or space.why_unreduced}"
            )
            self.search = Search(space, task, options)
            try:
                if self.search.settle(options.max_states, progress):
                    return self.search
                raise LimitReached(f"the limit of {options.max_states:,} states was reached")
            except Outgrown as outgrown:
                (state,) = outgrown.args
            self._earlier_seconds += self.search.stats().seconds
            self.search = None
            space = space.grown(state)

    def stats(self) -> Stats:
        stats = self.search.stats() if self.search else Stats()
        seconds = stats.seconds + self._earlier_seconds
        return replace(stats, seconds=seconds, reduction=self._reduction)

    def _obstacle_to_reduction(self) -> str:
        if not self._options.reduce:
            return "not wanted"
        if self._task.fairness in ("weak", "strong"):
            return "fairness depends on which processes are enabled"
        if not self._task.automaton.stutter_invariant:
            return "the property may count steps (it has X, or is given as an automaton)"
        return ""
