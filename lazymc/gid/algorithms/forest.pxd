from libc.stdint cimport uint32_t

from lazymc.gid.algorithms.reserves cimport Reserves
from lazymc.native.buffer cimport Stack


cdef class ForestGraph(Reserves):
    # States on the way from the state that `root` was last asked about to its root, in order.
    cdef Stack _spine
    cdef size_t _swept_at

    # The cycle test: whether the root of the class `z` is the pending class `y`, with z != y.
    cdef int check_cycle(self, uint32_t y, uint32_t z) except -1 nogil
    # A state nearer to the root than the unknown class `x`.
    cdef uint32_t ascend(self, uint32_t x) except? 0 nogil

    # What a cycle test is told about the successor edge of `x`. It is cut when its target dies,
    # and not when it is merged into a class.
    cdef void on_link(self, uint32_t x) noexcept nogil
    cdef void on_successor_lost(self, uint32_t x, bint is_cut) noexcept nogil
