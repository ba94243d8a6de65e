"""Algorithm 1 of Stanford and Veanes (CAV 2023), the core of `first-cut`, `lazy` and `log`.

One path to an open state proves that a state is not dead. So each unknown class keeps one
successor edge, and its other edges wait in reserve until that successor dies. The three algorithms
differ only in the cycle test; the one here is the first cut, which walks to the root.

Invariants:
- The members of a class reach each other, and are all closed if there are several.
- The successor edges form a forest on the unknown, pending and open classes; the roots are the
  pending and open ones. Between updates no class is pending.
- Each edge is in reserve, a successor edge, inside a class, from a live state or to a dead one.
"""

from libc.stdint cimport int64_t

from lazymc.gid.algorithms.reserves cimport (
    BackEdge, add_back_edge, back_edge, marks_of, merge, pop_reserve,
)
from lazymc.gid.algorithms.sweep cimport sweep
from lazymc.gid.algorithms.union_find cimport PENDING, Node, count_dead, find, prefetch_node
from lazymc.gid.core cimport DEAD, LIVE, OPEN, UNKNOWN
from lazymc.native.buffer cimport items, pop, push, release
from lazymc.native.platform cimport prefetch

cdef enum:
    LISTS_AT_ONCE = 64


cdef class ForestGraph(Reserves):
    def __dealloc__(self):
        release(&self._spine.buffer)

    cdef int close(self, uint32_t state) except -1 nogil:
        if self.nodes[state].status != OPEN:
            return 0
        self.nodes[state].status = PENDING
        while True:
            if self.nodes[state].status == PENDING:
                find_successor(self, state)
            if not self.pending.size:
                break
            state = pop(&self.pending)
        if self.marks is not None and self.edges_added > 2 * self._swept_at:
            self._swept_at = self.edges_added
            sweep(self)
        return 0

    cdef int64_t root(self, uint32_t state) except -2 nogil:
        cdef Node* nodes = self.nodes
        cdef Stack* spine = &self._spine
        cdef uint32_t x = find(nodes, state)
        if nodes[x].status == LIVE or nodes[x].status == DEAD:
            return -1
        if not spine.size or items(spine)[0] != state:
            spine.size = 0
            push(spine, state)
        # A state leaves the path only by dying, and then so have all beyond it.
        x = find(nodes, items(spine)[spine.size - 1])
        while nodes[x].status == DEAD:
            spine.size -= 1
            x = find(nodes, items(spine)[spine.size - 1])
        while nodes[x].status == UNKNOWN:
            x = find(nodes, self.ascend(x))
            push(spine, x)
        return x

    cdef int check_cycle(self, uint32_t y, uint32_t z) except -1 nogil:
        cdef Node* nodes = self.nodes
        while nodes[z].status == UNKNOWN:
            z = find(nodes, nodes[z].link)
        return y == z

    cdef uint32_t ascend(self, uint32_t x) except? 0 nogil:
        return self.nodes[x].link

    cdef void on_link(self, uint32_t x) noexcept nogil:
        pass

    cdef void on_successor_lost(self, uint32_t x, bint is_cut) noexcept nogil:
        pass


cdef inline int find_successor(ForestGraph graph, uint32_t y) except -1 nogil:
    """Finds a successor for the pending class `y`, or else finds it accepting or dead."""
    cdef Node* nodes = graph.nodes
    cdef bint has_marks = graph.marks is not None
    cdef const uint32_t* edge
    cdef uint32_t z
    while nodes[y].reserve:
        edge = pop_reserve(graph, &nodes[y])
        graph.visits += 1
        z = find(nodes, edge[0])
        if nodes[z].status == DEAD:
            continue
        if z != y:
            if nodes[z].status != UNKNOWN or not graph.check_cycle(y, z):
                if has_marks:
                    marks_of(graph, y).of_successor_edge = edge[1]
                return link(graph, y, z)
            y = merge_cycle(graph, y, z)
        if has_marks and graph.absorb(y, edge[1] + 1):
            return 0
    if has_marks and graph.refine(y):
        return 0
    return on_dead(graph, y)


