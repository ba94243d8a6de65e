from libc.stdint cimport uint32_t

from lazymc.gid.algorithms.baselines cimport Baseline
from lazymc.native.buffer cimport Buffer, Stack


cdef struct Level:
    uint32_t level
    # The list of the edges that come in from the same level.
    uint32_t first
    uint32_t last


cdef class BfgtGraph(Baseline):
    cdef Buffer _levels  # by state
    cdef Buffer _next_in  # by edge
    cdef size_t _inserted
    cdef Stack _withheld
    cdef Stack _calls
