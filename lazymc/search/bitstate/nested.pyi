from collections.abc import Sequence

from lazymc.search.bitstate.base import BitstateLoop
from lazymc.search.product.tables import Product

class NestedSearch(BitstateLoop):
    def __init__(
        self, product: Product, size: int, stack_size: int, required: Sequence[int]
    ) -> None: ...
    def path(self) -> tuple[list[tuple[int, int]], int | None]: ...
