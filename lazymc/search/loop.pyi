from lazymc.gid.core import Graph
from lazymc.search.product.tables import Product
from lazymc.search.threads.lookahead import Lookahead

SMALL_PRODUCT: int

class Loop:
    lookahead: Lookahead
    expanded: int
    pruned: int
    transitions: int
    stutters: int
    deadlocks: int
    first_pruned: list[int]
    faulty: int
    outgrown: int
    def __init__(self, product: Product, graph: Graph, order: str, seed: int | None) -> None: ...
    @property
    def live(self) -> bool: ...
    @property
    def dead(self) -> bool: ...
    @property
    def stored(self) -> int: ...
    def status(self, state: int) -> int: ...
    def current_states(self) -> list[tuple[int, int]]: ...
    def advance(self, states: int) -> None: ...
