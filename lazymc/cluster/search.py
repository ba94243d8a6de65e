"""The client's side of a search on a cluster. It holds the automaton, and no states.

The workers first visit every product state, in rounds. A step with a watched flag ends that, and so
does an accepting self-loop. Then they find the dead states by OWCTY (Černá and Pelánek, SPIN 2003).
It follows only the edges within an accepting component of the automaton, and repeats two phases:

1. Search from the accepting states, and count each state's predecessors. Eliminate the unreached.
2. Eliminate the states with no predecessor, which may leave others without one.

If states are left and none goes, a search from the accepting ones gives each a predecessor.
Following those always leads back to an accepting state, so it closes a cycle through one.

Where each accepting component is one state whose loops have all the required marks, which those of
fairness rule out, the first visit makes the only count that is needed: each state that the
elimination leaves is accepting, and has a predecessor.

A phase is over only when no worker has a state waiting, and every byte that was sent has arrived.
Whatever goes wrong with a worker stops the search, with no verdict.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from lazymc.cluster.connection import connect
from lazymc.cluster.worker import Assignment, Report, State, TaughtAutomaton, Worker
from lazymc.errors import InputError, LimitReached
from lazymc.frontends.model import StateSpace
from lazymc.graphs import accepting_components, members
from lazymc.options import Options
from lazymc.results import ClusterStats, Sample, Stats
from lazymc.search.lassos.extract import Lasso, lasso_along
from lazymc.search.product.automaton_table import edges_from
from lazymc.search.product.expander import Expander
from lazymc.search.product.tables import AUTOMATON_BITS, START_STATE
from lazymc.search.run import Outgrown, Search
from lazymc.search.snapshots.snapshot import space_fingerprint
from lazymc.search.task import Task
from lazymc.version import VERSION

_MOST_LEVELS = 254
_SPARE_BITS = 2  # for automaton states that the local search has not met
_WAIT_SECONDS = 1
_Place = tuple[int, int]
"""A worker, and the id of a state there."""


class _Counts:
    """Stands in for the `Loop`."""

    expanded = transitions = pruned = stored = 0
    faulty = -1
    live = dead = False

    def sample(self, most: int) -> list[int]:
        return []


class ClusterSearch(Search):
    compresses = False
    keeps_first_loop = True

    def __init__(
        self, space: StateSpace, task: Task, options: Options, assignment: Assignment
    ) -> None:
        super().__init__(space, task, replace(options, prune=False, threads=1))
        self.saw_every_state = False
        inf, pairs = self.product.marks.acceptance
        self._required = members(inf)
        if pairs or len(self._required) > _MOST_LEVELS:
            what = "strong fairness or Fin" if pairs else f"over {_MOST_LEVELS} fairness conditions"
            raise LimitReached(f"a search on a cluster cannot take {what}")
        self._automaton = TaughtAutomaton(task.automaton.atoms, task.automaton.acceptance)
        blank = replace(
            task, automaton=TaughtAutomaton(task.automaton.atoms, task.automaton.acceptance)
        )
        bits = min(len(task.automaton).bit_length() + _SPARE_BITS, AUTOMATON_BITS)
        self._assignment = assignment._replace(
            task=blank, required=self._required, automaton_bits=bits
        )
        self.first_loop = self._counts = _Counts()  # type: ignore[assignment]
        self._workers: list[Any] = []
        self._rounds = self._bytes = self._worker_count = 0
        self._found: Lasso | None = None

    def slices(
        self, most: int | None, progress: Callable[[Sample], None] | None = None
    ) -> Generator[None, None, None]:
        assert self.options.cluster
        with connect(self.options.cluster) as client:
            with self._timed():
                self._start_workers(client)
            phases = self._phases()
            while not self.settled and (most is None or self._counts.expanded < most):
                with self._timed():
                    next(phases, None)
                    self._record(progress)
                yield

    def lasso(self) -> Lasso:
        assert self._found
        return self._found

    def stats(self) -> Stats:
        work = ClusterStats(self._worker_count, self._rounds, self._bytes)
        return replace(super().stats(), cluster=work)

    def _sample(self) -> Sample:
        counts = self._counts
        dead = counts.expanded * counts.dead
        return Sample(
            counts.expanded, counts.stored - counts.expanded, counts.expanded - dead, dead, 0
        )

    def _start_workers(self, client: Any) -> None:
        addresses = sorted(client.nthreads())
        if not addresses:
            remedy = f"start one with 'dask worker {self.options.cluster}'"
            raise InputError("the cluster has no worker", remedy=remedy)
        self._client, self._addresses, self._worker_count = client, addresses, len(addresses)
        made = [client.submit(Worker, actor=True, workers=[each], pure=False) for each in addresses]
        self._workers = self._answers(lambda: made)
        self._assign()

    def _assign(self) -> None:
        """Has the workers begin at the start."""
        workers = self._workers
        expected = VERSION, space_fingerprint(self.product.space)
        answers = self._answers(
            lambda: [w.start(self._assignment, k, workers) for k, w in enumerate(workers)]
        )
        if any(tuple(answer) != expected for answer in answers):
            raise InputError("a worker has another lazymc", remedy=f"install {VERSION} on each")

    def _answers(self, call: Callable[[], list[Any]]) -> list[Any]:
        try:
            with self._client.as_current():
                return [self._answer(future) for future in call()]
        except Exception as error:
            raise LimitReached(f"a worker of the cluster failed or was lost: {error!r}") from None

    def _answer(self, future: Any) -> Any:
        while True:
            with suppress(TimeoutError):
                return future.result(timeout=_WAIT_SECONDS)
            if lost := set(self._addresses).difference(self._client.nthreads()):
                raise ConnectionError(min(lost))

    def _ask_all(self, method: str, *arguments: Any) -> list[Any]:
        return self._answers(lambda: [getattr(each, method)(*arguments) for each in self._workers])

    def _ask(self, worker: int, method: str, *arguments: Any) -> Any:
        return self._answers(lambda: [getattr(self._workers[worker], method)(*arguments)])[0]

    def _phases(self) -> Iterator[None]:
        """Yields after each round."""
        for reports in self._rounds_of_a_phase():
            for worker, report in enumerate(reports):
                if report.flagged >= 0:
                    way = yield from self._way_to((worker, report.flagged))
                    self._found = self._lasso(way, None)
                elif report.looped >= 0:
                    way = yield from self._way_to((worker, report.looped))
                    self._found = self._lasso([*way, way[-1]], len(way) - 1)
                if self._found:
                    self._counts.live = True
                    return
                if report.outgrown >= 0:
                    state = self._ask(worker, "unpack", report.outgrown)
                    raise Outgrown(state and state[0])
            yield
        accepting, is_counted = self._accepting_components()
        if is_counted and any(accepting):
            self._ask_all("begin_count", accepting, True)
        while any(accepting) and not self._found:
            if not is_counted:
                self._ask_all("begin_count", accepting, False)
                yield from self._phase()
            going, kept = zip(*self._ask_all("begin_elimination"), strict=True)
            if not any(kept):
                break
            if any(going):
                yield from self._phase()
            else:
                place = next(each for each in enumerate(kept) if each[1])
                self._found = yield from self._lasso_behind(place)
        self._counts.live, self._counts.dead = bool(self._found), not self._found

    def _phase(self) -> Iterator[None]:
        return (None for _ in self._rounds_of_a_phase())

    def _rounds_of_a_phase(self) -> Iterator[list[Report]]:
        counts, wanted = self._counts, set[tuple[int, int]]()
        while True:
            steps = self._new_steps(wanted)
            if len(self.task.automaton) >= 1 << self._assignment.automaton_bits:
                self._widen_keys()
                steps = self._automaton.steps
            reports: list[Report] = self._ask_all("round", steps, self._automaton.universal)
            counts.expanded, counts.transitions, waiting, sent, received = map(
                sum, zip(*(report[:5] for report in reports), strict=True)
            )
            counts.stored = counts.expanded + waiting
            counts.faulty = max(report.faulty for report in reports)
            self._rounds, self._bytes = self._rounds + 1, sent
            yield reports
            if not waiting and sent == received:
                return
            wanted = {each for report in reports for each in report.wanted}

    def _new_steps(self, wanted: set[tuple[int, int]]) -> dict[tuple[int, int], Any]:
        automaton, taught = self.task.automaton, self._automaton
        steps = {key: edges_from(automaton, *key) for key in sorted(wanted - taught.steps.keys())}
        taught.steps |= steps
        taught.universal |= {
            t for edges in steps.values() for t, _ in edges if automaton.is_universal(t)
        }
        return steps

    def _widen_keys(self) -> None:
        if self._assignment.automaton_bits == AUTOMATON_BITS:
            raise LimitReached("the automaton has outgrown its table")
        self._assignment = self._assignment._replace(automaton_bits=AUTOMATON_BITS)
        self._assign()

    def _accepting_components(self) -> tuple[list[int], bool]:
        """For each automaton state, a number for its component if that may accept, and else 0.
        And whether the first phase has counted just the edges within those components."""
        edges: dict[tuple[int, int], int] = {}
        inf, lacking = self.product.marks.acceptance.inf, set()
        relevant = (1 << self.task.automaton.acceptance.width) - 1
        for (state, _), own in self._automaton.steps.items():
            for target, marks in ((target, marks & relevant) for target, marks in own):
                edges[state, target] = edges.get((state, target), 0) | marks
                lacking |= {state} if state == target and inf & ~marks else set()
        found = accepting_components(edges, self.task.automaton.acceptance.inf)
        numbers = {state: number for number, states in enumerate(found, 1) for state in states}
        is_counted = len(numbers) == len(found) and lacking.isdisjoint(numbers)
        return [numbers.get(state, 0) for state in range(len(self.task.automaton))], is_counted

    def _backwards(
        self, place: _Place, *, by_links: bool
    ) -> Generator[None, None, tuple[dict[_Place, State], _Place]]:
        """As far as the start, or a state that was met before, which is also returned."""
        met: dict[_Place, State] = {}
        while True:
            states, key, origin = self._ask(place[0], "back_from", place[1], by_links)
            for number, state in states:
                if (place[0], number) in met:
                    return met, (place[0], number)
                met[place[0], number] = state
                if state is None:
                    return met, place
            place = origin[0], self._ask(origin[0], "source_of", key, origin, by_links)
            yield

    def _way_to(self, place: _Place) -> Generator[None, None, list[State]]:
        met, _ = yield from self._backwards(place, by_links=False)
        return list(met.values())[::-1]

    def _lasso_behind(self, place: _Place) -> Generator[None, None, Lasso]:
        self._ask_all("begin_linking")
        yield from self._phase()
        met, entry = yield from self._backwards(place, by_links=True)
        cycle = list(met.values())[list(met).index(entry) :][::-1]
        prefix = yield from self._way_to(entry)
        return self._lasso([*prefix, *cycle], len(prefix) - 1)

    def _lasso(self, states: Sequence[State], loop: int | None) -> Lasso:
        """Finds the edges again in the client's own product."""
        expander, path, level = Expander(self.product), [(START_STATE, 0)], 0
        for model_state, automaton_state, following in filter(None, states):
            target = expander.pack(model_state, automaton_state)
            edges = expander.edges(path[-1][0])
            marks = next(
                m for t, m, _ in edges if t == target and self._after(level, m) == following
            )
            path.append((target, self.product.marks.id_of(marks)))
            level = following
        return lasso_along(self.product, path, loop)

    def _after(self, level: int, marks: int) -> int:
        level *= level < len(self._required)
        while level < len(self._required) and marks >> self._required[level] & 1:
            level += 1
        return level
