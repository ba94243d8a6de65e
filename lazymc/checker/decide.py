"""Decides the properties of one model. They take turns, so that easy ones are answered first.

A turn ends by the clock, but no search depends on where it was suspended.
"""

from __future__ import annotations

import gc
import os
import time
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from lazymc.checker.clock import Clock, Stop
from lazymc.checker.job import Job, Turns
from lazymc.checker.properties import Property
from lazymc.checker.sharing import Sharing
from lazymc.limits import default_max_memory, resident_memory
from lazymc.options import Options
from lazymc.results import Result

if TYPE_CHECKING:
    from lazymc.checker.checkpoint import Checkpoint

_TURN_SECONDS = 0.1
_CROWDED = 0.25
"""Past this share of the memory limit, the searches stop growing side by side."""


class Checker:
    """Decides the properties of one model, under one set of options and one clock."""

    def __init__(self, options: Options, clock: Clock) -> None:
        self._memory = options.max_memory or default_max_memory()
        self._options = options = replace(options, max_memory=self._memory)
        self._clock = clock
        self._jobs: list[Job] = []
        self._results: dict[object, list[Result]] = {}
        self._sharing = Sharing(options, clock)
        self._checkpoint: Checkpoint | None = None
        self._alone = bool(options.bitstate or options.cluster)
        """Whether each search needs all the memory, and so has one turn."""
        self._restarted: set[Job] = set()
        """The jobs that have run out of memory beside others."""

    def decide_all(self, properties: list[Property]) -> list[Result]:
        """In the order asked."""
        if self._options.checkpoint is None:
            return self._decide_all(properties)
        from lazymc.checker.checkpoint import Checkpoint

        self._checkpoint = Checkpoint(
            os.fspath(self._options.checkpoint), properties, self._options
        )
        with closing(self._checkpoint):
            return self._decide_all(properties)

    def _decide_all(self, properties: list[Property]) -> list[Result]:
        groups: dict[object, dict[object, Property]] = {}
        for prop in properties:
            if prop.unsupported:
                result = Result(prop.name, "unknown", prop.unsupported, kind=prop.kind)
                self._results[_key(prop)] = [result]
            elif self._checkpoint and (saved := self._checkpoint.results(prop)):
                self._results[_key(prop)] = saved
            else:
                groups.setdefault(bool(prop.watched) or _key(prop), {})[_key(prop)] = prop
        self._jobs = [self._job([*group.values()]) for group in groups.values()]
        while self._jobs:
            winding_up = self._clock.interrupted
            with Stop(self._clock) as stop:
                self._next_turn()
            if stop.reason and winding_up:
                self._give_up(stop.reason)
            self._clock.interrupted |= bool(stop.reason)
        if self._checkpoint:
            self._save(self._checkpoint)
        return [result for prop in properties for result in self._results[_key(prop)]]

    def _save(self, checkpoint: Checkpoint) -> None:
        """A first interrupt asks for a checkpoint, so only a second one may prevent it."""
        winding_up = self._clock.interrupted
        with Stop(self._clock):
            checkpoint.write()
        if self._clock.interrupted and not winding_up:
            self._save(checkpoint)

    def _job(self, properties: list[Property]) -> Job:
        return Job(properties, self._options, self._clock, self._checkpoint)

    def _give_up(self, reason: str) -> None:
        """For when even the statistics cannot be had, as with no memory left."""
        for prop in (prop for job in self._jobs for prop in job.properties):
            result = Result(prop.name, "unknown", reason, kind=prop.kind)
            self._results.setdefault(_key(prop), [result])
        self._jobs.clear()

    def _next_turn(self) -> None:
        jobs, sharing = self._jobs, self._sharing
        job = jobs[0]
        if self._clock.interrupted:
            self._finish_guests()
            for job in list(jobs):
                job.turns.stop()
                self._finish(job)
            return
        turn_ends = self._end_of_turn()
        if not sharing.holds_back(job, jobs):
            options = (
                replace(self._options, timeout=self._share()) if self._alone else self._options
            )
            if job.turns.take(options, lambda: self._is_over(job, turn_ends)):
                if not self._makes_room(job):
                    self._finish(job)
                return
        elif sharing.take_turn(job, lambda: time.monotonic() >= turn_ends):
            self._finish_guests()
            return
        jobs.append(jobs.pop(0))

    def _is_over(self, job: Job, turn_ends: float) -> bool:
        if self._checkpoint:
            self._checkpoint.write_if_due()
        return self._sharing.pauses(job, self._jobs) or time.monotonic() >= turn_ends

    def _end_of_turn(self) -> float:
        if len(self._jobs) == 1 or self._alone:
            return float("inf")
        ends = self._clock.started + (self._share() or float("inf"))
        if self._restarted or resident_memory() > _CROWDED * self._memory:
            return max(ends, time.monotonic() + _TURN_SECONDS)
        return min(ends, time.monotonic() + _TURN_SECONDS)

    def _share(self) -> float | None:
        """A time limit that leaves each other job as much as it leaves this one."""
        used, timeout = time.monotonic() - self._clock.started, self._options.timeout
        if timeout is None or used >= timeout or len(self._jobs) == 1:
            return timeout
        return used + (timeout - used) / len(self._jobs)

    def _makes_room(self, job: Job) -> bool:
        """A search that ran out of memory beside others gets it all, and they start again later."""
        beside = self._sharing.is_running or any(j.turns.attempt for j in self._jobs[1:])
        if (
            not job.turns.last.out_of_memory
            or not beside
            or self._checkpoint
            or job in self._restarted
        ):
            return False
        self._sharing.exclude(self._jobs)
        for each in self._jobs:
            each.turns.restart()
        gc.collect()
        self._restarted.add(job)
        return True

    def _finish_guests(self) -> None:
        guests, shared = self._sharing.release()
        if shared:
            shared.stop()
            names = tuple(prop.name for job in guests for prop in job.properties)
            for job in guests:
                self._finish(job, shared, names)

    def _finish(self, job: Job, shared: Turns | None = None, names: tuple[str, ...] = ()) -> None:
        results = job.results(self._share(), shared or job.turns)
        for prop in job.properties:
            others = tuple(name for name in names if name != prop.name)
            own = [each for each in results if each.property == prop.name]
            if own:
                self._results[_key(prop)] = [
                    replace(each, stats=replace(each.stats, shared_with=others)) for each in own
                ]
            else:
                self._jobs.insert(0, self._job([prop]))
        if self._checkpoint and job.is_final:
            self._checkpoint.forget(job.properties)
            for prop in job.properties:
                if _key(prop) in self._results:
                    self._checkpoint.add_results(prop, self._results[_key(prop)])
        elif self._checkpoint and job.turns.last.out_of_memory:
            self._checkpoint.put_aside(job.properties)
        self._jobs.remove(job)
        job.turns.restart()


def _key(prop: Property) -> object:
    return prop.name, prop.kind, prop.source
