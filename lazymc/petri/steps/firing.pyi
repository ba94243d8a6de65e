from collections.abc import Iterable, Sequence

from lazymc.native.stepper import Stepper
from lazymc.petri.conditions import Condition
from lazymc.petri.layout import Layout
from lazymc.petri.net import Net
from lazymc.petri.steps.stubborn import StubbornSets

class Firing(Stepper):
    stubborn: StubbornSets | None
    def __init__(
        self, net: Net, layout: Layout, atoms: Sequence[Condition], touched: Iterable[Iterable[int]]
    ) -> None: ...
    def transition_between(self, source: int, target: int) -> int | None: ...
