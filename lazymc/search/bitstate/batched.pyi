from lazymc.search.bitstate.base import BitstateLoop
from lazymc.search.product.tables import Product

class BatchedSearch(BitstateLoop):
    def __init__(self, product: Product, size: int, stack_size: int) -> None: ...
