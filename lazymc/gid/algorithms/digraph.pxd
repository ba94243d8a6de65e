from libc.stdint cimport uint32_t

from lazymc.gid.algorithms.union_find cimport Node, UnionFind
from lazymc.native.buffer cimport Buffer


cdef struct Edge:
    uint32_t source
    uint32_t target
    uint32_t next_reserve
    uint32_t next_back


cdef class Digraph(UnionFind):
    cdef Edge* edges
    cdef Buffer _edges
    cdef size_t _last_edge

    # Unites two classes and returns the canonical state.
    cdef uint32_t merge(self, uint32_t x, uint32_t y) noexcept nogil


cdef inline uint32_t pop_reserve(Node* node, Edge* edges) noexcept nogil:
    cdef uint32_t first = edges[node.reserve].next_reserve
    if first == node.reserve:
        node.reserve = 0
    else:
        edges[node.reserve].next_reserve = edges[first].next_reserve
    return first


# To walk a list, start from edge 0; it is over when edge 0 comes again.
cdef inline uint32_t next_reserve(Node* node, Edge* edges, uint32_t edge) noexcept nogil:
    return 0 if edge == node.reserve else edges[edge if edge else node.reserve].next_reserve


cdef inline uint32_t next_back(Node* node, Edge* edges, uint32_t edge) noexcept nogil:
    return 0 if edge == node.back else edges[edge if edge else node.back].next_back
