from typing import Final

from lazymc.gid.core import Refiner
from lazymc.search.lassos.region import Region
from lazymc.search.product.tables import Product

class Components(Refiner):
    region: Final[Region]
    def __init__(self, product: Product) -> None: ...
    def first_accepting(self) -> int | None: ...
    def accepting_states(self) -> set[int]: ...
