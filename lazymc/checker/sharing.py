"""One search for `assertions`, `deadlock` and invariants, where their own would all be the same.

Each first searches alone, since pruning or an early violation may end that soon. Those that grow
large then wait for one search of the whole state space, if that is no larger for their atoms. It
notes each letter that occurs, and proves the invariants that are true of them all.

The shared search gives nothing but proofs. At a violation, a fault, or a limit on states or memory,
those that it concerns go on with their own searches.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from weakref import WeakSet

from lazymc.checker.attempt import Attempt
from lazymc.checker.clock import Clock, Stop
from lazymc.checker.job import Job, Turns
from lazymc.ltl.lasso import holds_on
from lazymc.ltl.safety import is_invariant
from lazymc.options import Options
from lazymc.search.task import Task, UniversalAutomaton

_LARGE = 1 << 17


class Sharing:
    def __init__(self, options: Options, clock: Clock) -> None:
        self._options = options
        self._clock = clock
        self._alone: WeakSet[Job] = WeakSet()
        """The jobs that are not to share a search."""
        self._guests: list[Job] = []
        self._turns: Turns | None = None
        self._judged: set[int] = set()
        self._proved = False
        """Whether the search has ended, and every letter of it has been judged."""

    @property
    def is_running(self) -> bool:
        return self._turns is not None

    def pauses(self, job: Job, jobs: list[Job]) -> bool:
        """Whether its search is large, and there is another job that might share one with it."""
        search = job.turns.attempt and job.turns.attempt.search
        if not search or search.loop.expanded < _LARGE or not self._may_share(job):
            return False
        if search.loop.pruned or not search.product.space.native:
            self._alone.add(job)
        return self._may_share(job) and not self.is_running and len(self._candidates(jobs)) > 1

    def holds_back(self, job: Job, jobs: list[Job]) -> bool:
        """Whether its own search is to wait. The shared one starts once all that may join wait."""
        if self.pauses(job, jobs) and all(self.pauses(j, jobs) for j in self._candidates(jobs)):
            with Stop(self._clock) as stop, self._clock.limits(self._options):
                self._start(self._candidates(jobs))
            if stop.reason:
                self._alone.update(jobs)
        return job in self._guests or self.pauses(job, jobs)

    def take_turn(self, job: Job, is_over: Callable[[], bool]) -> bool:
        """Returns whether the shared search is over: by a proof, or because the time is up."""
        if job not in self._guests or not (turns := self._turns):
            return False
        ended = turns.take(self._options, lambda: self._dismiss() or is_over())
        search = turns.attempt and turns.attempt.decisive
        if search and not search.violated and search.loop.faulty < 0:
            with Stop(self._clock) as turns.last, self._clock.limits(self._options):
                self._dismiss()
                self._proved = True
            return True
        if not search and (self._clock.interrupted or turns.last.out_of_time):
            return True
        if ended or not self._guests:
            # After a violation of assertions or deadlock, the invariants may still share a search.
            failed = [job for job in self._guests if job.joined.watched]
            self._alone.update(failed if search and search.violated else self._guests)
            self.abandon()
        return False

    def release(self) -> tuple[list[Job], Turns | None]:
        """The guests, and their search. That has a verdict only if it is a proof for them all."""
        if self._turns and self._turns.attempt and not self._proved:
            self._turns.attempt.decisive = None
        guests, turns, self._guests, self._turns = self._guests, self._turns, [], None
        return guests, turns

    def abandon(self) -> None:
        if turns := self.release()[1]:
            turns.restart()

    def exclude(self, jobs: list[Job]) -> None:
        self._alone.update(jobs)
        self.abandon()

    def _may_share(self, job: Job) -> bool:
        prop, options = job.joined, self._options
        invariant = prop.formula is not None and prop.stutter and is_invariant(prop.formula)
        apart = options.bitstate or options.checkpoint or options.cluster or job in self._alone
        return bool(prop.watched or invariant) and not apart

    def _candidates(self, jobs: list[Job]) -> list[Job]:
        return [job for job in jobs if self._may_share(job)]

    def _start(self, jobs: list[Job]) -> None:
        """The host is the job for assertions and deadlock, or else the first invariant by name.
        Another job joins if the state space for both is the host's own."""
        host, *others = sorted(jobs, key=lambda job: (not job.joined.watched, job.joined.name))
        assert host.turns.attempt and host.turns.attempt.search
        own = host.turns.attempt.search.product.space
        guests = [host]
        for job in others:
            attempt = self._attempt([*guests, job])
            if all(attempt.model.same_steps(each.joined.model) for each in (host, job)):
                space = attempt.model.space(attempt.query())
                guests += [job] * (space.same_states(own) and not space.possible_faults().atoms)
        if len(guests) == 1:
            self._alone.add(host)
            return
        self._guests, self._judged, self._proved = guests, set(), False
        attempt = self._attempt(guests)
        self._turns = Turns(
            ", ".join(job.joined.name for job in guests), lambda: attempt, self._clock
        )

    def _attempt(self, jobs: list[Job]) -> Attempt:
        atoms = tuple(dict.fromkeys(atom for job in jobs for atom in job.joined.atoms))
        task = Task(UniversalAutomaton(atoms), sum(job.joined.watched for job in jobs))
        model = jobs[0].joined.model.with_atoms(atoms)
        return Attempt(model, task, replace(self._options, prune=False))

    def _dismiss(self) -> bool:
        """Sends back the guests whose invariants a letter refutes. Returns whether none is left."""
        if search := self._turns and self._turns.attempt and self._turns.attempt.search:
            atoms = search.task.automaton.atoms
            for letter in search.product.letters - self._judged:
                true = {atom for bit, atom in enumerate(atoms) if letter >> bit & 1}
                for job in list(self._guests):
                    if job.joined.formula and not holds_on(job.joined.formula, [], [true]):
                        self._guests.remove(job)
                        self._alone.add(job)
                self._judged.add(letter)
        return not self._guests
