"""The baseline `bfgt`: strongly connected components in O(m^1.5) time in all.

Bender, Fineman, Gilbert and Tarjan, "A New Approach to Incremental Cycle Detection and Related
Problems", the algorithm for sparse graphs. The edges of a state are withheld until it is closed,
as Stanford and Veanes (CAV 2023) describe in section 2.2.

Invariant: no inserted edge leads to a lower level. An edge that would is met by a search backwards
within the source's level, which gives up after sqrt(m) edges, and by raising levels forwards.
"""

from libc.math cimport sqrt
from libc.stdint cimport uint32_t

from lazymc.gid.algorithms.baselines cimport Baseline
from lazymc.gid.algorithms.digraph cimport Digraph, Edge, next_reserve, pop_reserve
from lazymc.gid.algorithms.union_find cimport Node, find
from lazymc.gid.core cimport DEAD, OPEN, UNKNOWN
from lazymc.native.buffer cimport Buffer, Stack, items, pop, push, release, reserve as make_room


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

    def __dealloc__(self):
        release(&self._levels)
        release(&self._next_in)
        release(&self._withheld.buffer)
        release(&self._calls.buffer)

    cdef int reserve(self, size_t states) except -1 nogil:
        make_room(&self._levels, states * sizeof(Level))
        return Digraph.reserve(self, states)

    cdef int close(self, uint32_t state) except -1 nogil:
        cdef Node* node = &self.nodes[state]
        cdef size_t i
        if node.status != OPEN:
            return 0
        node.status = UNKNOWN
        make_room(&self._next_in, (self._last_edge + 1) * sizeof(uint32_t))
        self._withheld.size = 0
        while node.reserve:
            push(&self._withheld, pop_reserve(node, self.edges))
        self.visits += self._withheld.size
        for i in range(self._withheld.size):
            insert(self, items(&self._withheld)[i])
        return self.propagate_dead(find(self.nodes, state))


cdef inline Level* level_of(BfgtGraph graph, uint32_t x) noexcept nogil:
    return <Level*> graph._levels.data + x


cdef inline uint32_t* next_in(BfgtGraph graph) noexcept nogil:
    return <uint32_t*> graph._next_in.data


cdef inline void add_in(BfgtGraph graph, Level* level, uint32_t edge) noexcept nogil:
    next_in(graph)[edge] = level.first
    if not level.first:
        level.last = edge
    level.first = edge


cdef int insert(BfgtGraph graph, uint32_t edge) except -1 nogil:
    cdef Edge* edges = graph.edges
    cdef uint32_t u = find(graph.nodes, edges[edge].source)
    cdef uint32_t z = find(graph.nodes, edges[edge].target)
    if u == z or graph.nodes[z].status == DEAD:
        return 0
    graph._inserted += 1
    if level_of(graph, u).level >= level_of(graph, z).level and reorder(graph, u, z):
        return merge_component(graph, u, z)
    if level_of(graph, u).level == level_of(graph, z).level:
        add_in(graph, level_of(graph, z), edge)
    cdef uint32_t last = graph.nodes[u].reserve
    edges[edge].next_reserve = edges[last].next_reserve if last else edge
    if last:
        edges[last].next_reserve = edge
    graph.nodes[u].reserve = edge
    return 0


cdef int reorder(BfgtGraph graph, uint32_t u, uint32_t z) except -1 nogil:
    """Restores the invariant for an edge from `u` to `z`. Returns whether `z` reaches `u`."""
    cdef uint32_t level = level_of(graph, u).level, behind = graph.new_stamp()
    if not search_level(graph, u, behind):
        level += 1
        behind = graph.new_stamp()
        graph.nodes[u].extra = behind
    elif level_of(graph, z).level == level:
        return graph.nodes[z].extra == behind
    return raise_levels(graph, z, level, behind)


