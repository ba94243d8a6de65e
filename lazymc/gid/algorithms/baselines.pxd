from libc.stdint cimport uint32_t

from lazymc.gid.algorithms.digraph cimport Digraph
from lazymc.native.buffer cimport Stack


cdef class Baseline(Digraph):
    # A reserve list holds all the edges from a class. A node's `extra` is the stamp of the last
    # search that visited it.
    cdef uint32_t _stamp
    cdef Stack visited

    cdef uint32_t new_stamp(self) except 0 nogil
    # Lists in `visited` the unknown classes that `x` reaches, and stamps them. Returns one more
    # than an open state that it reaches, or 0.
    cdef uint32_t search_forward(self, uint32_t x) except? 0 nogil
    # In a graph whose unknown classes are its components: buries `x` if it has no edge to a class
    # that is not dead, and so on backwards.
    cdef int bury_if_stuck(self, uint32_t x) except -1 nogil


cdef class NaiveGraph(Baseline):
    pass


cdef class SimpleGraph(Baseline):
    pass
