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
class _Swarm:
    task: Task
    members: list[Running]
    outcomes: list[Outcome] = field(default_factory=list)


def run_tasks(tasks: Iterable[Task], pool: Pool, swarm: int) -> Iterator[tuple[Task, Outcome]]:
    """Yields each task with its swarm's first full answer, or else the one with fewest unknowns."""
    ended: SimpleQueue[Future[Outcome]] = SimpleQueue()
    groups: dict[Future[Outcome], _Swarm] = {}
    for task in tasks:
        group = _Swarm(task, [pool.start(member) for member in _swarm_members(task, swarm)])
        for running in group.members:
            groups[running.future] = group
            running.future.add_done_callback(ended.put)

    def finish(group: _Swarm, outcome: Outcome) -> tuple[Task, Outcome]:
        for running in group.members:
            del groups[running.future]
            running.stop()
        return group.task, outcome

    while groups:
        try:
            future = ended.get(timeout=_POLL_SECONDS)
        except Empty:
            if waited := pool.seconds_without_worker():
                for group in dict.fromkeys(groups.values()):
                    if (limit := group.task.options.get("timeout")) and waited >= limit:
                        reason = f"the time limit of {limit:g} s was reached with no worker"
                        yield finish(group, Outcome(error=reason, undecided=True))
            continue
        if future not in groups:
            continue
        group = groups[future]
        group.outcomes.append(_outcome_of(future))
        if group.outcomes[-1].unknowns == 0 or len(group.outcomes) == len(group.members):
            yield finish(group, min(group.outcomes, key=lambda outcome: outcome.unknowns))


def _swarm_members(task: Task, swarm: int) -> list[Task]:
    """The task, then copies with other seeds. `bfs` ignores seeds, so its copies run guided."""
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
