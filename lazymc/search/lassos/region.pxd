cimport cython
from libc.stdint cimport uint32_t

from lazymc.gid.core cimport Graph
from lazymc.native.buffer cimport Buffer, Stack
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.tables cimport Product


cdef enum:
    CUT = 1 << 30  # on an edge's target: no accepting cycle uses this edge


@cython.final
cdef class Region:
    cdef Product product
    cdef Expander expander
    # A *node* is an index into `members`.
    cdef Stack members
    cdef Buffer nodes  # for each product state, 1 + its node, or 0
    cdef Stack first_edge  # for each node, and one past the last
    cdef Stack targets
    cdef Stack marks
    cdef readonly long flagged  # the first node that has a watched flag, or -1

    # Refills the region with the subgraph that these states induce.
    cdef int fill_with(self, const uint32_t* states, size_t count) except -1 nogil
    cdef int clear(self) except -1 nogil
    cdef int add_member(self, uint32_t state) except -1 nogil
    cdef int connect(self, Graph graph, size_t unexplored, size_t most) except -1 nogil
