"""The edges of the baselines, which search forwards and backwards over all of them.

Each class has its edges out and in as circular lists, so that a merge takes constant time. An edge
keeps its original ends, and one record serves both lists.
"""

from libc.stdint cimport UINT32_MAX

from lazymc.gid.algorithms.union_find cimport find, swap, unite
from lazymc.gid.core cimport DEAD, LIVE, OPEN
from lazymc.native.buffer cimport Stack, push, release, reserve


cdef class Digraph(UnionFind):
    def __dealloc__(self):
        release(&self._edges)

    cdef int add_edges(
        self, uint32_t source, const uint32_t* targets, const uint32_t* marks, size_t count
    ) except -1 nogil:
        cdef Node* nodes = self.nodes
        cdef uint32_t y
        cdef size_t i
        if nodes[source].status != OPEN:
            return 0
        if self._last_edge + count >= UINT32_MAX:
            raise MemoryError("more than 2**32 edges")
        reserve(&self._edges, (self._last_edge + count + 1) * sizeof(Edge))
        self.edges = <Edge*> self._edges.data
        for i in range(count):
            y = find(nodes, targets[i])
            if nodes[y].status == LIVE:
                return self.make_live(source)
            if y != source and nodes[y].status != DEAD:
                store_edge(self, source, targets[i], &nodes[y])
        return 0

    cdef int list_sources(self, uint32_t x, Stack* sources) except -1 nogil:
        cdef uint32_t edge = next_back(&self.nodes[x], self.edges, 0)
        while edge:
            push(sources, self.edges[edge].source)
            edge = next_back(&self.nodes[x], self.edges, edge)
        return 0

    cdef uint32_t merge(self, uint32_t x, uint32_t y) noexcept nogil:
        cdef Node* a = &self.nodes[x]
        cdef Node* b = &self.nodes[y]
        if a.reserve and b.reserve:
            swap(&self.edges[a.reserve].next_reserve, &self.edges[b.reserve].next_reserve)
        if a.back and b.back:
            swap(&self.edges[a.back].next_back, &self.edges[b.back].next_back)
        a.back = b.back = b.back if b.back else a.back
        return unite(self.nodes, x, y)


cdef inline void store_edge(
    Digraph graph, uint32_t source, uint32_t target, Node* into
) noexcept nogil:
    cdef Edge* edges = graph.edges
    cdef Node* out_of = &graph.nodes[source]
    # Most edges lead into one large class, and a second one from the same state adds nothing.
    if into.back and edges[into.back].source == source:
        return
    graph._last_edge += 1
    cdef uint32_t edge = graph._last_edge
    edges[edge] = Edge(source, target, edge, edge)
    if out_of.reserve:
        swap(&edges[edge].next_reserve, &edges[out_of.reserve].next_reserve)
    if into.back:
        swap(&edges[edge].next_back, &edges[into.back].next_back)
    out_of.reserve = into.back = edge
