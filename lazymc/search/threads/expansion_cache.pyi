from lazymc.search.product.tables import Product

class ExpansionCache:
    def __init__(self, product: Product, degree: float) -> None: ...
