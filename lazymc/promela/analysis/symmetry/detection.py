"""Finds the groups of processes that may be permuted, and all that must be permuted with them.

    init { for (i : 0 .. 2) { run P(i) } }       the start-up, which need not be symmetric
    proctype P(byte me) { flag[me] = 1; … }      pids 1, 2 and 3 are a group, with flag[0 .. 2]

Each permutation within the groups maps steps to steps and keeps the property's truth, in every
state after the start-up. The initial state need not be symmetric.
"""

from __future__ import annotations

from lazymc.ltl.terms import Term
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.ranges import Ranges
from lazymc.promela.analysis.symmetry.facts import Conditions, Group, Symmetry, placed

NO_CANDIDATES = "no two processes have the same proctype"


def find_symmetry(
    ranges: Ranges, atoms: Conditions, formula: Term | None, *, counts_steps: bool
) -> Symmetry:
    """The permutations keep each atom, or else the truth of the `formula` on every run."""
    candidates, obstacle = candidate_groups(ranges)
    if not candidates:
        return Symmetry(obstacle=obstacle)
    from lazymc.promela.analysis.symmetry.proof import prove_symmetry

    return prove_symmetry(ranges, Symmetry(candidates, obstacle), atoms, formula, counts_steps)


def candidate_groups(ranges: Ranges) -> tuple[list[Group], str]:
    """The instances of each proctype that always have the same pid, or else why there are none."""
    numbered = ranges.channel_owners.values()
    groups: dict[tuple[int, bool], list[Instance]] = {}
    obstacle = NO_CANDIDATES
    for pid, slot in enumerate(ranges.process_table.slots):
        proctype = ranges.cfg.program.proctypes[slot[0].proctype]
        if len(slot) == 1 and all((slot[0], own) in numbered for own in proctype.channels):
            started = pid >= len(ranges.start.processes)
            groups.setdefault((slot[0].proctype, started), []).append(slot[0])
        else:
            remedy = "start all processes in one atomic sequence of one process"
            cause = f"the pids of {proctype.name} differ from run to run; {remedy}"
            obstacle = placed(proctype.locations[0].source, cause)
    candidates = [tuple(group) for group in groups.values() if len(group) > 1]
    if candidates and (ranges.cfg.program.has_priorities or ranges.cfg.program.keeps_last):
        return [], "priorities and _last tell the processes apart"
    return candidates, obstacle
