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
    def use(self, code: Code) -> None:
        """Takes other code for the same layout. No thread may be in a step meanwhile."""
    def mark_options(self, choices: Choices) -> None:
        """Makes the marks those of fairness between options."""
    def attach(self, unit: Unit) -> None:
        """Completes the tables with the unit whose first function computes letters."""
    @property
    def address(self) -> int: ...
    def covered(self, index: int) -> bool:
        """Whether that entry of `Code.coverage` has run."""
