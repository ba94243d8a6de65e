from libc.stdint cimport uint32_t

from lazymc.gid.core cimport Graph
from lazymc.native.buffer cimport Buffer, Stack


cdef struct Class:
    uint32_t first_member
    uint32_t first_edge
    uint32_t entry_marks  # on the successor edge that leads here from the class below
    uint32_t gathered


cdef struct ReserveEdge:
    uint32_t target
    uint32_t marks


cdef class PathGraph(Graph):
    # Raises NotGuided, before any change, for an update that would need a second path.
    cdef Buffer _cells
    cdef Stack _members
    cdef Buffer _classes
    cdef size_t _depth
    cdef size_t _floor  # the classes below it have become live
    cdef Buffer _edges
    cdef size_t _edge_count
    cdef size_t _first_new_edge
    cdef size_t _high_water
    cdef uint32_t _root
    cdef bint _root_has_edges
