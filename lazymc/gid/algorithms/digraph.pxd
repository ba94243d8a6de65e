from libc.stdint cimport uint8_t, uint32_t

from lazymc.gid.core cimport Graph
from lazymc.native.buffer cimport Buffer, Stack


# Besides the four statuses, a node can be:
cdef enum:
    PENDING = 4  # closed, and in the middle of an update without a successor
    MERGED = 5  # not canonical


cdef struct Node:
    # All zero for a new state. Only `ring`, `link` and `status` count once it is merged.
    uint32_t link  # if merged, the parent in the union-find; else a state nearer the root
    uint32_t ring  # the next member of the class, xor this state
    uint32_t reserve  # the last edge of a circular list; 0 if it is empty
    uint32_t back  # likewise
    uint32_t successor_edge
    uint32_t gathered
    uint32_t extra  # this and `small` belong to the algorithm
    uint8_t small
    uint8_t rank
    uint8_t status
    uint8_t is_successor  # whether it has ever been one


cdef struct Edge:
    uint32_t source
    uint32_t target
    uint32_t marks
    uint32_t next_reserve  # 0 once it has left the reserve list
    uint32_t next_back


cdef class Digraph(Graph):
    cdef Node* nodes
    cdef Edge* edges
    cdef size_t states
    cdef size_t edges_added
    # Classes that have lost an edge to a dead class and need another look.
    cdef Stack pending

    cdef Buffer _nodes
    cdef Buffer _edges
    cdef size_t _last_edge
    cdef uint32_t _free_edge
    cdef Stack _work
    cdef Stack _members

    # Unites two classes and returns the canonical state. The reserve edges of `x` come first.
    cdef uint32_t merge(self, uint32_t x, uint32_t y) noexcept nogil
    # Marks a class and all that reach it.
    cdef int make_live(self, uint32_t x) except -1 nogil
    # Marks one class, without regard to its edges.
    cdef int make_dead(self, uint32_t x) except -1 nogil
    # Adds marks to a class, and makes it terminal if they suffice. Returns whether they did.
    cdef int absorb(self, uint32_t x, uint32_t gathered) except -1 nogil
    # Makes a class terminal if the refiner finds an accepting cycle in it. Returns whether it did.
    cdef int refine(self, uint32_t x) except -1 nogil
    cdef int list_members(self, uint32_t x, Stack* members) except -1 nogil


cdef inline uint32_t find(Node* nodes, uint32_t state) noexcept nogil:
    cdef uint32_t parent
    while nodes[state].status == MERGED:
        parent = nodes[state].link
        if nodes[parent].status != MERGED:
            return parent
        nodes[state].link = nodes[parent].link
        state = nodes[parent].link
    return state


cdef inline uint32_t pop_reserve(Node* node, Edge* edges) noexcept nogil:
    cdef uint32_t first = edges[node.reserve].next_reserve
    if first == node.reserve:
        node.reserve = 0
    else:
        edges[node.reserve].next_reserve = edges[first].next_reserve
    edges[first].next_reserve = 0
    return first


# To walk a list, start from edge 0; it is over when edge 0 comes again.
cdef inline uint32_t next_reserve(Node* node, Edge* edges, uint32_t edge) noexcept nogil:
    return 0 if edge == node.reserve else edges[edge if edge else node.reserve].next_reserve


cdef inline uint32_t next_back(Node* node, Edge* edges, uint32_t edge) noexcept nogil:
    return 0 if edge == node.back else edges[edge if edge else node.back].next_back


cdef inline void free_edge(Digraph graph, uint32_t edge) noexcept nogil:
    # For an edge that is on neither list any more.
    graph.edges[edge].next_back = graph._free_edge
    graph._free_edge = edge
