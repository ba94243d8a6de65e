from libc.stdint cimport uint8_t, uint32_t

from lazymc.gid.core cimport Graph
from lazymc.native.buffer cimport Buffer, Stack, push
from lazymc.native.platform cimport prefetch as prefetch_line


# Besides the four statuses, a node can be:
cdef enum:
    PENDING = 4  # closed, and in the middle of an update without a successor
    MERGED = 5  # not canonical


cdef struct Node:
    # All zero for a new state. Only `ring`, `link`, `back` and `status` count once it is merged.
    uint32_t link  # if merged, the parent in the union-find; else a state nearer the root
    uint32_t ring  # the next member of the class, xor this state
    uint32_t reserve  # the last item of a circular list of the edges from the class, or 0
    uint32_t back  # a list of edges into it; a subclass says which
    uint32_t successor  # the target of its successor edge
    uint32_t extra  # this and `small` belong to the algorithm
    uint8_t small
    uint8_t rank
    uint8_t status
    uint8_t is_successor  # whether it has ever been one


cdef class UnionFind(Graph):
    cdef Node* nodes
    cdef size_t states
    # For the benchmarks: the edges and jumps that `lazy` and `bfgt` have followed.
    cdef readonly size_t visits
    cdef Buffer _nodes
    # Classes that have lost an edge to a dead class and need another look.
    cdef Stack pending
    cdef Stack _work

    # Marks a class and all that reach it.
    cdef int make_live(self, uint32_t x) except -1 nogil
    # Pushes the source of each edge into the class; some may be merged or live.
    cdef int list_sources(self, uint32_t x, Stack* sources) except -1 nogil
    cdef int list_members(self, uint32_t x, Stack* members) except -1 nogil
    # Marks one class, without regard to its edges.
    cdef int make_dead(self, uint32_t x) except -1 nogil


cdef inline uint32_t find(Node* nodes, uint32_t state) noexcept nogil:
    cdef uint32_t parent
    while nodes[state].status == MERGED:
        parent = nodes[state].link
        if nodes[parent].status != MERGED:
            return parent
        nodes[state].link = nodes[parent].link
        state = nodes[parent].link
    return state


cdef inline void prefetch_node(Node* node) noexcept nogil:
    prefetch_line(&node.link)
    prefetch_line(&node.status)


cdef inline int count_dead(UnionFind graph, uint32_t member) except -1 nogil:
    graph.dead_states += 1
    return push(&graph.became_dead, member) if graph.recording else 0


cdef inline void swap(uint32_t* a, uint32_t* b) noexcept nogil:
    """Given the pointers to the next item of two circular lists, it joins them."""
    a[0], b[0] = b[0], a[0]


cdef inline uint32_t unite(Node* nodes, uint32_t x, uint32_t y) noexcept nogil:
    """Returns the canonical state. The reserve lists of the two must have been joined."""
    cdef Node* a = &nodes[x]
    cdef Node* b = &nodes[y]
    a.reserve = b.reserve = b.reserve if b.reserve else a.reserve
    a.ring, b.ring = b.ring ^ x ^ y, a.ring ^ x ^ y
    if a.rank < b.rank:
        a, b, x = b, a, y
    a.rank += a.rank == b.rank
    b.status = MERGED
    b.link = x
    return x
