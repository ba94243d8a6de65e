from collections.abc import Sequence

from lazymc.automata.base import Automaton, Edge

BEFORE_START_STATE: int

def edges_from(automaton: Automaton, state: int, letter: int) -> Sequence[Edge]: ...
