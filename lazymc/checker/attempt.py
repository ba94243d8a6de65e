"""One task on one model, carried through any restarts and stopped cleanly by any limit."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial

from lazymc.errors import LimitReached
from lazymc.frontends.model import Model, Query
from lazymc.limits import enforce
from lazymc.ltl.normal import bits
from lazymc.ltl.relaxation import Relaxation
from lazymc.ltl.terms import Term, negate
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
    def __init__(
        self, model: Model, task: Task, options: Options, formula: Term | None = None
    ) -> None:
        """Given the `formula` whose violations `task` seeks, it may try a relaxation first."""
        self.search: Search | None = None
        self._model = model
        self._task = task
        self._options = options
        self._relaxation = Relaxation(negate(formula)) if formula and task.finite else None
        self._earlier = Stats()
        self._reduction = ""

    def run(self, name: str) -> Search:
        """The settled search. Raises `LimitReached`."""
        obstacle = self._obstacle_to_reduction()
        processes = self._task.fairness in ("weak", "strong")
        space = self._model.space(Query(self._task.automaton.atoms, processes, not obstacle))
        task = self._task if not self._relaxation or self._relaxation.exact else self._relaxed()
        while True:
            unreduced = f"off: {obstacle or space.why_unreduced}"
            self._reduction = f"on: {space.reduction}" if space.reduction else unreduced
            self.search = Search(space, task, self._options)
            try:
                self._settle(self.search, name)
            except Outgrown as outgrown:
                # The states of a space that was too narrow are searched again, and count once.
                self._earlier = replace(self._earlier, seconds=self.stats().seconds)
                space = space.grown(*outgrown.args)
            else:
                if not (self._relaxation and _tightens(self._relaxation, self.search)):
                    return self.search
                self._earlier, task = self.stats(), self._relaxed()
            self.search = None

    def stats(self) -> Stats:
        stats = self.search.stats() if self.search else Stats()
        summed = ("product_states", "transitions", "dead_states", "pruned_states", "seconds")
        totals = {name: getattr(stats, name) + getattr(self._earlier, name) for name in summed}
        return replace(stats, **totals, reduction=self._reduction)

    def _settle(self, search: Search, name: str) -> None:
        most, progress = self._options.max_states, self._options.progress
        left = most and most - self._earlier.product_states
        if not search.settle(left, progress and partial(progress, name)):
            raise LimitReached(f"the limit of {most:,} states was reached")

    def _relaxed(self) -> Task:
        from lazymc.automata.lazy import LazyAutomaton

        assert self._relaxation
        return replace(self._task, automaton=LazyAutomaton(self._relaxation.formula))

    def _obstacle_to_reduction(self) -> str:
        if not self._options.reduce:
            return "not wanted"
        if self._task.fairness in ("weak", "strong"):
            return "fairness depends on which processes are enabled"
        if not self._task.automaton.stutter_invariant:
            return "the property may count steps (it has X, or is given as an automaton)"
        return ""


def _tightens(relaxation: Relaxation, search: Search) -> bool:
    """Whether what `search` found may be due to the relaxation, which then rules it out."""
    if relaxation.exact or not (search.violated or search.loop.faulty >= 0):
        return False
    if not search.violated:
        return relaxation.tighten([], [])
    lasso, atoms = search.lasso(), search.task.automaton.atoms
    prefix, cycle = (
        [{atoms[bit] for bit in bits(step.letter)} for step in part]
        for part in (lasso.prefix, lasso.cycle)
    )
    return relaxation.tighten(prefix, cycle)
