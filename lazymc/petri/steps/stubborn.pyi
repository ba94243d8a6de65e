from collections.abc import Iterable

from lazymc.petri.layout import Layout
from lazymc.petri.net import Net

class StubbornSets:
    offered: int
    kept: int
    work: int
    def __init__(
        self, net: Net, layout: Layout, visible: Iterable[int], sticky: Iterable[int]
    ) -> None: ...
