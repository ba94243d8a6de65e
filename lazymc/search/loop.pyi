from typing import Final

from lazymc.gid.core import Graph
from lazymc.search.frontier import Frontier
from lazymc.search.product.tables import Product
from lazymc.search.threads.lookahead import Lookahead

SMALL_PRODUCT: int

class Loop:
    frontier: Final[Frontier]
    lookahead: Lookahead
    credits_guides: bool
    consistent: bool
    expanded: int
    pruned: int
    transitions: int
    stutters: int
    deadlocks: int
    faults: int
    first_pruned: list[int]
    faulty: int
    outgrown: int
    live: Final[bool]
    dead: Final[bool]
    stored: Final[int]
    def __init__(self, product: Product, graph: Graph, order: str, seed: int | None) -> None: ...
    def status(self, state: int) -> int: ...
    def current_states(self) -> list[tuple[int, int]]: ...
    def sample(self, most: int) -> list[int]: ...
    def add_state(self, model_state: int, automaton_state: int) -> None: ...
    def newly_dead(self) -> list[tuple[int, int]]: ...
    def restore(self, stored: int, *counts: int) -> None: ...
    def advance(self, states: int) -> None: ...
