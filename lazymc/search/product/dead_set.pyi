from collections.abc import Hashable
from typing import Final

from lazymc.frontends.model import Abstraction, AbstractProgram, Knowledge

class DeadSet:
    finer: DeadSet | None
    size: Final[int]
    pruned: Final[int]
    def __init__(
        self, state_bits: int, abstraction: Abstraction | AbstractProgram | Knowledge
    ) -> None: ...
    def forget_counts(self) -> None: ...
    def add(self, abstract: Hashable, automaton: int) -> None: ...
