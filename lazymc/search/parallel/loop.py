"""Stands in for a `Loop`: runs the workers for a slice at a time, and draws the conclusion.

The property holds once every stored state has been expanded, every cyclic one is dead, and the plan
has proved right. That is checked while all workers are paused, so it does not depend on timing.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from lazymc.errors import InternalError, LimitReached
from lazymc.options import Options
from lazymc.results import ParallelStats
from lazymc.search.lassos.breadth_first import BreadthFirst
from lazymc.search.lassos.components import Components
from lazymc.search.lassos.extract import Lasso, find_lasso, flagged_paths, steps_along
from lazymc.search.parallel.classes import OneClass
from lazymc.search.parallel.plan import Plan
from lazymc.search.parallel.team import Team
from lazymc.search.parallel.worker import Worker
from lazymc.search.product.expander import Expander
from lazymc.search.product.tables import START_STATE, Product
from lazymc.search.sweeps import EVERYTHING
from lazymc.search.task import Task
from lazymc.threads import try_to_start

_FIRST_REGION = 4096
_PATH_SLICE = 1 << 12


def _total(name: str) -> property:
    return property(lambda self: sum(getattr(worker, name) for worker in self.workers))


class ParallelLoop:
    expanded, pruned, stored = _total("expanded"), _total("pruned"), _total("stored")
    transitions, stutters = _total("transitions"), _total("stutters")
    deadlocks, repeated = _total("deadlocks"), _total("repeated")

    def __init__(self, first: Product, task: Task, options: Options, plan: Plan | None) -> None:
        """It makes a product like `first`, to which nothing else may add states before the end."""
        threads = options.threads if first.space.native else 1
        self.plan = plan = plan or Plan()
        self.product = product = replace(task, start=first.start).product(
            first.space, shared=threads > 1, automaton_bits=plan.automaton_bits
        )
        product.pruning = first.pruning
        self.team = Team(product, plan.transient, threads)
        self.workers = [Worker(self.team, number, options.seed) for number in range(threads)]
        self.dead = False
        self.plan_failed = False
        self._components = Components(product)
        self._refined = 0
        """A member of a class in which `Components` has found an accepting cycle, or 0."""
        self._edges_checked = 0
        self._threads: list[threading.Thread] | None = None
        self._failure: Exception | None = None

    @property
    def live(self) -> bool:
        return bool(self.team.flagged or self.team.classes.accepting or self._refined)

    @property
    def faulty(self) -> int:
        return max(worker.faulty for worker in self.workers)

    @property
    def outgrown(self) -> int:
        return max(worker.outgrown for worker in self.workers)

    def stats(self, seconds: float) -> ParallelStats:
        others = [worker.seconds for worker in self.workers[1:]]
        serial = max(0.0, seconds - sum(others) / max(len(others), 1))
        return ParallelStats(len(self.workers), self.repeated, serial)

    def note_fault(self) -> None:
        """An earlier search has met one, which guides might now hide."""
        self.workers[0].faulty = START_STATE

    def current_states(self) -> list[tuple[int, int]]:
        return self._unpacked(self.workers[0].latest_states()[:16])

    def sample(self, most: int) -> list[int]:
        return [state for state, _ in self._unpacked([] if self.dead else self.team.sample(most))]

    def advance(self, states: int, meanwhile: Callable[[], bool]) -> None:
        """Expands at most this many states. The other threads begin while `meanwhile` runs, which
        returns whether the rest is needless."""
        main, self.team.budget = self.workers[0], states
        with self._running():
            if meanwhile():
                return
        finished = False
        while not finished:
            with self._running():
                main.run_slice()
            if self._failure:
                raise self._failure
            self._refine(member for worker in self.workers for member in worker.to_refine())
            if self.live or self.team.stopped or not self.team.budget:
                break
            idle = all(worker.idle for worker in self.workers)
            finished = idle and not main.start_at_undecided_state()
        if self.product.automaton_changes != self._edges_checked:
            self.plan_failed = not self.plan.fits(self.product)
            self._edges_checked = self.product.automaton_changes
        if finished and not self.team.added_every_state:
            raise InternalError("a state was stored, but never expanded")
        self.dead = finished and not self.plan_failed
        for worker in self.workers:
            worker.end_slice()

    def stop_threads(self) -> None:
        self.product.barrier.finish()
        for thread in self._threads or ():
            thread.join()
        self._threads = None
        if self.dead:
            # The searches for vacuity come next, and may be as large.
            self.team.free_states()

    def lasso(self, unexplored: int) -> Lasso:
        """The way to the violation was not kept. It is found again, breadth first, among the stored
        states and at most `unexplored` others."""
        member = 0 if self.team.flagged else self.team.classes.accepting or self._refined
        search = BreadthFirst(self.product, unexplored)
        while not (member and search.has_reached(member)):
            if search.complete:
                raise InternalError("a violation was found, but no counterexample leads to it")
            for state in search.advance(_PATH_SLICE, EVERYTHING):
                found = next(flagged_paths(self.product, search.path(state)))
                return found._replace(is_nearest=not search.kept_to_store)
        inside, most = OneClass(self.team.classes, member), _FIRST_REGION
        while most < 8 * EVERYTHING:
            self._components.region.fill_from(member, inside, unexplored=0, most=most)
            if rest := find_lasso(self.product, self._components):
                way = steps_along(self.product, search.path(member))
                return Lasso([*way, *rest.prefix], rest.cycle)
            most *= 8
        raise InternalError("a class is accepting, but has no accepting cycle")

    def refine_unfinished_classes(self) -> None:
        self._refine({root for worker in self.workers for root in worker.unfinished_to_refine()})

    def _refine(self, members: Iterable[int]) -> None:
        """Looks into classes that fail only by a Streett request without a response."""
        for member in () if self.live else members:
            inside = OneClass(self.team.classes, member)
            self._components.region.fill_from(member, inside, unexplored=0, most=EVERYTHING)
            if self._components.first_accepting() is not None:
                self._refined = member
                return

    @contextmanager
    def _running(self) -> Iterator[None]:
        if self._threads is None:
            self._threads = []
            self._start_threads(self._threads)
        self.product.barrier.resume()
        try:
            yield
        finally:
            self.product.barrier.pause()

    def _start_threads(self, started: list[threading.Thread]) -> None:
        self.product.barrier.begin()
        for worker in self.workers[1:]:
            thread = threading.Thread(target=self._run_thread, args=[worker], daemon=True)
            if not try_to_start(thread):
                # The system has no more threads to give, which matters only if one has run before.
                if any(each.seconds for each in self.workers[1 + len(started) :]):
                    raise LimitReached("a thread of the search could not start again")
                return
            started.append(thread)

    def _run_thread(self, worker: Worker) -> None:
        try:
            worker.run_slices()
        except Exception as failure:
            self._failure, self.team.stopped = failure, True

    def _unpacked(self, states: list[int]) -> list[tuple[int, int]]:
        unpacked = map(Expander(self.product).unpack, states)
        return [(state or 0, automaton_state) for state, automaton_state in unpacked]