cdef inline int link(ForestGraph graph, uint32_t y, uint32_t z) except -1 nogil:
    cdef Node* node = &graph.nodes[y]
    node.status = UNKNOWN
    node.link = node.successor = z
    graph.nodes[z].is_successor = True
    graph.on_link(y)
    return 0 if graph.has_all_back_edges else add_back_edge(graph, y, &graph.nodes[z])


cdef int64_t merge_cycle(ForestGraph graph, uint32_t y, uint32_t z) except -1 nogil:
    """Merges the path from `z` to its root `y` into one pending class."""
    cdef Node* nodes = graph.nodes
    cdef bint has_marks = graph.marks is not None
    cdef uint32_t following, merged = z, gathered = marks_of(graph, y).gathered if has_marks else 0
    while z != y:
        following = find(nodes, nodes[z].successor)
        graph.visits += 1
        if has_marks:
            gathered = graph.gather(gathered, marks_of(graph, z).gathered)
            gathered = graph.gather(gathered, marks_of(graph, z).of_successor_edge + 1)
        graph.on_successor_lost(z, False)
        if z != merged:
            merged = merge(graph, z, merged)
        z = following
    # The edges nearest the root come first, so the guided order stays depth-first.
    merged = merge(graph, y, merged)
    nodes[merged].status = PENDING
    nodes[merged].is_successor = True
    if has_marks:
        marks_of(graph, merged).gathered = gathered
    return merged


cdef int on_dead(ForestGraph graph, uint32_t y) except -1 nogil:
    """Marks `y` dead, and with it the next pending classes that turn out dead without a cycle
    test. The classes whose successor has died become pending."""
    cdef Node* nodes = graph.nodes
    cdef uint32_t[LISTS_AT_ONCE] lists
    cdef size_t count = 0
    cdef uint32_t member
    while True:
        nodes[y].status, member = DEAD, y
        graph.dead_classes += 1
        while True:
            count_dead(graph, member)
            lists[count] = nodes[member].back
            prefetch(back_edge(graph, lists[count]))
            count += lists[count] != 0
            if count == LISTS_AT_ONCE:
                follow_back_edges(graph, lists, count)
                count = 0
            member ^= nodes[member].ring
            if member == y:
                break
        if not graph.pending.size:
            follow_back_edges(graph, lists, count)
            count = 0
        if not graph.pending.size or not next_must_die(graph):
            return follow_back_edges(graph, lists, count)
        y = pop(&graph.pending)


cdef inline bint next_must_die(ForestGraph graph) noexcept nogil:
    """Whether the next pending class has no edge left to try, and no marks to be refined."""
    cdef uint32_t y = items(&graph.pending)[graph.pending.size - 1]
    if graph.marks is not None and marks_of(graph, y).gathered:
        return False
    return graph.nodes[y].status == PENDING and not graph.nodes[y].reserve


cdef inline int follow_back_edges(ForestGraph graph, uint32_t* lists, size_t count) except -1 nogil:
    """Frees these lists, and makes each source pending whose successor is dead. It takes an edge
    from each list in turn, so that the waits for memory overlap."""
    cdef Node* nodes = graph.nodes
    cdef uint32_t[LISTS_AT_ONCE] sources
    cdef uint32_t x, following
    cdef size_t i, unfinished
    cdef BackEdge* edge
    while count:
        unfinished = 0
        for i in range(count):
            edge = back_edge(graph, lists[i])
            sources[i], following = edge.source, edge.next
            prefetch_node(nodes + edge.source)
            prefetch(back_edge(graph, following))
            edge.next, graph.free_back_edge = graph.free_back_edge, lists[i]
            lists[unfinished] = following
            unfinished += following != 0
        graph.visits += count
        for i in range(count):
            x = find(nodes, sources[i])
            if nodes[x].status == UNKNOWN and nodes[find(nodes, nodes[x].successor)].status == DEAD:
                graph.on_successor_lost(x, True)
                nodes[x].status = PENDING
                push(&graph.pending, x)
        count = unfinished
    return 0
