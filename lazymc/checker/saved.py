"""Replays a saved counterexample on a model that may have changed since."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from lazymc.checker.certify import objection
from lazymc.checker.properties import Property
from lazymc.checker.runs import Run
from lazymc.frontends.model import DEADLOCK, FAULT, Model, Move, Option
from lazymc.options import Fairness
from lazymc.results import Counterexample, Step

_MOST_TRAILS = 256


@dataclass(frozen=True)
class Replay:
    """Whether a saved counterexample is still one: true only if it is."""

    fits: bool
    step: int | None = None
    """The first step that the model cannot take, counting from 0 through prefix and cycle."""
    reason: str = ""

    def __bool__(self) -> bool:
        return self.fits


class _Trail(NamedTuple):
    """One run that matches the saved steps so far, as a linked list from its last move."""

    move: Move
    before: _Trail | None
    entry: Any
    """The state in which the cycle began, once it has."""
    marks: int
    options: frozenset[Option]
    """These and the marks are those on the cycle so far."""


def follow(prop: Property, saved: Counterexample, fair: Fairness | None) -> Replay:
    """Matches steps by their state, processes and changes. If several match, it tries each."""
    model = prop.model
    steps = [*saved.prefix, *saved.cycle]
    if not steps:
        return Replay(False, 0, "the counterexample has no step")
    if saved.cycle:
        steps.append(saved.closing or Step(saved.cycle[0].state))
    entry, by_option = len(saved.prefix), fair == "steps"
    trails: Sequence[_Trail | None] = [None]
    for index, step in enumerate(steps):
        found: dict[object, _Trail] = {}
        for trail in trails:
            for move in _matching_moves(model, trail, step):
                on_cycle = trail if index > entry else None
                start = on_cycle.entry if on_cycle else move.target if index == entry else None
                marks = on_cycle.marks | move.marks if on_cycle else 0
                options = (
                    on_cycle.options | move.options | move.disabled
                    if on_cycle and by_option
                    else frozenset()
                )
                longer = _Trail(move, trail, start, marks, options)
                found.setdefault((move.target, move.flags, start, marks, longer.options), longer)
        if saved.cycle and index == len(steps) - 1:
            part = model.relevant_part
            found = {k: t for k, t in found.items() if part(t.move.target) == part(t.entry)}
        if not found:
            closing = index == entry + len(saved.cycle)
            return Replay(False, index, _mismatch(step, index, closing=closing))
        trails = sorted(found.values(), key=lambda trail: -len(trail.options))[:_MOST_TRAILS]

    flaws = [objection(model, prop, _run(model, prop, t, entry), fair) for t in trails if t]
    return Replay(False, None, f"every step fits, but {flaws[0]}") if all(flaws) else Replay(True)


def _matching_moves(model: Model, trail: _Trail | None, step: Step) -> Iterator[Move]:
    if trail and trail.move.flags & FAULT:
        return
    processes, text = {action.process for action in step.actions} - {""}, model.canonical
    for move in model.moves(trail.move.target) if trail else model.initial():
        if text(model.describe(move.target)) != text(step.state):
            continue
        if processes and {action.process for action in move.actions} != processes:
            continue
        if step.name and not move.flags and step.name not in (each.text for each in move.actions):
            continue
        now = {name: text(value) for name, value in model.variables(move.target).items()}
        if any(now.get(name) != (value and text(value)) for name, value in step.changes.items()):
            continue
        # A step saved without its actions may have left out changes too.
        changes = model.changes(trail.move.target, move.target) if trail and processes else {}
        if changes.keys() <= step.changes.keys():
            yield move


def _mismatch(step: Step, index: int, *, closing: bool) -> str:
    values = ", ".join(f"{name} = {value}" for name, value in list(step.changes.items())[:6])
    target = f"{step.state} with {values}" if values else step.state
    if index == 0:
        return f"the model does not start in {target}"
    name = f" {step.name}" if step.name else ""
    return f"the model has no step{name} from here {'back ' if closing else ''}to {target}"


def _run(model: Model, prop: Property, trail: _Trail | None, entry: int) -> Run:
    moves = []
    while trail:
        moves.append(trail.move)
        trail = trail.before
    moves.reverse()
    if prop.watched & DEADLOCK:
        return Run([*moves, model.moves(moves[-1].target)[0]])
    return Run(moves[: entry + 1], moves[entry + 1 :])
