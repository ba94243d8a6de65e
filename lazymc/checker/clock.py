"""The limits that the searches of one command share, and how a block of work ends at one."""

from __future__ import annotations

import time
from contextlib import AbstractContextManager

from lazymc.errors import LimitReached, OutOfMemory, OutOfTime
from lazymc.limits import enforce
from lazymc.options import Options

INTERRUPTED = "interrupted"


class Clock:
    """Runs from the start of a command, and remembers Ctrl-C."""

    def __init__(self) -> None:
        self.started = time.monotonic()
        self.interrupted = False

    def limits(self, options: Options) -> AbstractContextManager[None]:
        return enforce(options.timeout, options.max_memory, since=self.started)


class Stop:
    """Ends a `with` block quietly at a limit, at Ctrl-C or when memory runs out, and says which."""

    def __init__(self, clock: Clock) -> None:
        self.reason = ""
        """Empty unless the block was cut short."""
        self.out_of_time = self.out_of_memory = False
        self._clock = clock

    def __enter__(self) -> Stop:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, LimitReached):
            self.reason = str(error)
        elif isinstance(error, KeyboardInterrupt):
            self.reason, self._clock.interrupted = INTERRUPTED, True
        elif isinstance(error, MemoryError):
            self.reason = f"out of memory: {error}".removesuffix(": ")
        self.out_of_time = isinstance(error, OutOfTime)
        self.out_of_memory = isinstance(error, OutOfMemory | MemoryError)
        return bool(self.reason)
