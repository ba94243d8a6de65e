from collections.abc import Collection
from typing import Final

from lazymc.search.parallel.classes import Classes
from lazymc.search.product.tables import Product

class Team:
    product: Final[Product]
    classes: Final[Classes]
    flagged: Final[int]
    added_every_state: Final[bool]
    stopped: int
    budget: int
    def __init__(self, product: Product, transient: Collection[int], workers: int) -> None: ...
    def free_states(self) -> None: ...
    def sample(self, most: int) -> list[int]: ...
