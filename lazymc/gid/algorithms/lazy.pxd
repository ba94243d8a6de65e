from libc.stdint cimport uint32_t

from lazymc.gid.algorithms.forest cimport ForestGraph
from lazymc.native.buffer cimport Stack


cdef class LazyGraph(ForestGraph):
    # The jump lists, without their first jump, which is the successor. A node's `small` is the
    # length of its list, and `extra` the place of its block, whose first word is its room.
    cdef Stack _blocks
    cdef uint32_t _free_blocks[33]  # by room
    cdef Stack _visited
