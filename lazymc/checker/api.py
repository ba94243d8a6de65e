"""The public functions. A `model` is a path, or an object with `initial()`, `successors(state)` and
`labels(state)`. Other keywords are the fields of `lazymc.options.Options`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from lazymc.checker.attempt import Attempt
from lazymc.checker.clock import Clock, Stop
from lazymc.checker.decide import Checker
from lazymc.checker.properties import Asked, Named, NegatedAutomaton, defaults, label, resolve
from lazymc.errors import InputError, Place, did_you_mean
from lazymc.load import load
from lazymc.options import Options
from lazymc.results import Result
from lazymc.search.task import Task, UniversalAutomaton

if TYPE_CHECKING:
    from lazymc.checker.saved import Replay
    from lazymc.checker.simulation import Simulation

Defines = Mapping[str, object] | None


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


def check(
    model: object,
    formula: str | None = None,
    *,
    property: str | None = None,
    automaton: str | os.PathLike[str] | None = None,
    defines: Defines = None,
    **options: Any,
) -> Result:
    """Decides one property: a formula, a named `property`, or a negated `automaton`."""
    asked: list[Asked] = [] if formula is None else [formula]
    asked += [] if property is None else [Named(property)]
    asked += [] if automaton is None else [NegatedAutomaton(automaton)]
    if len(asked) != 1:
        raise InputError(
            "check() takes exactly one of a formula, property= and automaton=",
            remedy="check_all() takes several, or none for the model's own",
        )
    if options.get("all"):
        raise InputError("all=True may give several results", remedy="call check_all()")
    return check_all(model, asked, defines=defines, **options)[0]


def check_all(
    model: object, properties: Sequence[Asked] = (), *, defines: Defines = None, **options: Any
) -> list[Result]:
    """Decides each property, or else the model's own. After a limit or Ctrl-C, those that are left
    are `unknown`. Raises `InputError` for bad input."""
    clock = Clock()
    chosen = _options(options)
    asked = [properties] if isinstance(properties, str) else list(properties)
    with Stop(clock) as stop, clock.limits(chosen):
        loaded = load(model, _macros(defines))
        resolved = [resolve(each, loaded) for each in asked] or defaults(loaded)
    if stop.reason:
        labels = [label(each) for each in asked or [Named("the model's own properties")]]
        return [Result(name, "unknown", stop.reason, kind=kind) for name, kind in labels]
    if chosen.witness and not asked:
        resolved = [each for each in resolved if each.formula] or resolved
    if chosen.fair and not loaded.has_processes:
        remedy = "state the fairness in the formula instead: 'G F served -> ...'"
        raise InputError("--fair needs a model with processes", Place(loaded.name), remedy)
    if chosen.export_trace is not None and len(resolved) > 1:
        raise InputError("a trace holds one search", remedy="ask for exactly one property")
    resolved = [each.as_asked(chosen.fair, witness=chosen.witness) for each in resolved]
    return Checker(chosen, clock).decide_all(resolved)


def explore(model: object, *, defines: Defines = None, **options: Any) -> Exploration:
    """Visits every reachable state, with nothing reduced or pruned."""
    chosen = replace(_options(options), reduce=False)
    attempt, clock = None, Clock()
    with Stop(clock) as stop, clock.limits(chosen):
        attempt = Attempt(load(model, _macros(defines)), Task(UniversalAutomaton()), chosen)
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


def replay(model: object, result: Result, *, defines: Defines = None) -> Replay:
    """Whether the counterexample in `result` is a run of `model` that violates its property."""
    from lazymc.checker.saved import follow

    if result.counterexample is None:
        raise InputError(f"the result for '{result.property}' has no counterexample")
    loaded = load(model, _macros(defines))
    kinds = {"formula": str, "named": Named, "automaton": NegatedAutomaton}
    prop = resolve(kinds[result.kind](result.property), loaded)
    prop = prop.as_asked(result.fairness, witness=result.quantifier == "some")
    return follow(prop, result.counterexample, result.fairness)


def simulate(
    model: object, *, seed: int = 0, steps: int | None = None, defines: Defines = None
) -> Simulation:
    """A random run, which ends at a failed assertion, a fault, a deadlock, or after `steps`."""
    from lazymc.checker.simulation import simulation

    return simulation(load(model, _macros(defines)), seed, steps)


def _options(keywords: Mapping[str, Any]) -> Options:
    known = [field.name for field in fields(Options)]
    for name in keywords:
        if name not in known:
            raise TypeError(
                f"there is no option '{name}'; {did_you_mean(name, known)}".rstrip("; ")
            )
    return Options(**keywords)


def _macros(defines: Defines) -> dict[str, str]:
    values = (defines or {}).items()
    return {name: str(int(value) if isinstance(value, bool) else value) for name, value in values}
