"""Child processes that can be stopped anywhere, even inside C++, and whose death is an answer.

A *dialogue* is a generator that yields calls and is sent their results, or has their exceptions
thrown into it. Each call runs in a worker. Workers last, so a call costs a message and no fork.
"""

from __future__ import annotations

import multiprocessing
import os
import resource
import signal
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, TypeVar

from lazymc.errors import InputError, LimitReached
from lazymc.limits import default_max_memory

_T = TypeVar("_T")
_GLANCE = 0.2  # seconds between looks at the workers' memory
_FAREWELL = 0.5  # seconds
_LONGEST = 1e8  # seconds; the system's timer takes no more


class Call(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    seconds: float


Dialogue = Generator[Call, Any, _T]


class Stopped(Exception):
    """The call ran out of time or memory; the text says which."""


class Crashed(Exception):
    """The call raised something unforeseen, or its process died."""


def converse(
    dialogues: Iterable[Dialogue[_T]], jobs: int = 1, max_memory: int | None = None
) -> Generator[_T, None, None]:
    """What each dialogue returns, as it ends. Closing this generator ends the workers."""
    with tempfile.TemporaryDirectory(prefix="lazymc-", ignore_cleanup_errors=True) as scratch:
        workers = [_Worker(scratch) for _ in range(jobs)]
        try:
            yield from _drive(
                iter(dialogues), workers, (max_memory or default_max_memory()) // jobs
            )
        finally:
            for worker in workers:
                worker.end()


def _drive(waiting: Iterator[Dialogue[_T]], workers: list[_Worker], memory: int) -> Iterator[_T]:
    busy: dict[_Worker, Dialogue[_T]] = {}
    idle = list(workers)
    while True:
        if idle and (dialogue := next(waiting, None)):
            worker, reply = idle.pop(), None
        elif busy:
            worker, reply = _first_reply(list(busy), memory)
            dialogue = busy.pop(worker)
        else:
            return
        try:
            call = dialogue.throw(reply) if isinstance(reply, Exception) else dialogue.send(reply)
        except StopIteration as done:
            idle.append(worker)
            yield done.value
        else:
            worker.start(call)
            busy[worker] = dialogue


def _first_reply(workers: list[_Worker], memory: int) -> tuple[_Worker, Any]:
    while True:
        for worker in workers:
            if worker.resident_memory() > memory:
                worker.end()
                return worker, Stopped(f"the memory limit of {memory >> 20} MiB was reached")
        ready = wait([worker.pipe for worker in workers], _GLANCE)
        for worker in workers:
            if worker.pipe in ready:
                return worker, worker.reply()


class _Worker:
    """Forked when it is first needed, and again after each death."""

    pipe: Connection

    def __init__(self, scratch: str) -> None:
        self._scratch = scratch
        self._pid = self._lifeline = 0
        self._seconds = 0.0

    def start(self, call: Call) -> None:
        if not self._pid:
            self._fork()
        self._seconds = call.seconds
        with suppress(ConnectionError):  # `reply` finds that it has died
            self.pipe.send(call)

    def reply(self) -> Any:
        try:
            return self.pipe.recv()
        except (EOFError, ConnectionError):
            status = self.end()
        if status == -signal.SIGALRM:
            return Stopped(f"the time limit of {self._seconds:g} s was reached")
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return Crashed(f"the process died: {cause}")

    def resident_memory(self) -> int:
        with suppress(OSError), open(f"/proc/{self._pid}/statm", "rb") as statm:
            return int(statm.read().split()[1]) * resource.getpagesize()
        return 0

    def end(self) -> int:
        """Returns the exit status. It gets a moment to end the programs that it has started."""
        pid, self._pid = self._pid, 0
        if not pid:
            return 0
        try:
            self.pipe.close()
            os.kill(pid, signal.SIGINT)
            wait([self._lifeline], _FAREWELL)
        finally:
            os.kill(pid, signal.SIGKILL)
            os.close(self._lifeline)
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])

    def _fork(self) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        self._lifeline, held = os.pipe()  # readable once the child, which holds it, is gone
        self._pid = os.fork()
        if not self._pid:
            try:
                os.setpgid(0, 0)  # Ctrl-C is for the parent
                self.pipe.close()
                tempfile.tempdir = self._scratch
                _serve(theirs)
            finally:
                os._exit(1)
        theirs.close()
        os.close(held)


def _serve(pipe: Connection) -> None:
    # The kernel enforces the time limit, so it holds in native code and after the parent's death.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    while True:
        function, arguments, seconds = pipe.recv()
        signal.setitimer(signal.ITIMER_REAL, min(seconds, _LONGEST))
        try:
            reply = function(*arguments)
        except InputError as error:
            reply = InputError(error.cause, error.place, error.remedy)
        except (LimitReached, MemoryError) as limit:
            reply = Stopped(str(limit) if isinstance(limit, LimitReached) else "out of memory")
        except Exception as error:
            reply = Crashed(f"{type(error).__name__}: {error}")
        signal.setitimer(signal.ITIMER_REAL, 0)
        pipe.send(reply)
