from typing import Final

from lazymc.search.product.tables import Product

class BreadthFirst:
    expanded: Final[int]
    depth: Final[int]
    outgrown: Final[int]
    complete: Final[bool]
    def __init__(self, product: Product) -> None: ...
    def advance(self, states: int, deepest: int) -> list[int]: ...
    def path(self, state: int) -> list[int]: ...
