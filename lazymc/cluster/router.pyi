from collections.abc import Iterable

from lazymc.search.product.tables import Product

class Router:
    def __init__(
        self, product: Product, workers: int, required: Iterable[int], automaton_bits: int
    ) -> None: ...
