from collections.abc import Hashable
from typing import Final

from lazymc.frontends.model import Abstraction

class DeadSet:
    finer: DeadSet | None
    size: Final[int]
    pruned: Final[int]
    def __init__(self, state_bits: int, abstraction: Abstraction) -> None: ...
    def add(self, abstract: Hashable, automaton: int) -> None: ...
