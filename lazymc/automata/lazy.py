"""The automaton of a formula, built on the fly.

A state is a set of obligations: formulas that the rest of the word must satisfy. An edge lacks the
mark of an until exactly when it postpones that until, so an accepting run postpones none for ever.
`derivative` finds the edges for a given letter, and `tableau` those for an unknown letter.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from lazymc.automata.base import Automaton, Edge
from lazymc.automata.derivative import Derivatives
from lazymc.automata.lifting import lift_fairness
from lazymc.automata.obligations import Obligations
from lazymc.automata.tableau import branches
from lazymc.ltl.normal import LITERAL, Node, reachable
from lazymc.ltl.rewrite import Rewriter
from lazymc.ltl.terms import Term, atoms_of

if TYPE_CHECKING:
    from lazymc.automata.identities import Identities
    from lazymc.automata.memory import Memory

_KEPT_STEPS = 1024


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
        root = rewriter.history.monitored(root) if rewriter.history else root
        self.obligations = Obligations(rewriter.table, root, pairs, rewriter.matching)
        self._memory: Memory | None = None
        if rewriter.history:
            from lazymc.automata import memory

            self._memory = memory.Memory(rewriter.history, self.obligations, root)
        self.acceptance = self.obligations.acceptance
        self.stutter_invariant = not root.has_next
        self._derivatives = Derivatives(self.obligations, root)
        self._pure_atoms = _pure_atoms(root)
        self.states: list[int] = []
        """The obligations of each state, as a bit set."""
        self._numbers: dict[int, int] = {}
        self._first_steps: dict[tuple[int, int], Sequence[Edge]] = {}
        """Each guide and side search asks for these again."""
        self._matching = rewriter.matching
        self._identities: Identities | None = None
        start = self.obligations.of(root)
        self.initial = (self._number(self.obligations.reduced(start) or start),)

    def step(self, state: int, letter: int) -> Sequence[Edge]:
        if (state, letter) in self._first_steps:
            return self._first_steps[state, letter]
        moves = self._derivatives.moves(self.nodes(state), letter | self.remembered(state)[0])
        promises = self.obligations.promise_bits
        moves.sort(key=lambda move: ((move & promises).bit_count(), move.bit_count()))
        edges = list(dict.fromkeys(edge for move in moves if (edge := self.edge(move))))
        if len(self._first_steps) < _KEPT_STEPS:
            self._first_steps[state, letter] = edges
        return edges

    def any_step(self, state: int) -> Iterator[Edge | None]:
        """Resolves the choices that `step` delays, so one edge of `step` may be several here.

        Each word that is accepted still has an accepting run, however the two are mixed.
        """
        found = set()
        nodes = self.nodes(state)
        for branch in branches(self.obligations, nodes, self._pure_atoms, skip_matches=True):
            edge = self.edge(branch.move) if branch else None
            yield None if edge in found else edge
            found.add(edge)

    def is_universal(self, state: int) -> bool:
        return not self.states[state]

    def identity(self, state: int) -> str:
        from lazymc.automata.identities import Identities

        self._identities = self._identities or Identities(self._matching)
        return self._identities.of(self.nodes(state))

    def __len__(self) -> int:
        return len(self.states)

    def nodes(self, state: int) -> list[Node]:
        return self.obligations.nodes(self.states[state])

    def remembered(self, state: int) -> tuple[int, int]:
        """The history variables that are true in this state, and those that are false."""
        return self._memory.values(self.states[state]) if self._memory else (0, 0)

    def edge(self, move: int) -> Edge | None:
        """The edge for `move`, or None if the obligations that it leaves contradict each other."""
        reduced = self.obligations.reduced(self.obligations.with_breakpoint(move))
        if reduced is None:
            return None
        target = reduced & ~self.obligations.promise_bits
        target = self._memory.forgetting(target) if self._memory else target
        return self._number(target), self.obligations.marks(move)

    def _number(self, obligations: int) -> int:
        if obligations not in self._numbers:
            self.states.append(obligations)
            self._numbers[obligations] = len(self.states) - 1
        return self._numbers[obligations]


def _pure_atoms(root: Node) -> tuple[int, int]:
    """The atoms that occur only positively, and those that occur only negatively."""
    literals = [node for node in reachable([root]) if node.kind is LITERAL]
    positive = sum(node.atoms for node in literals if node.positive)
    negative = sum(node.atoms for node in literals if not node.positive)
    return positive & ~negative, negative & ~positive
