"""The public functions. A `model` is a path, `file.py:Name`, or an object as in docs/python.md.
Other keywords are the fields of `lazymc.options.Options`."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar, overload

from lazymc.checker.attempt import Attempt
from lazymc.checker.clock import Clock, Stop
from lazymc.checker.decide import Checker
from lazymc.checker.properties import (
    Asked,
    Labelled,
    Named,
    NegatedAutomaton,
    defaults,
    label,
    resolve,
)
from lazymc.checker.runs import steps_of
from lazymc.errors import InputError, Place
from lazymc.frontends.model import ASSERTION, Model
from lazymc.load import load
from lazymc.options import Options
from lazymc.results import Counterexample, Result
from lazymc.search.task import Task, UniversalAutomaton

if TYPE_CHECKING:
    from lazymc.checker.saved import Replay
    from lazymc.checker.simulation import Simulation
    from lazymc.frontends.python.protocols import Atoms, Specification

Defines = Mapping[str, object] | None
_Path = str | os.PathLike[str]
_S = TypeVar("_S")


@dataclass(frozen=True)
class Exploration:
    """The size of a model's plain state space."""

    states: int = 0
    transitions: int = 0
    deadlocks: int = 0
    seconds: float = 0.0
    reason: str = ""
    """Why the exploration was cut short; "" if it is complete."""
    faults: bool = False
    """Whether some step hits a run-time fault. Such a step leads to no state."""


@overload
def check(
    model: Specification[_S],
    formula: str | None = None,
    *,
    atoms: Atoms[_S] | None = None,
    **options: Any,
) -> Result[_S]: ...
@overload
def check(
    model: _Path, formula: str | None = None, *, atoms: Atoms[Any] | None = None, **options: Any
) -> Result[Any]: ...
@overload
def check(
    model: object, formula: str | None = None, *, atoms: None = None, **options: Any
) -> Result[Any]: ...
def check(
    model: object,
    formula: str | None = None,
    *,
    property: str | None = None,
    automaton: _Path | None = None,
    defines: Defines = None,
    atoms: Atoms[Any] | None = None,
    **options: Any,
) -> Result:
    """Decides one property: a formula, a named `property`, or a negated `automaton`."""
    asked: list[Asked] = [] if formula is None else [formula]
    asked += [] if property is None else [Named(property)]
    asked += [] if automaton is None else [NegatedAutomaton(automaton)]
    if len(asked) != 1:
        raise InputError(
            "give exactly one of a formula, property= and automaton=",
            remedy="check_all() takes several, or none for the model's own",
        )
    if options.get("all"):
        raise InputError("all=True may give several results", remedy="call check_all()")
    options |= {"defines": defines, "atoms": atoms}
    return check_all(model, asked, **options)[0]


@overload
def check_all(
    model: Specification[_S],
    properties: Sequence[Asked] = (),
    *,
    atoms: Atoms[_S] | None = None,
    **options: Any,
) -> list[Result[_S]]: ...
@overload
def check_all(
    model: _Path,
    properties: Sequence[Asked] = (),
    *,
    atoms: Atoms[Any] | None = None,
    **options: Any,
) -> list[Result[Any]]: ...
@overload
def check_all(
    model: object, properties: Sequence[Asked] = (), *, atoms: None = None, **options: Any
) -> list[Result[Any]]: ...
def check_all(
    model: object,
    properties: Sequence[Asked] = (),
    *,
    defines: Defines = None,
    atoms: Atoms[Any] | None = None,
    **options: Any,
) -> list[Result]:
    """Decides each property, or else the model's own. After a limit or Ctrl-C, those that are left
    are `unknown`. Raises `InputError` for bad input."""
    clock, chosen = Clock(), Options.from_keywords(options)
    asked = [properties] if isinstance(properties, str) else list(properties)
    with Stop(clock) as stop, clock.limits(chosen):
        loaded = load(model, defines, atoms)
        resolved = [resolve(each, loaded) for each in asked] or defaults(loaded)
    if stop.reason:
        labels = [label(each) for each in asked or [Named("the model's own properties")]]
        return [Result(name, "unknown", stop.reason, kind=kind) for name, kind in labels]
    if chosen.witness and not asked:
        resolved = [each for each in resolved if each.formula] or resolved
    _check_fairness(loaded, chosen)
    if chosen.cluster and not loaded.read_again:
        cause = "only a Promela model or a net can be searched on a cluster"
        raise InputError(cause, Place(loaded.name), "leave out --cluster")
    if chosen.export_trace is not None and len(resolved) > 1:
        raise InputError("a trace holds one search", remedy="ask for exactly one property")
    if any(each.watched & ASSERTION for each in resolved):
        loaded.report_failures(AssertionError)
    resolved = [
        p.as_asked(chosen.fair, chosen.fair_steps, witness=chosen.witness) for p in resolved
    ]
    with _errors_with_trace(loaded):
        return Checker(chosen, clock).decide_all(resolved)


