from collections.abc import Sequence
from typing import Final

from lazymc.automata.base import Automaton
from lazymc.frontends.model import NativeSpace, StateSpace, Successor
from lazymc.gid.marks import MarkTable
from lazymc.native.barrier import Barrier
from lazymc.search.product.dead_set import DeadSet

START_STATE: int
DISCHARGED_FLAG: int
AUTOMATON_BITS: int

class Product:
    pruning: DeadSet | None
    space: Final[StateSpace]
    automaton: Final[Automaton]
    start: Final[Sequence[Successor]]
    marks: Final[MarkTable]
    barrier: Final[Barrier]
    watched: Final[int]
    letters: Final[set[int]]
    automaton_edges: Final[dict[tuple[int, int], int]]
    lacks_edges: Final[bool]
    automaton_changes: Final[int]
    def __init__(
        self,
        space: StateSpace | NativeSpace,
        automaton: Automaton,
        *,
        start: Sequence[Successor],
        fairness: str | None,
        watched: int,
        stutter: bool,
        shared: bool = False,
        compresses: bool = True,
        automaton_bits: int = ...,
    ) -> None: ...
