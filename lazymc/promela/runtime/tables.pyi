from collections.abc import Sequence

from lazymc.promela.codegen.choices import Choices
from lazymc.promela.codegen.functions import Code
from lazymc.promela.codegen.jit import Unit
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.codegen.reductions import Reductions

OFFSETS: dict[str, int]
"""Where the members that compiled code reads lie in their structs, in bytes."""
CONSTANTS: dict[str, int]

class StepTables:
    def __init__(
        self, layout: Layout, code: Code, reductions: Reductions, letter_words: int, mark_words: int
    ) -> None: ...
    @property
    def can_cache_steps(self) -> bool: ...
    def cache_steps(self, dependencies: Sequence[Sequence[int]]) -> None:
        """Takes the bits for each code of each slot. No thread may be in a step meanwhile."""
    def mark_options(self, choices: Choices) -> None:
        """Makes the marks those of fairness between options."""
    def attach(self, unit: Unit, *, has_atoms: bool) -> None:
        """Completes the tables with the unit whose first function computes letters."""
    @property
    def address(self) -> int: ...
    def covered(self, index: int) -> bool:
        """Whether that entry of `Code.coverage` has run."""
