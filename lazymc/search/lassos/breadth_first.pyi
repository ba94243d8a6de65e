from typing import Final

from lazymc.search.product.tables import Product

class BreadthFirst:
    expanded: Final[int]
    depth: Final[int]
    kept_to_store: Final[bool]
    outgrown: Final[int]
    complete: Final[bool]
    def __init__(self, product: Product, most_new: int = ...) -> None: ...
    def has_reached(self, state: int) -> bool: ...
    def advance(self, states: int, deepest: int) -> list[int]: ...
    def path(self, state: int) -> list[int]: ...
