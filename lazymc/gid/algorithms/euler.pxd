from libc.stdint cimport uint32_t

from lazymc.native.buffer cimport Buffer


cdef struct Visit:
    # A node of an AVL tree; all zero when it is alone. Node 0 stands for no node.
    uint32_t child[2]
    uint32_t parent
    uint32_t levels_below


cdef class EulerForest:
    # An undirected forest on the vertices below what was reserved, at first without edges.
    cdef Buffer _visits
    cdef uint32_t _edges_made
    cdef uint32_t _free_edge  # one more than its handle

    cdef int reserve(self, size_t vertices) except -1 nogil
    # Joins two different trees, and returns the handle of the new edge.
    cdef uint32_t link(self, uint32_t u, uint32_t v) noexcept nogil
    cdef void cut(self, uint32_t edge) noexcept nogil
    cdef bint connected(self, uint32_t u, uint32_t v) noexcept nogil
