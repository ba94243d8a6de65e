from collections.abc import Iterable

from lazymc.search.product.tables import Product

class Distances:
    truncated: bool
    largest: int
    def __init__(
        self,
        abstract: Product,
        starts: Iterable[tuple[int, int]],
        most: int,
        bits: int,
        mask: int,
    ) -> None: ...
