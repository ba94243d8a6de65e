from array import array
from typing import Final

from lazymc.gid.marks import MarkTable

class Refiner: ...

class Graph:
    refiner: Refiner | None
    marks: Final[MarkTable | None]
    accepted: Final[list[array[int]]]
    dead_states: Final[int]
    dead_classes: Final[int]
    def __init__(self, marks: MarkTable | None = None) -> None: ...
