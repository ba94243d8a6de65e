from typing import Final

from lazymc.search.bitstate.filter import Filter
from lazymc.search.loop import Loop

class BitstateLoop(Loop):
    filter: Final[Filter]
