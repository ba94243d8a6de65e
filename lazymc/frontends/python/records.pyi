from collections.abc import Callable

from lazymc.frontends.python.graph import StateGraph
from lazymc.native.stepper import Stepper

NO_MARK: int
NO_ROOM_FOR_MARK: int

class Records(Stepper):
    watch: Callable[[int], None] | None
    def __init__(
        self,
        graph: StateGraph,
        atom_count: int,
        letter_of: Callable[[int], int],
        mark_of: Callable[[int], int],
        weak_words: int,
        strong_words: int,
    ) -> None: ...
