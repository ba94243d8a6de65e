"""One run of a model, chosen a step at a time: at random, or by a user."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import Generic

from lazymc.checker.runs import DEADLOCK_PROBLEM, step_of
from lazymc.frontends.model import ASSERTION, DEADLOCK, FAULT, STUTTER, Model, Move
from lazymc.results import S, Step, Wait

DEFAULT_STEPS = 10_000
DEFAULT_STATES = 100
"""For a model without processes, which prints nothing but its states."""


@dataclass(frozen=True)
class Simulation(Generic[S]):
    """A run of a model: true only if nothing went wrong in it."""

    steps: tuple[Step[S], ...]
    """The first is the initial state."""
    problem: str = ""
    """The failed assertion, the fault or the deadlock at which it ends."""
    blocked: tuple[Wait, ...] = ()
    ended: bool = False
    """Whether it cannot go on; otherwise it has reached its number of steps."""

    @cached_property
    def output(self) -> str:
        """What the model has printed."""
        return "".join(action.output for step in self.steps for action in step.actions)

    def __bool__(self) -> bool:
        return not self.problem


class Simulator:
    """It starts before the initial state, of which there may be several."""

    def __init__(self, model: Model, seed: int, *, remembers: bool = False) -> None:
        """Only if it `remembers` the whole run can it go back."""
        self.model = model
        model.report_failures(Exception)
        self.count = -1
        """The number of the latest step."""
        self.choices: Sequence[Move] = model.initial()
        """Empty once the run has ended."""
        self.problem = ""
        self.blocked: tuple[Wait, ...] = ()
        self.run: list[Move] = []
        self._remembers = remembers
        self._random = Random(seed)

    @property
    def default_steps(self) -> int:
        return DEFAULT_STEPS if self.model.has_processes else DEFAULT_STATES

    def preview(self, move: Move) -> Step:
        """What one of the `choices` would do."""
        return step_of(self.model, self.run[-1] if self.run else None, move, ())

    def latest(self) -> Step:
        return step_of(self.model, self.run[-2] if len(self.run) > 1 else None, self.run[-1], ())

    def take(self, move: Move | None = None) -> Move:
        """Takes one of the `choices`, or a random one."""
        move = move or self._random.choice(self.choices)
        if not self._remembers:
            del self.run[:-1]
        self.run.append(move)
        self.count += 1
        self._look_ahead()
        return move

    def back(self) -> None:
        self.run.pop()
        self.count -= 1
        self._look_ahead()

    def _look_ahead(self) -> None:
        self.problem, self.blocked = "", ()
        last = self.run[-1] if self.run else None
        if last and last.flags & (ASSERTION | FAULT):
            self.problem, self.choices = last.problem, ()
            return
        self.choices = self.model.moves(last.target) if last else self.model.initial()
        first = self.choices[0]
        if first.flags & DEADLOCK:
            self.problem, self.blocked = DEADLOCK_PROBLEM, tuple(self.model.blocked(first.target))
        if first.flags & STUTTER:
            self.choices = ()


def simulation(model: Model, seed: int, steps: int | None) -> Simulation:
    simulator, shown = Simulator(model, seed), []
    most = simulator.default_steps if steps is None else steps
    while simulator.choices and simulator.count < most:
        simulator.take()
        shown.append(simulator.latest())
    return Simulation(tuple(shown), simulator.problem, simulator.blocked, not simulator.choices)
