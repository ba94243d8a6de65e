"""Time and memory limits that stop any code, wherever it is.

A watchdog thread looks at the clock and the resident size, and raises `LimitReached` in the thread
that it guards. Python code needs no help to be stopped; native loops call `checkpoint`.
"""

from __future__ import annotations

import _thread
import os
import resource
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from types import FrameType

from lazymc.errors import LimitReached, OutOfMemory, OutOfTime

_CGROUP_TABLE = "/proc/self/cgroup"
_CGROUP_ROOT = "/sys/fs/cgroup"
_DEFAULT_SHARE = 0.85
_FASTEST_GROWTH = 4e9  # bytes a second; the nearer the limit, the more often the watchdog looks
_REPEAT_SECONDS = 0.5  # in case the guarded code swallowed the exception
_Interrupt = Callable[[type[LimitReached], str], None]


def checkpoint() -> None:
    """Does nothing, but entering a Python function delivers a pending limit or Ctrl-C."""


def peak_memory() -> int:
    """The largest resident size that this process has had, in bytes."""
    # The kernel's `ru_maxrss` also counts the parent, as it was when it forked this process.
    if peak := _kibibytes("/proc/self/status", "VmHWM:"):
        return peak
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def resident_memory() -> int:
    with suppress(OSError), open("/proc/self/statm", "rb") as statm:
        return int(statm.read().split()[1]) * resource.getpagesize()
    return peak_memory()


def default_max_memory() -> int:
    """Somewhat below what is left on the machine, and in each control group above this process."""
    available, own = _kibibytes("/proc/meminfo", "MemAvailable:"), resident_memory()
    machine = os.sysconf("SC_PHYS_PAGES") * resource.getpagesize()
    allowed = available + own if available else machine
    return int(_DEFAULT_SHARE * min([allowed, *cgroup_limits(own=own)]))


def cgroup_limits(table: str = _CGROUP_TABLE, root: str = _CGROUP_ROOT, own: int = 0) -> list[int]:
    """How large each memory limit lets this process grow, if it has `own` bytes now."""
    limits = []
    for group in _cgroups("memory", table, root):
        for name in ("max", "high", "limit_in_bytes"):
            for limit in _numbers(f"{group}/memory.{name}"):
                limits.append(min(limit, own + max(0, limit - _memory_in_use(group))))
    return limits


def _memory_in_use(group: str) -> int:
    """The memory that a group uses, without the file cache, which the kernel can reclaim."""
    used = _numbers(f"{group}/memory.current") or _numbers(f"{group}/memory.usage_in_bytes")
    words = _read(f"{group}/memory.stat").split()
    stat = dict(zip(words[::2], words[1::2], strict=False))
    # In version 1, only the totals include the groups below.
    cache = (stat.get(f"total_{key}", stat.get(key, 0)) for key in ("active_file", "inactive_file"))
    return max(0, sum(used) - sum(map(int, cache)))


def cores(table: str = _CGROUP_TABLE, root: str = _CGROUP_ROOT) -> int:
    """How many cores this process can keep busy, given its affinity and its CPU quotas."""
    affinity = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    count = len(affinity) or os.cpu_count() or 1
    for group in _cgroups("cpu", table, root):
        names = ("max", "cfs_quota_us", "cfs_period_us")
        match [number for name in names for number in _numbers(f"{group}/cpu.{name}")]:
            case [quota, period] if quota and period:
                count = min(count, -(-quota // period))
    return count


def _cgroups(controller: str, table: str, root: str) -> Iterator[str]:
    """The folders of this process's control groups and of their parents, in versions 1 and 2."""
    for line in _read(table).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            top = controllers if os.path.isdir(f"{root}/{controllers}") else controller
            parts = path.rstrip("/").split("/")
            for depth in range(1, len(parts) + 1):
                yield f"{root}/{top}{'/'.join(parts[:depth])}"


def _numbers(path: str) -> list[int]:
    """Leaves out `max` and -1, which stand for no limit."""
    return [int(word) for word in _read(path).split() if word.isdigit()]


def _read(path: str) -> str:
    with suppress(OSError), open(path, encoding="utf-8", errors="replace") as file:
        return file.read()
    return ""


def _kibibytes(path: str, key: str) -> int:
    fields = _read(path).partition(key)[2].split(maxsplit=1)
    return int(fields[0]) * 1024 if fields else 0


@contextmanager
def enforce(
    timeout: float | None = None, max_memory: int | None = None, *, since: float | None = None
) -> Iterator[None]:
    """Raises `LimitReached` inside the block once a limit is passed.

    The timeout runs from `since`, a reading of `time.monotonic`, or else from now.
    """
    deadline = (since or time.monotonic()) + (timeout or float("inf"))
    ceiling = max_memory or default_max_memory()
    out_of_time = OutOfTime, f"the time limit of {timeout or 0:g} s was reached"
    out_of_memory = OutOfMemory, f"the memory limit of {ceiling / 2**20:.0f} MiB was reached"
    if time.monotonic() >= deadline:
        raise OutOfTime(out_of_time[1])
    finished, interrupting = threading.Event(), threading.Lock()

    def watch(interrupt: _Interrupt) -> None:
        pause = 0.002
        while not finished.wait(pause):
            time_left, room = deadline - time.monotonic(), ceiling - resident_memory()
            pause = max(0.002, min(0.1, time_left, room / _FASTEST_GROWTH))
            if time_left <= 0 or room <= 0:
                with interrupting:
                    if not finished.is_set():
                        interrupt(*(out_of_time if time_left <= 0 else out_of_memory))
                pause = _REPEAT_SECONDS

    on_main = threading.current_thread() is threading.main_thread()
    with _by_signal(finished) if on_main else nullcontext(_by_pending_exception()) as interrupt:
        try:
            # `threading.Thread.start` waits for the thread to run, which can take longer than a
            # small check does.
            _thread.start_new_thread(watch, (interrupt,))
            yield
        finally:
            with interrupting:
                finished.set()


@contextmanager
def _by_signal(finished: threading.Event) -> Iterator[_Interrupt]:
    """Interrupts the main thread, even in a blocked system call. A late SIGURG is ignored."""
    target = threading.get_ident()
    pending: list[LimitReached] = []

    def again() -> None:
        if not finished.wait(0.001):
            signal.pthread_kill(target, signal.SIGURG)

    def handle(number: int, frame: FrameType | None) -> None:
        if pending and not finished.is_set():
            # Python would print an exception in the callback of a weak reference, and drop it.
            if not (frame and frame.f_code.co_filename.endswith(("weakref.py", "_weakrefset.py"))):
                raise pending.pop()
            _thread.start_new_thread(again, ())
        if callable(outer):
            outer(number, None)

    def interrupt(kind: type[LimitReached], reason: str) -> None:
        pending.append(kind(reason))
        signal.pthread_kill(target, signal.SIGURG)

    outer = signal.getsignal(signal.SIGURG)
    signal.signal(signal.SIGURG, handle)
    try:
        yield interrupt
    finally:
        signal.signal(signal.SIGURG, outer or signal.SIG_DFL)


def _by_pending_exception() -> _Interrupt:
    """Interrupts a thread other than the main one, which alone runs signal handlers."""
    import ctypes

    target = ctypes.c_ulong(threading.get_ident())

    def interrupt(kind: type[LimitReached], reason: str) -> None:
        class Reached(kind):  # type: ignore[valid-type, misc]
            def __init__(self) -> None:
                super().__init__(reason)

        ctypes.pythonapi.PyThreadState_SetAsyncExc(target, ctypes.py_object(Reached))

    return interrupt
