"""Turns what a search has found into counterexamples, each replayed and certified first.

A violation stays one whatever limit is reached from here on. So what a trace needs is given more
time and memory than the user's limits leave, and only what improves it must keep within them.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import replace

from lazymc.checker.bad_prefix import cut
from lazymc.checker.certify import objection, starved, starved_options
from lazymc.checker.clock import Clock, Stop
from lazymc.checker.properties import Property
from lazymc.checker.runs import Run, counterexample, realise
from lazymc.checker.shorten import Shortener
from lazymc.errors import InternalError
from lazymc.frontends.model import FAULT, Model, Query
from lazymc.limits import default_max_memory, enforce
from lazymc.options import Fairness, Options, Order
from lazymc.results import Result
from lazymc.search.lassos.extract import Lasso
from lazymc.search.run import Outgrown, Search
from lazymc.search.task import Task, UniversalAutomaton

_FAULT_STATES = 1 << 18
"""The budget of a search that only describes a fault."""
_LEAST_GRACE = 30
"""Seconds past the time limit, for each of building a trace and replaying it."""


class Violation:
    def __init__(self, result: Result, options: Options, clock: Clock) -> None:
        """`options` has the time limit for improving the trace."""
        self._result = replace(result, verdict="violated")
        self._options = options
        self._clock = clock
        self._memory = max(options.max_memory or 0, default_max_memory())
        self.is_final = False
        """Whether the results have every trace that was asked for."""

    def results(
        self, properties: list[Property], searched: Property, query: Query, search: Search
    ) -> list[Result]:
        """For whichever of `properties` the search for `searched` has refuted: one, or several
        under `all`."""
        prop, shortener = properties[0], None
        with Stop(self._clock) as stop, self._grace():
            lasso = search.lasso()
            prop = next((p for p in properties if p.watched & lasso.prefix[-1].flags), prop)
            self._result = replace(self._result, property=prop.name)
            own = searched if searched.stands_for else prop
            shortener = Shortener(own, query, search, lasso, self._options)
        if shortener is not None and not stop.reason:
            runs, notes = self._improved(prop, shortener)
            with Stop(self._clock) as stop, self._grace():
                if searched.stands_for:
                    runs = [(cut(prop, run), shortest) for run, shortest in runs]
                results = [self._certified(prop, *each, notes) for each in runs]
                self.is_final = not notes
                return results
        note = f"the trace was not rebuilt, so the violation was not replayed: {stop.reason}"
        return [replace(self._result, warnings=(note,))]

    def _grace(self) -> AbstractContextManager[None]:
        timeout = self._options.timeout
        return enforce(timeout and max(_LEAST_GRACE, 2 * timeout), self._memory)

    def _improved(
        self, prop: Property, shortener: Shortener
    ) -> tuple[list[tuple[Run, bool]], tuple[str, ...]]:
        """Each run with whether it is a shortest one, and warnings."""
        options, lists_all = self._options, self._options.all and prop.watched
        found: dict[Hashable, Run] = {}
        with Stop(self._clock) as stop, self._clock.limits(options):
            if lists_all:
                from lazymc.checker.failures import collect_failures

                collect_failures(prop, options, found)
            else:
                shortener.shorten()
        first = shortener.best, shortener.is_shortest
        if not lists_all:
            missed = stop.reason and options.shortest
            return [first], (f"the search for a shortest trace stopped: {stop.reason}",) * bool(
                missed
            )
        from lazymc.checker.failures import kinds_of

        runs = [(run, True) for run in found.values()]
        runs += [first] * found.keys().isdisjoint(kinds_of(prop.model, first[0], prop.watched))
        return runs, (f"there may be more violations: {stop.reason}",) * bool(stop.reason)

    def _certified(
        self, prop: Property, run: Run, shortest: bool, notes: tuple[str, ...]
    ) -> Result:
        model, fair = prop.model, self._result.fairness
        if flaw := objection(model, prop, run, fair):
            raise InternalError(f"the counterexample to '{prop.name}' failed its replay: {flaw}")
        trace = replace(counterexample(model, run, prop.atoms, prop.watched), shortest=shortest)
        warnings = (*_starvation(model, run, fair), *_open_loop(model, run), *notes)
        return replace(self._result, counterexample=trace, warnings=warnings)


def describe_fault(model: Model, search: Search) -> str:
    """Why a search that met a run-time fault proves nothing."""
    task = Task(UniversalAutomaton(search.task.automaton.atoms), FAULT)
    stored = 0 if search.options.bitstate or search.options.cluster else search.loop.expanded
    most = max(_FAULT_STATES, 2 * stored)
    lasso = _look_for(task, search, most) or _look_for(task, search, _FAULT_STATES, "bfs")
    space = search.product.space
    with suppress(*[InternalError] * space.unproved):
        if lasso and (problem := realise(model, space, lasso).prefix[-1].problem):
            return f"the search met a run-time fault: {problem}"
    return "the search met a run-time fault; --property assertions shows the way to it"


def _look_for(task: Task, beside: Search, most: int, order: Order = "guided") -> Lasso | None:
    search = Search(beside.product.space, task, Options(order=order))
    try:
        return search.lasso() if search.settle(most) and search.violated else None
    except Outgrown:
        return None


def _starvation(model: Model, run: Run, fair: Fairness | None) -> Iterator[str]:
    if not ((model.has_processes or model.names_steps) and run.cycle):
        return
    kinds: dict[Fairness, str] = {"weak": "all the time", "strong": "again and again"}
    for kind, how_often in kinds.items():
        if names := starved(model, run, kind):
            how = (
                f"able to move {how_often} in the loop, but never moving"
                if model.has_processes
                else f"enabled {how_often} in the loop, but never taken"
            )
            yield f"this run starves {', '.join(names)}: {how}; --fair {kind} rules such runs out"
            break
    # Most loops leave some option out. That misleads only a user who has asked for fairness.
    for process, file, line, text, *_ in starved_options(model, run)[:1] if fair else ():
        yield (
            f"{file}:{line}: this run starves an option, not a process: {process} can take "
            f"'{text}' each time in the loop, but never does; --fair steps rules such runs out"
        )


def _open_loop(model: Model, run: Run) -> Iterator[str]:
    first, last = run.prefix[-1].target, (run.cycle or run.prefix)[-1].target
    if first != last:
        names = ", ".join(list(model.changes(first, last))[:8])
        yield f"each round of the loop also changes {names}, on which no step and no atom depends"
