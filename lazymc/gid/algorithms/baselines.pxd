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
    # In a graph whose unknown classes are its components: makes `x` dead if all its edges lead
    # to dead classes, and so on backwards.
    cdef int propagate_dead(self, uint32_t x) except -1 nogil
