"""Splits groups of processes until every permutation within a group meets the constraints.

    active [4] proctype P() { if :: _pid == 0 -> lead() :: else -> follow() fi }

The group {0, 1, 2, 3} splits into {0} and {1, 2, 3}. A group of one process is no group.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from lazymc.promela import ir
from lazymc.promela.analysis.process_table import Instance
from lazymc.promela.analysis.symmetry.facts import Group, Identities
from lazymc.promela.analysis.symmetry.inference import (
    LARGEST,
    Constraints,
    Form,
    Literal,
    Literals,
    Type,
    normal_form,
)


class Split(NamedTuple):
    """Processes stay together only if they have equal keys; one with the key None stands alone."""

    keys: Mapping[Instance, Hashable]
    source: ir.Source
    cause: str


class Groups:
    def __init__(self, constraints: Constraints, groups: Sequence[Group]) -> None:
        self.groups = list(groups)
        self.splits: list[Split] = []
        self.exchanged: set[ir.Source] = set()
        """The statements that a permutation may turn into one another."""
        self._constraints = constraints
        self._identities: dict[Type, list[Identities]] = {}
        """For each root of the types."""
        self._owners: dict[tuple[Type, int], tuple[Identities, Instance]] = {}
        while self.groups and any(map(self._apply, self._needed_splits())):
            pass

    def identities(self, kind: Type) -> list[Identities]:
        """The values of a type that stand for processes. All other values stay as they are."""
        root, shift = kind.root()
        found = self._identities.get(root, ()) if self.groups else ()
        return [{process: x - shift for process, x in each.items()} for each in found]

    def renamed(self, first: Instance, second: Instance) -> dict[str, Hashable]:
        """What each of `Constraints.renamed` turns into if two processes change places."""
        exchange = self._exchange(first, second)
        return {name: normal_form(x, exchange) for name, x in self._constraints.renamed.items()}

    def _apply(self, split: Split) -> bool:
        """Returns whether any group changed."""
        groups: list[Group] = []
        for group in self.groups:
            parts: dict[Hashable, list[Instance]] = {}
            for process in group:
                if (key := split.keys.get(process, ())) is not None:
                    parts.setdefault(key, []).append(process)
            groups += [tuple(part) for part in parts.values() if len(part) > 1]
        changed, self.groups = groups != self.groups, groups
        self.splits += [split] * changed
        return changed

    def _needed_splits(self) -> Iterator[Split]:
        """Valid up to the first split that changes a group."""
        self._identities, self._owners, self.exchanged = {}, {}, set()
        constraints = self._constraints
        fixed: list[tuple[Type, int, ir.Source]] = []
        for kind, values, source in constraints.own:
            yield from self._add(kind, values, source, fixed)
        known = -1
        while known != len(self._owners):
            known = len(self._owners)
            for index, cells, kind, source in constraints.tables:
                for each in self.identities(index):
                    values = {p: cells[x] for p, x in each.items() if 0 <= x < len(cells)}
                    yield Split(
                        {p: p in values or None for p in each},
                        source,
                        "an identity is outside an array",
                    )
                    yield from self._add(kind, values, source, fixed)
        for index, cells, kind, source in constraints.tables:
            fixed += [(kind, x, source) for k, x in enumerate(cells) if not self._owner(index, k)]
        for kind, outcome, source, cause in constraints.tests:
            for each in self.identities(kind):
                yield Split({process: outcome(x) for process, x in each.items()}, source, cause)
        for kind, value, source in fixed:
            if owner := self._owner(kind, value):
                yield Split({owner[1]: None}, source, "a constant is one process's identity")
        for form, literals, sources in constraints.forms:
            yield from self._invariance(form, literals, sources)

    def _owner(self, kind: Type, value: int) -> tuple[Identities, Instance] | None:
        root, shift = kind.root()
        return self._owners.get((root, value + shift))

    def _add(
        self,
        kind: Type,
        values: Mapping[Instance, int],
        source: ir.Source,
        fixed: list[tuple[Type, int, ir.Source]],
    ) -> Iterator[Split]:
        """Within a group the values must be identities, or else all equal and so `fixed`."""
        root, shift = kind.root()
        others = dict(values)
        for group in self.groups:
            if group[0] not in values:
                continue
            own = {process: values[process] + shift for process in group}
            if len(set(own.values())) < len(group) or any(abs(x) > LARGEST for x in own.values()):
                yield Split(own, source, "the processes are told apart")
                continue
            for process in group:
                del others[process]
            if own not in self._identities.get(root, ()):
                shared = [p for p, x in own.items() if (root, x) in self._owners]
                yield Split(dict.fromkeys(shared), source, "one value stands for two processes")
                self._identities.setdefault(root, []).append(own)
                self._owners |= {(root, x): (own, process) for process, x in own.items()}
        fixed += [(kind, value, source) for value in set(others.values())]

    def _invariance(
        self, form: Form, literals: Literals, sources: set[ir.Source]
    ) -> Iterator[Split]:
        """Two processes stay together if exchanging their identities leaves the form as it is."""
        named = {
            owner[1]: source
            for literal, source in literals
            if (owner := self._owner(literal.type, literal.value))
        }
        if not named:
            return
        self.exchanged |= sources
        original = normal_form(form, lambda literal: literal.value)
        for group in self.groups:
            # Those that no literal names can be exchanged at once.
            classes = [[process for process in group if process not in named]]
            classes = [members for members in classes if members]
            for process in filter(named.__contains__, group):
                for members in classes:
                    if normal_form(form, self._exchange(process, members[0])) == original:
                        members.append(process)
                        break
                else:
                    classes.append([process])
            if source := next((named[process] for process in group if process in named), None):
                keys = {process: k for k, members in enumerate(classes) for process in members}
                yield Split(keys, source, "one process is named")

    def _exchange(self, first: Instance, second: Instance) -> Callable[[Literal], int]:
        partner = {first: second, second: first}

        def renamed(literal: Literal) -> int:
            if not (owner := self._owner(literal.type, literal.value)):
                return literal.value
            identities, process = owner
            return literal.value + identities[partner.get(process, process)] - identities[process]

        return renamed
