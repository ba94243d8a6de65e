from lazymc.search.distances import Distances

class Frontier:
    distances: Distances | None
    def sort_by(self, successors: str, accepting: str | None, seed: int) -> None: ...
