from typing import Final

from lazymc.gid.core import Graph

class Classes:
    accepting: Final[int]
    joined: Final[int]

class OneClass(Graph):
    def __init__(self, classes: Classes, member: int) -> None: ...
