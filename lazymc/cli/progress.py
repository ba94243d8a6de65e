"""One line on a terminal that is redrawn while a long run goes on."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from lazymc.limits import resident_memory
from lazymc.outputs import printable
from lazymc.report.style import is_terminal, memory
from lazymc.results import Sample

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.2


@contextmanager
def status_line() -> Iterator[Callable[[str], None] | None]:
    """A function that shows a line until the block ends; None unless stderr is a terminal."""
    if not is_terminal(sys.stderr):
        yield None
        return
    drawn = False

    def show(line: str) -> None:
        nonlocal drawn
        drawn = True
        with suppress(OSError):
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            print(f"\r{printable(line)[: width - 1]}\x1b[K", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if drawn:
            show("")


@contextmanager
def search_progress() -> Iterator[Callable[[str, Sample], None] | None]:
    """A value for the option `progress`."""
    with status_line() as show:
        yield _Meter(show) if show else None


class _Meter:
    def __init__(self, show: Callable[[str], None]) -> None:
        self.show = show
        self.then = time.monotonic()
        self.due = self.then + _QUIET_SECONDS
        self.latest: dict[str, int] = {}
        """For each property, since they take turns."""
        self.expanded = 0

    def __call__(self, name: str, sample: Sample) -> None:
        now = time.monotonic()
        self.expanded += max(0, sample.expanded - self.latest.get(name, 0))
        self.latest[name] = sample.expanded
        if now < self.due:
            return
        self.show(
            f"{sample.expanded:,} states  {self.expanded / (now - self.then):,.0f}/s  "
            f"{sample.dead:,} dead  {sample.pruned:,} pruned  {memory(resident_memory())}  {name}"
        )
        self.expanded, self.then, self.due = 0, now, now + _REDRAW_SECONDS
