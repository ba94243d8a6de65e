"""Numbers the marks for fairness between the options of an `if` or a `do`.

    do :: armed -> fire() :: skip od       three marks: one for each option, one for the choice

A step has the mark of a choice if its process takes one of the options. It has the mark of an
option if it takes that one, or if the process is at the choice and the option is not executable:
in the state that the step leaves, or on the way through an atomic sequence. So each option is a
Streett pair: a run that makes the choice for ever must show the option's mark.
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

    @property
    def mark(self) -> int:
        return self.first + self.size


class Choices:
    def __init__(self, code: Code) -> None:
        layout = code.layout
        self.bits = len(layout.slots)
        self.by_cover: dict[tuple[int, int], tuple[int, ...]] = {}
        """For a pid and a proctype: for each entry of `Coverage`, the mark of its option and then
        that of its choice, or two zeros."""
        self._choices: dict[object, Choice] = {}
        firsts = list(map(code.coverage.first_transitions().get, range(len(code.coverage))))
        processes = ((each.pid, each.proctype) for each in layout.process_table.instances())
        for pid, proctype in dict.fromkeys(processes):
            graph = layout.cfg.graphs[proctype]
            marks: dict[object, tuple[int, int]] = {}
            for node, location in enumerate(graph.locations):
                if len(options := graph.proctype.locations[location].transitions) > 1:
                    choice = Choice(pid, proctype, node, self.bits, len(options))
                    self._choices[pid, proctype, location] = choice
                    marks |= {t: (self.bits + k, choice.mark) for k, t in enumerate(options)}
                    self.bits = choice.mark + 1
            if self.bits > MAX_MARKS:
                raise LimitReached(f"--fair steps takes at most {MAX_MARKS:,} options and choices")
            self.by_cover[pid, proctype] = tuple(x for t in firsts for x in marks.get(t, (0, 0)))
        self.listed = list(self._choices.values())
        pairs = tuple(
            (1 << each.mark, 1 << each.first + k) for each in self.listed for k in range(each.size)
        )
        self.acceptance = Acceptance((1 << len(layout.slots)) - 1, pairs)

    def marks(self, move: Move) -> int:
        """Those of the options and choices, for a move of the interpreter."""
        made = {self._choices[choice].mark for choice, _ in move.options}
        shown = {self._choices[choice].first + k for choice, k in move.options | move.disabled}
        return sum(1 << mark for mark in made | shown)
