from lazymc.gid.core import Graph
from lazymc.search.product import Product
from lazymc.search.reports import Reports

class Supply:
    def __init__(self, product: Product, graph: Graph) -> None: ...
    def look_ahead(self, reports: Reports) -> None: ...
