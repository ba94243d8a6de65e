"""Turns what a search has found into a counterexample, which is replayed and certified first."""

from __future__ import annotations

from dataclasses import replace

from lazymc.checker.certify import objection, starved
from lazymc.checker.properties import Property
from lazymc.checker.runs import Run, changes, counterexample, realise
from lazymc.errors import InternalError
from lazymc.frontends.model import FAULT, Model
from lazymc.options import Fairness, Options, Order
from lazymc.results import Result
from lazymc.search.lassos.extract import Lasso
from lazymc.search.run import Outgrown, Search
from lazymc.search.task import Task, UniversalAutomaton

# The state budgets of the searches that only improve a message or a counterexample.
_NATIVE_EXTRA = 1 << 18
_INFINITE_EXTRA = 1 << 14


def with_counterexample(
    result: Result, model: Model, properties: list[Property], search: Search
) -> Result:
    """`result`, with a counterexample to whichever of `properties` the search has refuted."""
    lasso = search.lasso()
    prop = next((p for p in properties if p.watched & lasso.prefix[-1].flags), properties[0])
    loop_matters = bool(lasso.cycle)
    if not (loop_matters or prop.watched):
        lasso = _with_any_cycle(lasso, search)
    run = realise(model, search.product.space, lasso)
    if flaw := objection(model, prop, run, result.fairness):
        raise InternalError(f"the counterexample to '{prop.name}' failed its replay: {flaw}")
    warnings = _starvation(model, run) if model.has_processes and loop_matters else ()
    return replace(
        result,
        property=prop.name,
        verdict="violated",
        counterexample=counterexample(model, run, search.task.automaton.atoms, prop.watched),
        warnings=(*warnings, *_open_loop(model, run)),
    )


def describe_fault(model: Model, search: Search) -> str:
    """Why a search that met a run-time fault proves nothing."""
    task = Task(UniversalAutomaton(search.task.automaton.atoms), FAULT)
    most = max(_NATIVE_EXTRA, 2 * search.loop.expanded)
    lasso = _look_for(task, search, most) or _look_for(task, search, _NATIVE_EXTRA, "bfs")
    problem = realise(model, search.product.space, lasso).prefix[-1].problem if lasso else ""
    if problem:
        return f"the search met a run-time fault: {problem}"
    return "the search met a run-time fault; --property assertions shows the way to it"


def _with_any_cycle(lasso: Lasso, search: Search) -> Lasso:
    """Extends a bad prefix with any cycle that is quick to find: every extension violates."""
    universal = UniversalAutomaton(search.task.automaton.atoms, accepting=True)
    task = Task(universal, finite=search.task.finite, start=lasso.prefix[-1:])
    most = _NATIVE_EXTRA if search.product.space.native else None
    tail = _look_for(task, search, most if task.finite else _INFINITE_EXTRA)
    return Lasso([*lasso.prefix[:-1], *tail.prefix], tail.cycle) if tail else lasso


def _look_for(
    task: Task, beside: Search, most: int | None, order: Order = "guided"
) -> Lasso | None:
    search = Search(beside.product.space, task, Options(order=order))
    try:
        return search.lasso() if search.settle(most) and search.violated else None
    except Outgrown:
        return None


def _starvation(model: Model, run: Run) -> tuple[str, ...]:
    kinds: dict[Fairness, str] = {"weak": "all the time", "strong": "again and again"}
    for kind, how_often in kinds.items():
        if names := starved(model, run, kind):
            return (
                f"this run starves {', '.join(names)}: able to move {how_often} in the loop, "
                f"but never moving; --fair {kind} rules such runs out",
            )
    return ()


def _open_loop(model: Model, run: Run) -> tuple[str, ...]:
    first, last = run.prefix[-1].target, (run.cycle or run.prefix)[-1].target
    if first == last:
        return ()
    names = ", ".join(list(changes(model.variables(first), model.variables(last)))[:8])
    return (f"each round of the loop also changes {names}, on which no step and no atom depends",)
