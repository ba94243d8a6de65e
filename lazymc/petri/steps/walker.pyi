from collections.abc import Sequence

from lazymc.native.stepper import Stepper
from lazymc.petri.steps.firing import Firing

class Walker(Stepper):
    def __init__(self, firing: Firing, biases: Sequence[float], seed: int, width: int) -> None: ...
    def walk(self, first_state: int, steps: int) -> tuple[list[tuple[int, int]], int, bool]: ...
