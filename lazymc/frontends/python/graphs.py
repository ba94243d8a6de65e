"""The state graphs of one model. Every property of a check shares them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property

from lazymc.errors import InputError
from lazymc.frontends.python import calls, walks
from lazymc.frontends.python.audit import Audit
from lazymc.frontends.python.graph import StateGraph
from lazymc.frontends.python.methods import Methods
from lazymc.frontends.python.symmetry import Symmetry

_SAMPLE = 1000


class Graphs:
    def __init__(self, methods: Methods) -> None:
        self.methods = methods
        self.tolerated: tuple[type[BaseException], ...] = ()
        """See `StateGraph`. It must be set before the first graph is made."""
        self.atoms: dict[str, None] = {}
        """All that some property will ask about."""
        self.made: dict[tuple[bool, bool], StateGraph] = {}
        self._audits: dict[StateGraph, Audit] = {}

    @cached_property
    def starts(self) -> Sequence[Hashable]:
        user = self.methods.user
        states = calls.call(user, "initial", calls.initial_states)
        if not states:
            call = calls.call_text(user, "initial")
            raise InputError(f"{call} gave no state", remedy="give at least one")
        return list(states)

    def graph(self, *, named: bool = False, symmetric: bool = False) -> StateGraph:
        """A model that `steps` defines has names in every graph."""
        named |= self.methods.method == "steps"
        if (graph := self.made.get((named, symmetric))) is None:
            graph = self.made[named, symmetric] = StateGraph(
                self.methods, named=named, symmetric=symmetric, tolerated=self.tolerated
            )
            graph.audit = self._audits[graph] = Audit(self.methods, graph)
        graph.observe(list(self.atoms))
        return graph

    def quotient(self) -> StateGraph:
        """The graph of representatives, once those have passed their checks for all the atoms."""
        plain, quotient = self.graph(), self.graph(symmetric=True)
        audit = self._audits[quotient]
        if audit.symmetry is None:
            symmetry = Symmetry(self.methods, plain)
            starts = [plain.number(state) for state in self.starts]
            for walk in (walks.nearest, walks.at_random):
                symmetry.check(plain.states[each] for each in walk(plain, starts, _SAMPLE // 2))
            symmetry.check_exactly(_SAMPLE)
            audit.symmetry = symmetry
        return quotient

    def add_atoms(self, atoms: Sequence[str]) -> None:
        if set(atoms).difference(self.atoms):
            # Its representatives were not checked for the new ones.
            self.made = {key: graph for key, graph in self.made.items() if not key[1]}
        self.atoms.update(dict.fromkeys(atoms))

    def sample(self) -> Iterator[int]:
        """The states nearest to the start, in the unreduced graph."""
        plain = self.graph()
        return walks.nearest(plain, [plain.number(state) for state in self.starts], _SAMPLE)
