from lazymc.gid.core import Graph
from lazymc.search.product.tables import Product
from lazymc.search.threads.expansion_cache import ExpansionCache

class Lookahead:
    def __init__(self, product: Product, graph: Graph) -> None: ...
    def look_ahead(self, cache: ExpansionCache) -> None: ...
