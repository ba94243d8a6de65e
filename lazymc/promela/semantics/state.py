"""The interpreter's state of a Promela program: plain, hashable and canonical."""

from __future__ import annotations

from typing import NamedTuple

Queue = tuple[tuple[int, ...], ...]
"""The messages in a channel, oldest first. Always empty for a rendezvous channel."""


class Process(NamedTuple):
    proctype: int
    """An index into `Program.proctypes`."""
    location: int
    locals: tuple[int, ...]
    """The cells of the proctype's variables. Those of a signed type may be negative."""
    priority: int = 1


class State(NamedTuple):
    globals: tuple[int, ...]
    channels: tuple[Queue, ...]
    """Channel n is at n - 1: first `Program.channels`, then each process's, in order of pid."""
    processes: tuple[Process, ...]
    """A pid is an index here."""
    last: int = 0
    """The pid that took the latest transition (in a rendezvous, the receiver's), if it is kept."""
