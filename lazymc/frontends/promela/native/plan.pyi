from lazymc.frontends.promela.native.codegen import Code
from lazymc.frontends.promela.native.jit import Unit
from lazymc.frontends.promela.native.layout import Layout
from lazymc.frontends.promela.native.reduction import Advice

OFFSETS: dict[str, int]
"""Where the members that compiled code reads lie in their structs, in bytes."""
CONSTANTS: dict[str, int]

class Plan:
    def __init__(
        self, layout: Layout, code: Code, advice: Advice, letter_words: int, mark_words: int
    ) -> None: ...
    def attach(self, unit: Unit) -> None:
        """Completes the plan with the unit whose first function computes letters."""
    @property
    def address(self) -> int: ...
    def covered(self, index: int) -> bool:
        """Whether that entry of `Code.covers` has run."""
