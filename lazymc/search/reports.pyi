from lazymc.search.product import Product

class Reports:
    def __init__(self, product: Product, degree: float) -> None: ...
