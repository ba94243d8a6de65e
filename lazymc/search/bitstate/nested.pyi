from collections.abc import Iterable

from lazymc.search.loop import Loop
from lazymc.search.product.tables import Product

class NestedSearch(Loop):
    omitted: float
    def __init__(
        self, product: Product, size: int, stack_size: int, required: Iterable[int]
    ) -> None: ...
    def path(self) -> tuple[list[tuple[int, int]], int | None]: ...
