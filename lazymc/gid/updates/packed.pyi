from array import array

from lazymc.gid.core import Graph

CLOSE_WORD: int
TERMINAL_WORD: int

def replay(graph: Graph, words: array[int], states: int) -> None: ...
