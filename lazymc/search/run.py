"""Runs one search. It calls the compiled loop for a slice of states at a time. Between slices it
runs the guides and the sweeps, and samples the statistics.

A search in the guided order that grows large starts again with a `ParallelLoop`. The first loop
then goes on with a small share of the work, since it alone keeps to the model's order.
"""

from __future__ import annotations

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
from lazymc.search.history import History
from lazymc.search.lassos.extract import Lasso
from lazymc.search.loop import Loop
from lazymc.search.product.expander import Expander
from lazymc.search.sweeps import EVERYTHING, Sweeps
from lazymc.search.task import Task, UniversalAutomaton

if TYPE_CHECKING:
    from lazymc.search.guides import Guides
    from lazymc.search.parallel.loop import ParallelLoop
    from lazymc.search.parallel.plan import Plan

_LONGEST_SLICE = 1 << 17
_USUAL_DEGREE = 12
# In transitions. A smaller compiled search fits in a cache; in Python, the steps are kept.
_PARALLEL_FROM, _PYTHON_PARALLEL_FROM = 1 << 16, 1 << 12
_TIMES_SOONER = 8  # with several threads, since the others are idle until then
_FIRST_LOOP_SHARE, _INFINITE_SHARE = 64, 8  # it gets one state for this many of the parallel loop
_MOST_PLANS = 4  # the one after these assumes nothing


class Outgrown(Exception):
    """The argument is a packed state with a successor that does not fit the state vector."""


