from collections.abc import Sequence

from lazymc.automata.base import Automaton, Edge

def edges_from(automaton: Automaton, state: int, letter: int) -> Sequence[Edge]: ...
