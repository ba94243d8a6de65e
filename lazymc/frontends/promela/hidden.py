"""Decides which `hidden` variables can be left out of the state.

SPIN leaves them all out, and trusts the user that none carries anything from one step to the next;
if one does, SPIN's result depends on its search order. Here a hidden variable is scratch only where
liveness analysis shows that this is safe. The others are ordinary variables.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import fields

from lazymc.frontends.promela import ir
from lazymc.frontends.promela.native.syntax import may_block
from lazymc.frontends.promela.statements import may_fault

Live = frozenset[ir.Variable]


def find_scratch(
    program: ir.Program, hidden: Sequence[ir.Variable], watched: Collection[str]
) -> set[ir.Variable]:
    """Those of `hidden` whose value at the end of a visible step can never matter.

    `watched` are the names that properties read.
    """
    if not hidden:
        return set()
    analysis = _Liveness(frozenset(hidden))
    written = {target.variable for step in program.setup for target in _targets(step)}
    written |= {channel.holder.variable for channel in program.channels}
    for proctype in program.proctypes:
        for location in _all_locations(proctype.locations):
            for transition in location.transitions:
                for statement in (transition.statement, *transition.effects):
                    written.update(target.variable for target in _targets(statement))
    preempted = program.has_priorities
    kept = analysis.reads([(p.provided, p.setup) for p in program.proctypes])
    kept |= {variable for variable in hidden if root_name(variable) in watched}
    while True:
        before = kept
        for proctype in program.proctypes:
            locations = proctype.locations
            live = analysis.solve(locations, kept, frozenset())
            resting = {0} | {t.target for at in locations for t in at.transitions if _may_rest(t)}
            for number, location in enumerate(locations):
                if number in resting or preempted or proctype.provided or may_block(location):
                    kept |= live[number]
        if kept == before:
            return set(hidden) - (kept & written)


def root_name(variable: ir.Variable) -> str:
    """The name that was declared: `table` for `table[].row[]`."""
    return variable.name.partition(".")[0].removesuffix("[]")


class _Liveness:
    def __init__(self, hidden: Live) -> None:
        self._hidden = hidden

    def reads(self, part: object) -> Live:
        """The hidden variables that occur in a part of the IR."""
        found = set()
        pending = [part]
        while pending:
            part = pending.pop()
            if isinstance(part, ir.Variable):
                found.add(part)
            elif isinstance(part, tuple | list):
                pending += part
            elif isinstance(part, ir.Expr | ir.Statement):
                pending += [getattr(part, field.name) for field in fields(part)]
        return self._hidden & found

    def solve(self, locations: Sequence[ir.Location], kept: Live, at_exit: Live) -> list[Live]:
        """What is live at each location, given that `kept` is live after every visible step."""
        live: list[Live] = [*(frozenset() for _ in locations), at_exit]
        changed = True
        while changed:
            changed = False
            for number in reversed(range(len(locations))):
                now = live[number].union(
                    *(self._before(t, live[t.target], kept) for t in locations[number].transitions)
                )
                changed |= now != live[number]
                live[number] = now
        return live

    def _before(self, transition: ir.Transition, live: Live, kept: Live) -> Live:
        for statement in reversed((transition.statement, *transition.effects)):
            if isinstance(statement, ir.DStep):
                live = self.solve(statement.body, kept, live)[0]
            elif not isinstance(statement, ir.Print):
                live = self._before_basic(statement, live, kept)
        return live

    def _before_basic(self, statement: ir.Statement, live: Live, kept: Live) -> Live:
        targets = list(_targets(statement))
        used: object = statement
        if isinstance(statement, ir.Assign):
            # What only flows into a dead variable is not used, so mere counters are scratch.
            dead = self._hidden - live - kept
            unused = targets and targets[0].variable in dead and not may_fault(statement.value)
            used = () if unused else statement.value
        elif isinstance(statement, ir.Receive):
            used = (statement.channel, statement.pattern)
        overwritten = {target.variable for target in targets if not target.indices}
        return live - overwritten | self.reads([used, [target.indices for target in targets]])


def _targets(statement: ir.Statement) -> Iterator[ir.Ref]:
    if isinstance(statement, ir.Assign | ir.Receive):
        stores = [statement.target] if isinstance(statement, ir.Assign) else statement.targets
        yield from filter(None, stores)


def _all_locations(locations: Sequence[ir.Location]) -> Iterator[ir.Location]:
    for location in locations:
        yield location
        for transition in location.transitions:
            if isinstance(transition.statement, ir.DStep):
                yield from transition.statement.body


def _may_rest(transition: ir.Transition) -> bool:
    """A send may be a rendezvous, which hands the hold to the receiver."""
    return not transition.atomic or isinstance(transition.statement, ir.Send)
