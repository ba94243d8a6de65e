"""Local and Dask pools. Each task gets a process of its own, so a crash loses one task."""

from __future__ import annotations

import json
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

from lazymc.batch.task import Outcome, Task
from lazymc.cluster.connection import connect
from lazymc.limits import default_max_memory
from lazymc.records import plain
from lazymc.version import VERSION

_POLL_SECONDS = 0.05


class Running(NamedTuple):
    future: Future[Outcome]
    stop: Callable[[], object]


class Pool(NamedTuple):
    start: Callable[[Task], Running]
    seconds_without_worker: Callable[[], float] = lambda: 0.0


@contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    memory = default_max_memory() // workers
    closing = threading.Event()

    def start(task: Task) -> Running:
        stop = threading.Event()
        future = threads.submit(run_task, task, memory, lambda: stop.is_set() or closing.is_set())
        return Running(future, stop.set)

    with ThreadPoolExecutor(workers) as threads:
        try:
            yield Pool(start)
        finally:
            closing.set()


@contextmanager
def dask_pool(address: str, tell: Callable[[str], None]) -> Iterator[Pool]:
    client = connect(address)

    def start(task: Task) -> Running:
        future = executor.submit(_run_on_dask, task, VERSION)
        return Running(future, future.cancel)

    empty_since: float | None = None

    def seconds_without_worker() -> float:
        nonlocal empty_since
        # If the scheduler is lost, the futures report it.
        with suppress(Exception):
            if client.nthreads():
                empty_since = None
            elif empty_since is None:
                empty_since = time.monotonic()
                tell(f"waiting: the cluster has no worker; start one with 'dask worker {address}'")
        return 0.0 if empty_since is None else time.monotonic() - empty_since

    with client:
        executor = client.get_executor(pure=False)
        yield Pool(start, seconds_without_worker)


def _run_on_dask(task: Task, version: str) -> Outcome:
    if version != VERSION:
        return Outcome(error=f"a worker has lazymc {VERSION}, not {version}: install the same")
    worker = import_module("distributed").get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    allowed = worker.memory_manager.memory_limit or default_max_memory()
    memory = min(allowed, default_max_memory()) // worker.state.nthreads
    # Dask cannot stop a running function; it only marks the task as no longer wanted.
    return run_task(task, memory, lambda: state.state == "cancelled")


def run_task(task: Task, memory: int, stopped: Callable[[], bool]) -> Outcome:
    """Runs the task in a child, within `memory` bytes unless it has a limit of its own."""
    if stopped():
        return Outcome(error="stopped")
    request = plain(replace(task, options={"max_memory": memory, **task.options}))
    with (
        tempfile.TemporaryDirectory(prefix="lazymc-") as scratch,
        tempfile.TemporaryFile() as stdout,
        tempfile.TemporaryFile() as stderr,
        # -P keeps the current folder's Python files out of the child; a session of its own keeps
        # out Ctrl-C, which is for the batch to act on.
        subprocess.Popen(
            [sys.executable, "-P", "-m", "lazymc.batch.child", scratch],
            stdin=subprocess.PIPE,
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
        ) as child,
    ):
        assert child.stdin is not None
        with suppress(BrokenPipeError):
            child.stdin.write(json.dumps(request).encode() + b"\n")
            child.stdin.flush()
        while child.poll() is None:
            if stopped():
                return Outcome(error="stopped")
            with suppress(subprocess.TimeoutExpired):
                child.wait(_POLL_SECONDS)
        if child.returncode:
            stderr.seek(0)
            last_line = stderr.read().decode(errors="replace").strip().rpartition("\n")[2]
            cause = signal.strsignal(-child.returncode) if child.returncode < 0 else last_line
            return Outcome(error=f"the check's process ended: {cause}", internal=True)
        stdout.seek(0)
        return Outcome(**json.load(stdout))
