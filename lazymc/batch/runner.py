"""Runs tasks on a pool, alone or as a swarm, and gives exactly one outcome for each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field, replace
from queue import Empty, SimpleQueue

from lazymc.batch.pools import Pool, Running
from lazymc.batch.task import Outcome, Task

_POLL_SECONDS = 0.25


@dataclass(eq=False)
class _Race:
    task: Task
    racers: list[Running]
    outcomes: list[Outcome] = field(default_factory=list)


def run_tasks(tasks: Iterable[Task], pool: Pool, swarm: int) -> Iterator[tuple[Task, Outcome]]:
    """Each task as it ends: with the first racer that decides it, or else with the best of them."""
    ended: SimpleQueue[Future[Outcome]] = SimpleQueue()
    races: dict[Future[Outcome], _Race] = {}
    for task in tasks:
        race = _Race(task, [pool.start(racer) for racer in racers(task, swarm)])
        for running in race.racers:
            races[running.future] = race
            running.future.add_done_callback(ended.put)

    def finish(race: _Race, outcome: Outcome) -> tuple[Task, Outcome]:
        for running in race.racers:
            del races[running.future]
            running.stop()
        return race.task, outcome

    while races:
        try:
            future = ended.get(timeout=_POLL_SECONDS)
        except Empty:
            if waited := pool.seconds_without_worker():
                for race in dict.fromkeys(races.values()):
                    if (limit := race.task.options.get("timeout")) and waited >= limit:
                        reason = f"the time limit of {limit:g} s was reached with no worker"
                        yield finish(race, Outcome(error=reason, undecided=True))
            continue
        if future not in races:
            continue
        race = races[future]
        race.outcomes.append(_outcome_of(future))
        if race.outcomes[-1].doubts == 0 or len(race.outcomes) == len(race.racers):
            yield finish(race, min(race.outcomes, key=lambda outcome: outcome.doubts))


def racers(task: Task, swarm: int) -> list[Task]:
    """The task as it is, then under other seeds. No seed changes `bfs`, so those go guided."""
    seed = task.options.get("seed", 0)
    order = "random" if task.options.get("order") == "random" else "guided"
    others = ({**task.options, "order": order, "seed": seed + n} for n in range(1, swarm))
    return [task, *(replace(task, options=options) for options in others)]


def _outcome_of(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except CancelledError:
        return Outcome(error="the cluster dropped the job", internal=True)
    except Exception as error:
        return Outcome(error=f"the job was lost: {type(error).__name__}: {error}", internal=True)
