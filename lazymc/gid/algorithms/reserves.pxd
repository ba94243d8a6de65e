from libc.stdint cimport uint32_t

from lazymc.gid.algorithms.union_find cimport Node, UnionFind, swap, unite
from lazymc.native.buffer cimport Buffer, Stack, items


# A *group* holds the edges of one update, in reverse. It is two words, and then each edge's target,
# followed by its marks if the graph has any.
cdef enum:
    NEXT = 0  # the next group of the class
    SIZE = 1  # the words of the edges that are still in reserve
    HEADER = 2


cdef struct BackEdge:
    uint32_t source
    uint32_t next


cdef struct Marks:
    uint32_t gathered
    uint32_t of_successor_edge


cdef class Reserves(UnionFind):
    cdef Stack groups
    cdef size_t edge_words
    cdef size_t edges_added
    cdef Buffer back_edges
    cdef uint32_t last_back_edge, free_back_edge
    cdef bint has_all_back_edges  # otherwise only those of the successor edges
    cdef Buffer _marks  # by state, if the graph has any
    cdef Stack _members

    # Adds marks to a class, and makes it terminal if they suffice. Returns whether they did.
    cdef int absorb(self, uint32_t x, uint32_t gathered) except -1 nogil
    # Makes a class terminal if the refiner finds an accepting cycle in it. Returns whether it did.
    cdef int refine(self, uint32_t x) except -1 nogil
    cdef uint32_t new_back_edge(self) except 0 nogil


cdef inline Marks* marks_of(Reserves graph, uint32_t x) noexcept nogil:
    return <Marks*> graph._marks.data + x


cdef inline BackEdge* back_edge(Reserves graph, uint32_t edge) noexcept nogil:
    return <BackEdge*> graph.back_edges.data + edge


cdef inline uint32_t* group_at(Reserves graph, uint32_t group) noexcept nogil:
    return items(&graph.groups) + group


# To walk the groups of a class, start from group 0; it is over when group 0 comes again.
cdef inline uint32_t next_group(Reserves graph, Node* node, uint32_t group) noexcept nogil:
    return 0 if group == node.reserve else group_at(graph, group if group else node.reserve)[NEXT]


cdef inline const uint32_t* pop_reserve(Reserves graph, Node* node) noexcept nogil:
    """The class's first reserve edge. If it is the newest of all, its memory is used again, so
    it is valid only until edges are added."""
    cdef uint32_t* last = group_at(graph, node.reserve)
    cdef uint32_t first = last[NEXT]
    cdef uint32_t* group = group_at(graph, first)
    cdef bint is_newest = first + HEADER + group[SIZE] == graph.groups.size
    group[SIZE] -= graph.edge_words
    if is_newest:
        graph.groups.size -= graph.edge_words + (0 if group[SIZE] else HEADER)
    if not group[SIZE]:
        last[NEXT] = group[NEXT]
        node.reserve = 0 if first == node.reserve else node.reserve
    return group + HEADER + group[SIZE]


cdef inline int add_back_edge(Reserves graph, uint32_t source, Node* into) except -1 nogil:
    cdef uint32_t edge = graph.free_back_edge
    if edge:
        graph.free_back_edge = back_edge(graph, edge).next
    elif (graph.last_back_edge + <size_t> 2) * sizeof(BackEdge) < graph.back_edges.capacity:
        graph.last_back_edge = edge = graph.last_back_edge + 1
    else:
        edge = graph.new_back_edge()
    back_edge(graph, edge)[0] = BackEdge(source, into.back)
    into.back = edge
    return 0


cdef inline uint32_t merge(Reserves graph, uint32_t x, uint32_t y) noexcept nogil:
    """Unites two classes and returns the canonical state. The reserve edges of `x` come first."""
    cdef Node* a = &graph.nodes[x]
    cdef Node* b = &graph.nodes[y]
    if a.reserve and b.reserve:
        swap(group_at(graph, a.reserve) + <size_t> NEXT, group_at(graph, b.reserve) + <size_t> NEXT)
    return unite(graph.nodes, x, y)
