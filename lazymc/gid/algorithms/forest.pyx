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

from lazymc.gid.algorithms.digraph cimport (
    PENDING, Edge, Node, find, free_edge, next_back, pop_reserve,
)
from lazymc.gid.algorithms.sweep cimport sweep
from lazymc.gid.core cimport DEAD, LIVE, OPEN, UNKNOWN
from lazymc.native.buffer cimport items, pop, push, release


cdef class ForestGraph(Digraph):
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

    cdef int on_link(self, uint32_t edge) except -1 nogil:
        return 0

    cdef void on_cut(self, uint32_t edge) noexcept nogil:
        pass

    cdef void on_successor_lost(self, uint32_t x) noexcept nogil:
        pass


cdef inline int find_successor(ForestGraph graph, uint32_t y) except -1 nogil:
    """Finds a successor for the pending class `y`, or else finds it accepting or dead."""
    cdef Node* nodes = graph.nodes
    cdef Edge* edges = graph.edges
    cdef uint32_t edge, z
    while nodes[y].reserve:
        edge = pop_reserve(&nodes[y], edges)
        z = find(nodes, edges[edge].target)
        if nodes[z].status == DEAD:
            free_edge(graph, edge)
            continue
        if z != y:
            if nodes[z].status != UNKNOWN or not graph.check_cycle(y, z):
                nodes[y].status = UNKNOWN
                nodes[y].link = z
                nodes[y].successor_edge = edge
                nodes[z].is_successor = True
                return graph.on_link(edge)
            y = merge_cycle(graph, y, z)
        if graph.marks is not None and graph.absorb(y, edges[edge].marks + 1):
            return 0
    if nodes[y].gathered and graph.refine(y):
        return 0
    return on_dead(graph, y)


cdef int64_t merge_cycle(ForestGraph graph, uint32_t y, uint32_t z) except -1 nogil:
    """Merges the path from `z` to its root `y` into one pending class."""
    cdef Node* nodes = graph.nodes
    cdef uint32_t following, merged = z, gathered = nodes[y].gathered
    while z != y:
        following = find(nodes, graph.edges[nodes[z].successor_edge].target)
        if graph.marks is not None:
            gathered = graph.gather(gathered, nodes[z].gathered)
            gathered = graph.gather(gathered, graph.edges[nodes[z].successor_edge].marks + 1)
        graph.on_successor_lost(z)
        if z != merged:
            merged = graph.merge(z, merged)
        z = following
    # The edges nearest the root come first, so the guided order stays depth-first.
    merged = graph.merge(y, merged)
    nodes[merged].status = PENDING
    nodes[merged].gathered = gathered
    nodes[merged].is_successor = True
    return merged


cdef inline int on_dead(ForestGraph graph, uint32_t y) except -1 nogil:
    """Marks `y` dead; the classes whose successor it was become pending."""
    cdef Node* nodes = graph.nodes
    cdef Edge* edges = graph.edges
    cdef uint32_t x, edge, following = next_back(&nodes[y], edges, 0)
    graph.make_dead(y)
    while following:
        edge = following
        following = next_back(&nodes[y], edges, edge)
        if edges[edge].next_reserve:
            continue  # it is freed when it leaves the reserve
        x = find(nodes, edges[edge].source)
        if x != y:
            # Out of reserve and not inside the class, it can only be a successor edge.
            graph.on_cut(edge)
            if nodes[x].status == UNKNOWN:
                graph.on_successor_lost(x)
                nodes[x].status = PENDING
                push(&graph.pending, x)
        free_edge(graph, edge)
    return 0