class Search:
    """One search of one product. Its statistics can be read even after it was stopped."""

    compresses = True
    keeps_first_loop = False
    """Whether it goes on with that however large it grows, and starts no parallel loop."""

    def __init__(
        self, space: StateSpace, task: Task, options: Options, *, optimistic: bool = False
    ) -> None:
        """An `optimistic` search prunes as if no step could fault, so it may miss a fault."""
        self.task = task
        self.options = options
        self.optimistic = optimistic
        self._compiled = space.compiled
        self.product = self._first_product = task.product(space, compresses=self.compresses)
        universal = isinstance(task.automaton, UniversalAutomaton)
        self.seeks_cycles = not (universal and task.automaton.acceptance.inf)
        self.graph = graph = make_graph(
            options.cycle_test, self.product.marks if self.seeks_cycles else None
        )
        if options.export_trace is not None:
            from lazymc.gid.updates.recorder import Recorder

            self.graph = Recorder(graph)
        self._sweeps = Sweeps(self.product, graph, task)
        self._swept: Lasso | None = None
        if self.product.marks.acceptance.pairs:
            graph.refiner = self._sweeps.components
        self.first_loop = Loop(self.product, self.graph, options.order, options.seed)
        self.parallel: ParallelLoop | None = None
        self.may_be_parallel = (
            space.compiled or space.stepper is not None
        ) and not self.keeps_first_loop
        self.may_be_parallel &= options.cycle_test == "path" and options.export_trace is None
        self.plans = 0
        """How many it has made."""
        self._first_loop_grant = 0
        """How many states the first loop has been granted beside the parallel loop."""
        self._expanded_before = 0
        """By the largest search that it has given up, to start again."""

        self._guides: Guides | None = None
        # Knowledge may rule out a deadlock, but no abstraction does.
        assertions = task.watched == ASSERTION | FAULT if space.native else bool(task.watched)
        assertions &= universal and self._compiled and (space.has_assertions or not space.native)
        if options.prune and (assertions or not (universal or space.possible_faults().atoms)):
            from lazymc.search import guides

            self._guides = guides.Guides(self.product, optimistic=optimistic, assertions=assertions)

        self._history = History()
        self.seconds = 0.0
        self.saw_every_state = True
        """Whether this process has expanded all that the search has."""
        self.resumed_at = 0
        """How many of its states were expanded by an earlier process."""
        if options.checkpoint and self.may_be_parallel:
            # Only a parallel loop can be saved.
            self.start_parallel(None)

    @property
    def loop(self) -> Loop | ParallelLoop:
        return self.parallel or self.first_loop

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
            while not self.settled and (room := self._room(most)):
                with self._timed():
                    self._advance(room)
                    self._record(progress)
                    self._sweep()
                if not self.settled:
                    yield
        finally:
            if self.parallel:
                self.parallel.stop_threads()

    @property
    def settled(self) -> bool:
        return self.loop.dead or self.violated

    @property
    def breadth(self) -> int:
        """What to divide a budget in states by. It is 1 unless states have many steps."""
        return 1 + self.loop.transitions // (_USUAL_DEGREE * (self.loop.expanded + 1))

    def start_parallel(self, plan: Plan | None) -> ParallelLoop:
        """Starts again from the first state. Without a plan, it assumes nothing."""
        from lazymc.search.parallel.loop import ParallelLoop

        self._expanded_before = max(self._expanded_before, self.loop.expanded)
        has_met_fault = self.loop.faulty >= 0
        if self.parallel:
            self.parallel.stop_threads()
        self.product, self.parallel = self._first_product, None
        if self.product.pruning:
            self.product.pruning.forget_counts()
        self.parallel = ParallelLoop(self.product, self.task, self.options, plan)
        self.product = self.parallel.product
        self.first_loop.credits_guides = False
        if has_met_fault:
            self.parallel.note_fault()
        return self.parallel

    def resume(self, seconds: float) -> None:
        """Its loop has just been filled from a snapshot."""
        self.seconds, self.resumed_at = seconds, self.loop.expanded
        self.saw_every_state = False

    def stop_ignoring_faults(self) -> None:
        """Makes an optimistic search exact. It must have pruned nothing."""
        from lazymc.search.guides import Guides

        self.optimistic = False
        self._guides = Guides(self._first_product, optimistic=False)
        self.product.pruning = self._first_product.pruning

    @property
    def violated(self) -> bool:
        return self.loop.live or self.first_loop.live or self._swept is not None

    def lasso(self) -> Lasso:
        """A short counterexample: from near the start, or else from all the live states."""
        generated = self.product.space.native
        near = 4096 // self.breadth if generated else 256
        beside = min(1 << 19, 64 * self.loop.expanded) if generated else self.loop.expanded
        beside //= self.breadth
        with self._timed():
            lasso = self._sweeps.lasso_within(near, near) or self._swept
            if lasso is None and self.parallel and self.parallel.live:
                lasso = self.parallel.lasso(beside)
            lasso = lasso or self._sweeps.lasso_within(beside, EVERYTHING)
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
        samples = self._history.samples
        history = samples if self.settled and samples else [*samples, self._sample()]
        sample = history[-1]
        beside = self.first_loop.expanded if self.parallel and self.violated else 0
        components = self.graph.dead_classes - sample.pruned - self.loop.dead
        return Stats(
            product_states=sample.expanded + beside,
            transitions=self.loop.transitions,
            automaton_states=len(self.task.automaton),
            dead_states=sample.dead,
            pruned_states=sample.pruned,
            seconds=self.seconds,
            sccs=0 if self.parallel else max(0, components),
            peak_memory=peak_memory(),
            guides=self._guides.stats() if self._guides else (),
            history=tuple(history),
            parallel=self.parallel.stats(self.seconds) if self.parallel else None,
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

    def _room(self, most: int | None) -> int:
        """How many states the next slice may have. Once every stored state is expanded, the limit
        no longer applies: finishing the classes adds no state."""
        loop = self.loop
        if most is None or (self.parallel and 0 < loop.stored == loop.expanded + loop.pruned):
            return _LONGEST_SLICE
        return max(0, min(most - loop.expanded, _LONGEST_SLICE))

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self.seconds += time.perf_counter() - started

    def _advance(self, most: int) -> None:
        if self._guides and self.loop.stored:
            self._guides.keep_up_with(self.loop)
        self.product.space.optimise(self.loop.transitions)
        sooner = _TIMES_SOONER if self.options.threads > 1 else 1
        large = _PARALLEL_FROM // sooner if self._compiled else _PYTHON_PARALLEL_FROM
        if self.may_be_parallel and not self.plans and self.loop.transitions >= large:
            self._follow_new_plan()
        closed = max(self.loop.expanded + self.loop.pruned, self._expanded_before)
        states = min(most, closed // 4 + 1)
        if self.parallel:
            self.parallel.advance(states, lambda: self._work_beside() or self._run_first_loop())
        else:
            self.first_loop.advance(states)
        self._raise_if_outgrown()
        if not self.parallel:
            self._work_beside()
        elif self.parallel.plan_failed and not self.violated:
            self._follow_new_plan()

    def _work_beside(self) -> bool:
        """Work that needs nothing of the loop's. Returns whether it has found a violation."""
        return False

    def _run_first_loop(self) -> bool:
        """Returns whether it has found a violation. The rest is left to the parallel loop."""
        share = _FIRST_LOOP_SHARE if self.task.finite or self.task.safety else _INFINITE_SHARE
        if (states := (self.loop.expanded - self.resumed_at) // share - self._first_loop_grant) > 0:
            self._first_loop_grant += states
            self.first_loop.advance(states)
        if self.parallel and self.first_loop.faulty >= 0:
            self.parallel.note_fault()
        return self.first_loop.live

    def _raise_if_outgrown(self) -> None:
        if self.loop.outgrown >= 0 and not self.violated:
            if any(step.flags & OUTGROWN for step in self.product.start):
                raise InternalError("an initial state does not fit the state space")
            raise Outgrown(Expander(self.product).unpack(self.loop.outgrown)[0])

    def _follow_new_plan(self) -> None:
        from lazymc.search.parallel.plan import Plan

        self.plans += 1
        self.start_parallel(Plan.after(self.product) if self.plans <= _MOST_PLANS else None)

    def _sample(self) -> Sample:
        """A search that has started again shows its earlier count until it has caught up."""
        loop = self.loop
        expanded, pruned = max(loop.expanded, self._expanded_before), loop.pruned
        if self.parallel:
            dead = expanded * loop.dead
        else:
            dead = max(0, self.graph.dead_states - pruned - loop.dead)
        waiting = 0 if loop.dead else max(0, loop.stored - loop.expanded - pruned)
        return Sample(expanded, waiting, expanded - dead, dead, pruned)

    def _record(self, progress: Callable[[Sample], None] | None) -> None:
        sample = self._sample()
        if progress:
            progress(sample)
        self._history.add(sample)

    def _sweep(self) -> None:
        expanded = self.loop.expanded
        if self._sweeps.are_due(expanded) and not self.settled:
            self._swept = self._sweeps.sweep(expanded)
            if self.parallel:
                self.parallel.refine_unfinished_classes()
