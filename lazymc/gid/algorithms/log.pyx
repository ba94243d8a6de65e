"""Algorithm 2 of Stanford and Veanes (CAV 2023): the cycle test by Euler tour trees.

A pending class is a root, so an edge from it closes a cycle exactly when its ends are already
connected in the undirected forest. That takes O(log m), and so does an update, amortised.

Invariant: the tours hold, between states of the two classes, the successor edges and those that
have been merged into a class. So each class is a tree there, and a merge changes nothing. A live
class keeps its successor edge: all that hangs from it is live too, so it connects nothing that
matters.
"""

cimport cython
from libc.stdint cimport uint32_t

from lazymc.gid.algorithms.euler cimport EulerForest
from lazymc.gid.algorithms.forest cimport ForestGraph


@cython.final
cdef class LogGraph(ForestGraph):
    # A node's `extra` is the handle of its successor edge in the tours.
    cdef EulerForest _tours

    def __cinit__(self):
        self._tours = EulerForest()

    cdef int reserve(self, size_t states) except -1 nogil:
        self._tours.reserve(states)
        return ForestGraph.reserve(self, states)

    cdef int check_cycle(self, uint32_t y, uint32_t z) except -1 nogil:
        # A class that was never a successor is the root of nothing else.
        return self.nodes[y].is_successor and self._tours.connected(y, z)

    cdef void on_link(self, uint32_t x) noexcept nogil:
        self.nodes[x].extra = self._tours.link(x, self.nodes[x].successor)

    cdef void on_successor_lost(self, uint32_t x, bint is_cut) noexcept nogil:
        if is_cut:
            self._tours.cut(self.nodes[x].extra)