cdef int search_level(BfgtGraph graph, uint32_t u, uint32_t stamp) except -1 nogil:
    """Stamps what reaches `u` within its level. Returns whether it got to the end."""
    cdef Node* nodes = graph.nodes
    cdef size_t budget = <size_t> sqrt(graph._inserted) + 1
    cdef uint32_t x, y, edge, previous
    cdef Level* level
    graph.visited.size = 0
    nodes[u].extra = stamp
    push(&graph.visited, u)
    while graph.visited.size:
        y = pop(&graph.visited)
        level = level_of(graph, y)
        previous, edge = 0, level.first
        while edge:
            x = find(nodes, graph.edges[edge].source)
            graph.visits += 1
            if x == y or nodes[x].status != UNKNOWN:
                drop_in(graph, level, previous, edge)
            else:
                previous = edge
                budget -= 1
                if not budget:
                    return False
                if nodes[x].extra != stamp:
                    nodes[x].extra = stamp
                    push(&graph.visited, x)
            edge = next_in(graph)[edge]
    return True


cdef inline void drop_in(
    BfgtGraph graph, Level* level, uint32_t previous, uint32_t edge
) noexcept nogil:
    if previous:
        next_in(graph)[previous] = next_in(graph)[edge]
    else:
        level.first = next_in(graph)[edge]
    if level.last == edge:
        level.last = previous


cdef int raise_levels(BfgtGraph graph, uint32_t z, uint32_t level, uint32_t behind) except -1 nogil:
    """Lifts all that `z` reaches to `level`. Returns whether it met a class stamped `behind`."""
    cdef Node* nodes = graph.nodes
    cdef uint32_t x, y, edge
    cdef bint cycle = False
    level_of(graph, z)[0] = Level(level, 0, 0)
    graph.visited.size = 0
    push(&graph.visited, z)
    while graph.visited.size:
        x = pop(&graph.visited)
        edge = next_reserve(&nodes[x], graph.edges, 0) if nodes[x].status == UNKNOWN else 0
        while edge:
            y = find(nodes, graph.edges[edge].target)
            graph.visits += 1
            if y != x and nodes[y].status != DEAD:
                cycle |= nodes[y].extra == behind
                if level_of(graph, y).level < level:
                    level_of(graph, y)[0] = Level(level, 0, 0)
                    push(&graph.visited, y)
                if level_of(graph, y).level == level:
                    add_in(graph, level_of(graph, y), edge)
            edge = next_reserve(&nodes[x], graph.edges, edge)
    return cycle


cdef int merge_component(BfgtGraph graph, uint32_t u, uint32_t z) except -1 nogil:
    """Merges the paths from `z` to `u`, which lie in one level, by a depth-first search back."""
    cdef Node* nodes = graph.nodes
    cdef uint32_t x, y = u, edge = level_of(graph, u).first
    cdef uint32_t seen = graph.new_stamp(), inside = graph.new_stamp()
    graph.visited.size = 0
    nodes[u].extra = seen
    nodes[z].extra = inside
    while edge or graph._calls.size:
        if not edge:
            # Back in the caller, whose edge is looked at again now that its source is judged.
            edge = pop(&graph._calls)
            y = pop(&graph._calls)
        x = find(nodes, graph.edges[edge].source)
        graph.visits += 1
        if nodes[x].extra < seen:
            nodes[x].extra = seen
            push(&graph._calls, y)
            push(&graph._calls, edge)
            y, edge = x, level_of(graph, x).first
            continue
        if nodes[x].extra == inside and nodes[y].extra != inside:
            nodes[y].extra = inside
            push(&graph.visited, y)
        edge = next_in(graph)[edge]
    while graph.visited.size:
        z = merge_in_level(graph, z, pop(&graph.visited))
    return 0


cdef inline uint32_t merge_in_level(BfgtGraph graph, uint32_t x, uint32_t y) noexcept nogil:
    cdef Level both = level_of(graph, x)[0], other = level_of(graph, y)[0]
    if not both.first:
        both = other
    elif other.first:
        next_in(graph)[both.last] = other.first
        both.last = other.last
    x = graph.merge(x, y)
    level_of(graph, x)[0] = both
    return x
