"""Runs one search. It calls the compiled loop for a slice of states at a time. Between slices it
runs the guides, looks for cycles that the GID has not merged, and samples the statistics."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lazymc.errors import InternalError
from lazymc.frontends.model import ASSERTION, FAULT, OUTGROWN, StateSpace
from lazymc.gid.factory import make_graph
from lazymc.limits import peak_memory
from lazymc.options import Options
from lazymc.results import Sample, Stats
from lazymc.search.lassos.breadth_first import BreadthFirst
from lazymc.search.lassos.components import Components
from lazymc.search.lassos.extract import Lasso, find_lasso, flagged_paths
from lazymc.search.loop import Loop
from lazymc.search.product.expander import Expander
from lazymc.search.product.tables import START_STATE
from lazymc.search.task import Task, UniversalAutomaton
from lazymc.search.threads.expansion_cache import ExpansionCache
from lazymc.search.threads.pool import Pool

if TYPE_CHECKING:
    from lazymc.search.guides import Guides

_LONGEST_SLICE = 1 << 17
_USUAL_DEGREE = 12
_MOST_SAMPLES = 128
_FIRST_SWEEP = 64
_BREADTH_SHARE = 32
_LOOK_AHEAD_FROM = 4096  # states; a smaller search fits in a cache, and needs no more threads
_EVERYTHING = 1 << 32

# The guides' budget, in units of about a microsecond: `_GRANT` at the start, plus a share of the
# cost of the search so far.
_GRANT = 2200
_ABSTRACTIONS_FROM = 256  # states; a smaller compiled search is over before one is set up
_COMPILING_GRANT = 20_000  # from then on; about what compiling a small model has cost
_NATIVE_SHARE = 0.006  # for each transition
_PYTHON_SHARE = 0.5
_REASONING_SHARE = 0.15  # a guide from knowledge is worth as much time as the search


class Outgrown(Exception):
    """The argument is a packed state with a successor that does not fit the state vector."""


class Search:
    """One search of one product. Its statistics can be read even after it was stopped."""

    compresses = True

    def __init__(
        self, space: StateSpace, task: Task, options: Options, *, optimistic: bool = False
    ) -> None:
        """An `optimistic` search prunes as if no step could fault, so it may miss a fault."""
        self.task = task
        self.options = options
        self.optimistic = optimistic
        self._native = space.compiled
        self._worker_count = options.threads - 1 if space.native else 0
        self.product = task.product(
            space, shared=self._worker_count > 0, compresses=self.compresses
        )
        acceptance = self.product.marks.acceptance
        universal = isinstance(task.automaton, UniversalAutomaton)
        seeks_cycles = not (universal and task.automaton.acceptance.inf)
        self.graph = make_graph(options.cycle_test, self.product.marks if seeks_cycles else None)
        self._components = Components(self.product)
        if acceptance.pairs:
            self.graph.refiner = self._components
        if options.export_trace is not None:
            from lazymc.gid.updates.recorder import Recorder

            self.graph = Recorder(self.graph)
        self._looks_ahead = False
        self._threads: list[threading.Thread] = []
        self.loop = Loop(self.product, self.graph, options.order, options.seed)

        self._guides: Guides | None = None
        self._guided = -1
        """How many states had been expanded at the guides' last turn."""
        # Knowledge may rule out a deadlock, but no abstraction does.
        assertions = task.watched == ASSERTION | FAULT if space.native else bool(task.watched)
        assertions &= universal and self._native
        if options.prune and (assertions or not (universal or space.possible_faults().atoms)):
            from lazymc.search import guides

            self._guides = guides.Guides(self.product, optimistic=optimistic, assertions=assertions)

        # The GID may find two kinds of accepting cycle late, or never: one beside an infinite
        # branch, and one under Streett pairs in an incomplete component. Sweeps look for those.
        self._sweep_growth = 2 if not task.finite else 8 if acceptance.pairs else 0
        self._next_sweep = _FIRST_SWEEP
        self._swept: Lasso | None = None
        # Where no cycle is sought, a breadth-first search that keeps no edges does as well.
        self._nearest = BreadthFirst(self.product) if task.safety and not task.finite else None
        self._history: list[Sample] = []
        self.seconds = 0.0
        self.saw_every_state = True
        """Whether this process has expanded all that the search has."""
        self.resumed_at = 0
        """How many of its states were expanded by an earlier process."""

    def settle(self, most: int | None, progress: Callable[[Sample], None] | None = None) -> bool:
        """Searches until there is an answer, or `most` states are expanded. Raises `Outgrown`."""
        for _ in self.slices(most, progress):
            pass
        return self.settled

    def slices(
        self, most: int | None, progress: Callable[[Sample], None] | None = None
    ) -> Generator[None, None, None]:
        """As `settle`, but it yields wherever it can be suspended."""
        try:
            while not self.settled and (most is None or self.loop.expanded < most):
                with self._timed():
                    room = _LONGEST_SLICE if most is None else most - self.loop.expanded
                    self._advance(min(room, _LONGEST_SLICE))
                    self._record(progress)
                    self._sweep()
                if not self.settled:
                    yield
        finally:
            self.product.barrier.finish()
            for thread in self._threads:
                thread.join()

    @property
    def settled(self) -> bool:
        return self.loop.dead or self.violated

    @property
    def breadth(self) -> int:
        """What to divide a budget in states by. It is 1 unless states have many steps."""
        return 1 + self.loop.transitions // (_USUAL_DEGREE * (self.loop.expanded + 1))

    def resume(self, seconds: float) -> None:
        """Its loop has just been filled from a snapshot."""
        self.seconds, self.resumed_at = seconds, self.loop.expanded
        self.saw_every_state = False

    def stop_ignoring_faults(self) -> None:
        """Makes an optimistic search exact. It must have one thread, and have pruned nothing."""
        from lazymc.search.guides import Guides

        self.optimistic = False
        self._guides = Guides(self.product, optimistic=False)
        # Cached expansions may have been pruned by the old guides, so a new cache is needed.
        self._looks_ahead = False

    @property
    def violated(self) -> bool:
        return self.loop.live or self._swept is not None

    def lasso(self) -> Lasso:
        """A short counterexample: from near the start, or else from all the live states."""
        generated = self.product.space.native
        near = 4096 // self.breadth if generated else 256
        beside = min(1 << 19, 64 * self.loop.expanded) if generated else self.loop.expanded
        beside //= self.breadth
        with self._timed():
            lasso = self._lasso_within(near, near) or self._swept
            lasso = lasso or self._lasso_within(beside, _EVERYTHING)
        if lasso is None:
            raise InternalError("the start is live, but no counterexample leads from it")
        return lasso

    def export(self, path: str) -> None:
        """Writes the updates that the GID has had. Needs `Options.export_trace`."""
        from lazymc.gid.trace import recorded, write_trace
        from lazymc.gid.updates.recorder import Recorder

        assert isinstance(self.graph, Recorder)
        write_trace(path, recorded(self.graph))

    def stats(self) -> Stats:
        # Looking for a short lasso stores more states, which are no part of the search.
        history = (
            self._history if self.settled and self._history else [*self._history, self._sample()]
        )
        sample = history[-1]
        return Stats(
            product_states=sample.expanded,
            transitions=self.loop.transitions,
            automaton_states=len(self.task.automaton),
            dead_states=sample.dead,
            pruned_states=sample.pruned,
            seconds=self.seconds,
            sccs=max(0, self.graph.dead_classes - sample.pruned - self.loop.dead),
            peak_memory=peak_memory(),
            guides=self._guides.stats() if self._guides else (),
            history=tuple(history),
            resumed_states=self.resumed_at,
            why_unpruned="" if sample.pruned else self._why_unpruned(),
        )

    def _why_unpruned(self) -> str:
        if self._guides:
            return self._guides.why_unpruned()
        if not self.options.prune:
            return "this search had no guides"
        if isinstance(self.task.automaton, UniversalAutomaton):
            return "no guide can rule out a violation of this property"
        return "an atom may hit a run-time fault, which must not be missed"

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self.seconds += time.perf_counter() - started

    def _advance(self, most: int) -> None:
        loop = self.loop
        closed = loop.expanded + loop.pruned
        if self._guides and loop.stored:
            share = _NATIVE_SHARE if self._native else _PYTHON_SHARE
            share = _REASONING_SHARE if self._guides.reasons else share
            for state in loop.current_states():
                self._guides.seed(*state)
            # A search that only prunes has no need of a finer abstraction.
            due = not self._native or loop.expanded >= max(_ABSTRACTIONS_FROM, self._guided + 1)
            self._guided = loop.expanded
            budget = _GRANT + int(share * loop.transitions)
            self._guides.explore(budget, abstractions=due, extra=_COMPILING_GRANT * self._native)
        if self._native and not self._looks_ahead and closed >= _LOOK_AHEAD_FROM:
            self._look_ahead(loop.transitions / closed)
        loop.advance(min(most, closed // 4 + 1))
        if loop.outgrown >= 0 and not loop.live:
            if any(step.flags & OUTGROWN for step in self.product.start):
                raise InternalError("an initial state does not fit the state space")
            raise Outgrown(Expander(self.product).unpack(loop.outgrown)[0])

    def _look_ahead(self, degree: float) -> None:
        self._looks_ahead = True
        cache = ExpansionCache(self.product, degree)
        self.loop.lookahead.cache = cache
        pool = Pool(cache)
        for _ in range(self._worker_count):
            thread = threading.Thread(target=pool.run, daemon=True)
            try:
                thread.start()
            except RuntimeError:
                # The system has no more threads to give. The search needs none but its own.
                return
            self._threads.append(thread)

    def _sample(self) -> Sample:
        expanded, pruned = self.loop.expanded, self.loop.pruned
        dead = max(0, self.graph.dead_states - pruned - self.loop.dead)
        waiting = 0 if self.loop.dead else max(0, self.loop.stored - expanded - pruned)
        return Sample(expanded, waiting, expanded - dead, dead, pruned)

    def _record(self, progress: Callable[[Sample], None] | None) -> None:
        sample = self._sample()
        if progress:
            progress(sample)
        self._history.append(sample)
        if len(self._history) > _MOST_SAMPLES:
            # The sample whose neighbours are closest goes, which keeps the rest evenly spread.
            closed = [each.expanded + each.pruned for each in self._history]
            gaps = [after - before for before, after in zip(closed, closed[2:], strict=False)]
            del self._history[1 + gaps.index(min(gaps))]

    def _sweep(self) -> None:
        expanded = self.loop.expanded
        due = self._sweep_growth and expanded >= self._next_sweep
        if not due or self.loop.live or self.loop.dead:
            return
        if nearest := self._nearest:
            wanted = max(0, _FIRST_SWEEP + expanded // _BREADTH_SHARE - nearest.expanded)
            for state in nearest.advance(wanted, _EVERYTHING)[:1]:
                self._swept = next(flagged_paths(self.product, nearest.path(state)))
        else:
            self._next_sweep = expanded * self._sweep_growth
            unexplored = 0 if self.task.finite else expanded // 2
            self._swept = self._lasso_within(unexplored, _EVERYTHING)

    def _lasso_within(self, unexplored: int, most: int) -> Lasso | None:
        self._components.region.fill_from(START_STATE, self.graph, unexplored=unexplored, most=most)
        return find_lasso(self.product, self._components)
