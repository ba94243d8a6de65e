from typing import Final

from lazymc.gid.core import Graph

class Region:
    flagged: Final[int]
    def fill_from(self, state: int, graph: Graph, *, unexplored: int, most: int) -> None: ...
    def state(self, node: int) -> int: ...
    def path(
        self, source: int, goal: int, wanted: int = 0, *, on_cycle: bool = False
    ) -> list[tuple[int, int]]: ...
