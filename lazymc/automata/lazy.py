"""The automaton of a formula, built only as far as the search asks.

A state is a set of obligations: formulas that the rest of the word must satisfy. An edge lacks the
mark of an until exactly when it puts that until off, so an accepting run puts none off for ever.
`derivative` finds the edges for a letter, and `tableau` those for no letter in particular.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from lazymc.automata.base import Automaton, Edge
from lazymc.automata.derivative import Derivatives
from lazymc.automata.lifting import lift_fairness
from lazymc.automata.obligations import Obligations
from lazymc.automata.tableau import branches
from lazymc.ltl.normal import LITERAL, Node, arguments, below
from lazymc.ltl.rewrite import Rewriter
from lazymc.ltl.terms import Term, atoms_of


class LazyAutomaton(Automaton):
    """Accepts exactly the words that satisfy `formula`.

    With `lift`, fairness conditions become Streett pairs; without, `acceptance` has no pairs.
    It is not thread-safe.
    """

    def __init__(self, formula: Term, *, lift: bool = True) -> None:
        self.atoms = atoms_of(formula)
        rewriter = Rewriter(self.atoms)
        root = rewriter.convert(formula)
        root, pairs = lift_fairness(root, rewriter) if lift else (root, {})
        self.obligations = Obligations(rewriter.table, root, pairs)
        self.acceptance = self.obligations.acceptance
        self.stutter_invariant = not root.has_next
        self._derivatives = Derivatives(self.obligations, root)
        self._one_sided = _one_sided_atoms(root)
        self._states: list[int] = []
        self._numbers: dict[int, int] = {}
        start = self.obligations.of(root)
        self.initial = (self._number(self.obligations.reduced(start) or start),)

    def step(self, state: int, letter: int) -> Sequence[Edge]:
        ways = self._derivatives.ways(self.nodes(state), letter)
        debts = self.obligations.debt_bits
        ways.sort(key=lambda way: ((way & debts).bit_count(), way.bit_count()))
        return list(dict.fromkeys(edge for way in ways if (edge := self.edge(way))))

    def any_step(self, state: int) -> Iterator[Edge | None]:
        """Where `step` puts a choice off, it is made here: one edge there may be several here.

        Each word that is accepted still has an accepting run, however the two are mixed.
        """
        found = set()
        for branch in branches(self.obligations, self.nodes(state), self._one_sided):
            edge = self.edge(branch.way) if branch else None
            yield None if edge in found else edge
            found.add(edge)

    def is_universal(self, state: int) -> bool:
        return not self._states[state]

    def __len__(self) -> int:
        return len(self._states)

    def members(self, state: int) -> int:
        """The obligations of `state`, as a set."""
        return self._states[state]

    def nodes(self, state: int) -> list[Node]:
        """The obligations of `state`."""
        return self.obligations.nodes(self._states[state])

    def edge(self, way: int) -> Edge | None:
        """None if the obligations that `way` leaves contradict each other."""
        reduced = self.obligations.reduced(way)
        if reduced is None:
            return None
        return self._number(reduced & ~self.obligations.debt_bits), self.obligations.marks(way)

    def _number(self, obligations: int) -> int:
        if obligations not in self._numbers:
            self._states.append(obligations)
            self._numbers[obligations] = len(self._states) - 1
        return self._numbers[obligations]


def _one_sided_atoms(root: Node) -> tuple[int, int]:
    """The atoms that it never hurts to make true, and those that it never hurts to make false."""
    literals = [node for node in below([root], arguments) if node.kind is LITERAL]
    positive = sum(node.atoms for node in literals if node.positive)
    negative = sum(node.atoms for node in literals if not node.positive)
    return positive & ~negative, negative & ~positive
