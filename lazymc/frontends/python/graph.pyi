from collections.abc import Hashable, Sequence
from typing import Any

from lazymc.frontends.python.methods import Methods

class StateGraph:
    states: list[Any]
    bits: dict[str, int]
    named: bool
    failed: int | None
    audit: object
    def __init__(
        self,
        methods: Methods,
        *,
        named: bool,
        symmetric: bool,
        tolerated: tuple[type[BaseException], ...],
    ) -> None: ...
    def observe(self, atoms: Sequence[str]) -> list[int]: ...
    def number(self, state: Hashable) -> int: ...
    def is_expanded(self, state: int) -> bool: ...
    def row(self, state: int) -> list[tuple[int, int]] | None: ...
    def truth(self, state: int) -> int: ...
