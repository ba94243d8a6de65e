from libc.stdint cimport uint32_t

from lazymc.gid.algorithms.digraph cimport Digraph
from lazymc.native.buffer cimport Stack


cdef class ForestGraph(Digraph):
    # States on the way from the state that `root` was last asked about to its root, in order.
    cdef Stack _spine
    cdef size_t _swept_at

    # The cycle test: whether the root of the class `z` is the pending class `y`, with z != y.
    cdef int check_cycle(self, uint32_t y, uint32_t z) except -1 nogil
    # A state nearer to the root than the unknown class `x`.
    cdef uint32_t ascend(self, uint32_t x) except? 0 nogil

    # What a cycle test is told. An edge that is merged into a class is not cut.
    cdef int on_link(self, uint32_t edge) except -1 nogil
    cdef void on_cut(self, uint32_t edge) noexcept nogil
    cdef void on_successor_lost(self, uint32_t x) noexcept nogil
