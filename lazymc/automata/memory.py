"""The history variables of `ltl.past`, as the states of an automaton hold them."""

from __future__ import annotations

from lazymc.automata.obligations import Obligations
from lazymc.graphs import union
from lazymc.ltl.normal import Node, bits
from lazymc.ltl.past import History


class Memory:
    def __init__(self, history: History, obligations: Obligations, root: Node) -> None:
        self._history = history
        self._obligations = obligations
        self._owned: dict[int, int] = {}
        """For each variable, its monitor and its `!h`."""
        self._false = 0
        for number in bits(root.atoms & history.mask):
            monitor, is_false, _ = history.variables[number]
            self._false |= obligations.of(is_false)
            self._owned[number] = obligations.of(monitor) | obligations.of(is_false)
        self._all_owned = union(self._owned.values())
        obligations.exposed |= self._false

    def values(self, state: int) -> tuple[int, int]:
        """The variables that are true under these obligations, and those that are false."""
        false = union(node.atoms for node in self._obligations.nodes(state & self._false))
        return self._history.mask & ~false, false

    def forgetting(self, state: int) -> int:
        """Without the variables that no obligation can read any more."""
        others = state & ~self._all_owned
        needed = self._history.needed_by(union(n.atoms for n in self._obligations.nodes(others)))
        return others | state & union(self._owned[number] for number in bits(needed))