@overload
def assert_holds(
    model: Specification[_S],
    formula: str | None = None,
    *,
    atoms: Atoms[_S] | None = None,
    **options: Any,
) -> Result[_S]: ...
@overload
def assert_holds(
    model: _Path, formula: str | None = None, *, atoms: Atoms[Any] | None = None, **options: Any
) -> Result[Any]: ...
@overload
def assert_holds(
    model: object, formula: str | None = None, *, atoms: None = None, **options: Any
) -> Result[Any]: ...
def assert_holds(model: object, formula: str | None = None, **options: Any) -> Result:
    """As `check`, but raises `AssertionError` with the report unless the verdict is `holds`.
    The warnings of a result that holds become Python warnings."""
    __tracebackhide__ = True  # pytest leaves this frame out of a failure.
    try:
        result = check(model, formula, **options)
    except InputError as error:
        raise error.with_traceback(None) from error.__cause__
    if not result:
        raise AssertionError(str(result))
    for warning in result.warnings:
        warnings.warn(f"{result.property}: {warning}", stacklevel=2)
    return result


def _check_fairness(model: Model, options: Options) -> None:
    place = Place(model.name)
    if options.fair and not (model.has_processes or model.names_steps):
        remedy = "state the fairness in the formula instead: 'G F served -> ...'"
        raise InputError("--fair needs a model with processes or named steps", place, remedy)
    if options.fair_steps and not model.names_steps:
        raise InputError("this model has no named steps", place, "use --fair for every process")


@contextmanager
def _errors_with_trace(model: Model) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if run := model.run_to_error():
            error.trace = Counterexample(tuple(steps_of(model, run, ())), shortest=True)
        raise


def explore(model: object, *, defines: Defines = None, **options: Any) -> Exploration:
    """Visits every reachable state, with nothing reduced or pruned."""
    chosen = replace(Options.from_keywords(options), reduce=False)
    attempt, clock = None, Clock()
    with Stop(clock) as stop, clock.limits(chosen):
        attempt = Attempt(load(model, defines), Task(UniversalAutomaton()), chosen)
        with _errors_with_trace(attempt.model):
            attempt.run("explore")
    if attempt is None or attempt.search is None:
        return Exploration(reason=stop.reason)
    loop = attempt.search.loop
    return Exploration(
        states=loop.expanded,
        transitions=loop.transitions - loop.stutters,
        deadlocks=loop.deadlocks,
        seconds=attempt.stats().seconds,
        reason=stop.reason,
        faults=loop.faulty >= 0,
    )


def replay(
    model: object, result: Result, *, defines: Defines = None, atoms: Atoms[Any] | None = None
) -> Replay:
    """Whether the counterexample in `result` is a run of `model` that violates its property."""
    from lazymc.checker.saved import follow

    if result.counterexample is None:
        raise InputError(f"the result for '{result.property}' has no counterexample")
    loaded = load(model, defines, atoms)
    loaded.report_failures(AssertionError)
    name = result.property
    kinds: dict[str, Asked] = {"named": Named(name), "automaton": NegatedAutomaton(name)}
    kinds["labelled"] = Labelled(name, result.formula)
    prop = resolve(kinds.get(result.kind, name), loaded)
    prop = prop.as_asked(result.fairness, result.fair_steps, witness=result.quantifier == "some")
    return follow(prop, result.counterexample, result.fairness)


@overload
def simulate(
    model: Specification[_S], *, seed: int = 0, steps: int | None = None
) -> Simulation[_S]: ...
@overload
def simulate(
    model: object, *, seed: int = 0, steps: int | None = None, defines: Defines = None
) -> Simulation: ...
def simulate(
    model: object, *, seed: int = 0, steps: int | None = None, defines: Defines = None
) -> Simulation:
    """A random run, which ends at a failed assertion, a fault, a deadlock, or after `steps`."""
    from lazymc.checker.simulation import simulation

    return simulation(load(model, defines), seed, steps)
