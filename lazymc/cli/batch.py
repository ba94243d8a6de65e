"""`lazymc batch`: runs a file of jobs, and resumes from its journal."""

from __future__ import annotations

import argparse
import os
import sys

from lazymc.batch import summary
from lazymc.batch.jobs import read_jobs
from lazymc.batch.journal import append_to_journal, read_journal
from lazymc.batch.pools import dask_pool, local_pool
from lazymc.batch.runner import run_tasks
from lazymc.batch.task import Outcome, Task
from lazymc.cli import common
from lazymc.cli.progress import status_line
from lazymc.errors import InputError
from lazymc.limits import cores
from lazymc.outputs import write_whole
from lazymc.report.style import terminal_style

_MAX_SWARM = 1024
_STATUSES = {
    "crashed": common.INTERNAL,
    "error": common.BAD_INPUT,
    "failed": common.VIOLATED,
    "undecided": common.UNDECIDED,
    "passed": common.HOLDS,
}
"""The first of these that some row has gives the exit status."""
_EXAMPLES = """\
a file of jobs:
  timeout = 60
  [[job]]
  models = ["mutex/*.pml"]
  properties = ["assertions", "deadlock"]
  defines = { N = [2, 3, 4] }
  expect = "holds"

examples:
  lazymc batch jobs.toml --junit results.xml
  lazymc batch jobs.toml --cluster tcp://127.0.0.1:8786
  lazymc batch hard.toml --swarm 8

exit status:
  0 all as expected   1 a wrong verdict   2 bad input   3 undecided   4 an internal error"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s JOBS.toml [flags]"
    parser.epilog = _EXAMPLES
    add = parser.add_argument
    add("jobs", metavar="JOBS", help="a TOML file of models, properties and macros")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=common.count, metavar="N", help="local processes (default: the cores)")
    where("--cluster", metavar="ADDRESS", help="run on the Dask scheduler at this address")
    add("--swarm", type=common.count, default=1, metavar="N", help="race N seeds on each check")
    add("--journal", metavar="FILE", help="where finished jobs are kept (default: JOBS.journal)")
    add("--fresh", action="store_true", help="ignore the journal's results")
    add("--json", action="store_true", help="print one JSON object instead of a table")
    add("--junit", metavar="FILE", help="also write JUnit XML")


def run(args: argparse.Namespace) -> int:
    if args.swarm > _MAX_SWARM:
        raise InputError(f"a swarm has at most {_MAX_SWARM} searches")
    jobs = read_jobs(args.jobs)
    stem = "stdin" if args.jobs == "-" else os.path.splitext(args.jobs)[0]
    journal = args.journal or f"{stem}.journal"
    folder = os.path.dirname(args.jobs)
    inputs = {args.jobs, *(os.path.join(folder, name) for job in jobs for name in job.task.files)}
    for output in (journal, args.junit):
        if output is not None:
            common.check_output(output, inputs)
    saved = read_journal(journal)
    # A swarm may decide what a single search could not.
    kept = {k: o for k, o in saved.items() if not (args.fresh or (args.swarm > 1 and o.unknowns))}
    outcomes = dict(kept)
    tasks = list({job.task.key: job.task for job in jobs if job.task.key not in kept}.values())
    try:
        if tasks:
            _run(tasks, outcomes, journal, args)
    except KeyboardInterrupt:
        common.tell("stopped: interrupted; run the same command again to go on")
    rows = [
        row
        for job in jobs
        for row in summary.rows_of(job, outcomes.get(job.task.key), job.task.key in kept)
    ]
    if args.junit is not None:
        write_whole(args.junit, summary.as_junit(rows, args.jobs))
    if args.json:
        print(summary.as_json(rows))
    else:
        style = terminal_style(sys.stdout)
        print(
            *summary.failure_lines(rows, style, folder), *summary.table_lines(rows, style), sep="\n"
        )
    return next(_STATUSES[s] for s in _STATUSES if any(row.status == s for row in rows))


def _run(
    tasks: list[Task], outcomes: dict[str, Outcome], journal: str, args: argparse.Namespace
) -> None:
    workers = min(args.workers or max(cores(), args.swarm), len(tasks) * args.swarm)
    with (
        local_pool(workers)
        if args.cluster is None
        else dask_pool(args.cluster, common.tell) as pool,
        status_line() as show,
    ):
        if show:
            show(f"0 of {len(tasks):,} jobs")
        for done, (task, outcome) in enumerate(run_tasks(tasks, pool, args.swarm), 1):
            outcomes[task.key] = outcome
            if not outcome.error:
                append_to_journal(journal, task.key, outcome)
            elif not outcome.undecided:
                common.tell(f"error: {outcome.error}")
            if show:
                show(f"{done:,} of {len(tasks):,} jobs; last {task.model}  {task.asked}")
