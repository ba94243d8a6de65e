from lazymc.gid.core import Graph
from lazymc.search.product.tables import Product
from lazymc.search.threads.expansion_cache import ExpansionCache

class Lookahead:
    cache: ExpansionCache | None
    def __init__(self, product: Product, graph: Graph) -> None: ...
