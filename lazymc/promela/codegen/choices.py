"""Numbers the marks for fairness between the options of an `if` or a `do`.

    do :: armed -> fire() :: skip od       three marks: one for each option, one for the choice

A step has the mark of a choice if its process takes one of the options. It has the mark of an
option if it takes that one, or if the process is at the choice and the option is not executable.
So each option is a Streett pair: a run that makes the choice for ever must show the option's mark.
The lowest marks are the pids', as for weak fairness.
"""

from __future__ import annotations

from typing import NamedTuple

from lazymc.errors import LimitReached
from lazymc.frontends.model import Move
from lazymc.gid.acceptance import Acceptance
from lazymc.promela.codegen.functions import Code

MAX_MARKS = 4096
"""As in runtime/tables.pxd."""


class Choice(NamedTuple):
    """See `Choice` in runtime/tables.pxd."""

    pid: int
    proctype: int
    node: int
    first: int
    size: int


class Choices:
    def __init__(self, code: Code) -> None:
        layout = code.layout
        self.bits = len(layout.slots)
        self.listed: list[Choice] = []
        self.by_cover: dict[tuple[int, int], tuple[int, ...]] = {}
        """For a pid and a proctype: the mark of each entry of `Coverage`, or 0."""
        self._first: dict[object, int] = {}
        firsts = list(map(code.coverage.first_transitions().get, range(len(code.coverage))))
        processes = ((each.pid, each.proctype) for each in layout.process_table.instances())
        for pid, proctype in dict.fromkeys(processes):
            graph = layout.cfg.graphs[proctype]
            marks: dict[object, int] = {}
            for node, location in enumerate(graph.locations):
                if len(options := graph.proctype.locations[location].transitions) > 1:
                    self._first[pid, proctype, location] = self.bits
                    self.listed.append(Choice(pid, proctype, node, self.bits, len(options)))
                    marks |= {option: self.bits + k for k, option in enumerate(options)}
                    self.bits += len(options) + 1
            if self.bits > MAX_MARKS:
                raise LimitReached(f"--fair steps takes at most {MAX_MARKS:,} options and choices")
            self.by_cover[pid, proctype] = tuple(marks.get(first, 0) for first in firsts)
        pairs = tuple(
            (1 << each.first + each.size, 1 << each.first + k)
            for each in self.listed
            for k in range(each.size)
        )
        self.acceptance = Acceptance((1 << len(layout.slots)) - 1, pairs)

    def taken(self, move: Move) -> int:
        """The marks of the options that a move of the interpreter takes."""
        return sum(1 << self._first[choice] + index for choice, index in move.options)
