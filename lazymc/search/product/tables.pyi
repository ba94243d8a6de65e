from collections.abc import Sequence

from lazymc.automata.base import Automaton
from lazymc.frontends.model import StateSpace, Successor
from lazymc.gid.marks import MarkTable
from lazymc.native.barrier import Barrier
from lazymc.search.product.dead_set import DeadSet

START_STATE: int
DISCHARGED_FLAG: int

class Product:
    def __init__(
        self,
        space: StateSpace,
        automaton: Automaton,
        *,
        start: Sequence[Successor],
        fairness: str | None,
        watched: int,
        stutter: bool,
        shared: bool,
    ) -> None: ...
    @property
    def space(self) -> StateSpace: ...
    @property
    def automaton(self) -> Automaton: ...
    @property
    def start(self) -> Sequence[Successor]: ...
    @property
    def marks(self) -> MarkTable: ...
    @property
    def barrier(self) -> Barrier: ...
    @property
    def watched(self) -> int: ...
    def prune_with(self, pruning: DeadSet | None) -> None: ...
