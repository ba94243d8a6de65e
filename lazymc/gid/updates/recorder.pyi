from array import array

from lazymc.gid.core import Graph

class Recorder(Graph):
    def __init__(self, inner: Graph) -> None: ...
    def updates(self) -> array[int]: ...
