"""The primitives under every algorithm that takes updates in any order.

A union-find over states (Tarjan 1975), with the reserve edges and the back edges of each class in
circular lists, so that a merge takes constant time. An edge keeps its original ends, and one
record serves both lists. Live states are found here, as in `OnEdge` and `OnTerminal` of
Algorithm 1; a subclass finds the dead ones in `close`.
"""

from libc.stdint cimport UINT32_MAX

from lazymc.gid.core cimport DEAD, LIVE, OPEN, UNKNOWN
from lazymc.native.buffer cimport items, pop, push, release, reserve as make_room
from lazymc.native.platform cimport prefetch as prefetch_line


cdef class Digraph(Graph):
    def __dealloc__(self):
        release(&self._nodes)
        release(&self._edges)
        release(&self._work.buffer)
        release(&self._members.buffer)
        release(&self.pending.buffer)

    cdef int reserve(self, size_t states) except -1 nogil:
        make_room(&self._nodes, states * sizeof(Node))
        self.nodes = <Node*> self._nodes.data
        self.states = max(self.states, states)
        return 0

    cdef int add_edges(
        self, uint32_t source, const uint32_t* targets, const uint32_t* marks, size_t count
    ) except -1 nogil:
        cdef Node* nodes = self.nodes
        cdef uint32_t y, label = 0
        cdef size_t i
        if nodes[source].status != OPEN:
            return 0
        if self._last_edge + count >= UINT32_MAX:
            raise MemoryError("more than 2**32 edges")
        make_room(&self._edges, (self._last_edge + count + 1) * sizeof(Edge))
        self.edges = <Edge*> self._edges.data
        for i in range(count):
            y = find(nodes, targets[i])
            if self.marks is not None:
                label = marks[i]
            if nodes[y].status == LIVE:
                return self.make_live(source)
            if y == source:
                if self.absorb(source, label + 1):
                    return 0
            elif nodes[y].status != DEAD:
                store_edge(self, source, targets[i], label, &nodes[y])
        self.edges_added += count
        return 0

    cdef int mark_terminal(self, uint32_t state) except -1 nogil:
        return self.make_live(find(self.nodes, state))

    cdef int status(self, uint32_t state) noexcept nogil:
        cdef int status = self.nodes[find(self.nodes, state)].status
        return UNKNOWN if status == PENDING else status

    cdef void prefetch(self, const uint32_t* states, size_t count) noexcept nogil:
        cdef size_t i
        for i in range(count):
            prefetch_line(self.nodes + states[i])

    cdef uint32_t merge(self, uint32_t x, uint32_t y) noexcept nogil:
        cdef Node* a = &self.nodes[x]
        cdef Node* b = &self.nodes[y]
        cdef Edge* edges = self.edges
        if a.reserve and b.reserve:
            swap(&edges[a.reserve].next_reserve, &edges[b.reserve].next_reserve)
        if a.back and b.back:
            swap(&edges[a.back].next_back, &edges[b.back].next_back)
        a.reserve = b.reserve = b.reserve if b.reserve else a.reserve
        a.back = b.back = b.back if b.back else a.back
        a.ring, b.ring = b.ring ^ x ^ y, a.ring ^ x ^ y
        if a.rank < b.rank:
            a, b, x = b, a, y
        a.rank += a.rank == b.rank
        b.status = MERGED
        b.link = x
        return x

    cdef int make_live(self, uint32_t x) except -1 nogil:
        cdef Node* nodes = self.nodes
        cdef uint32_t edge, y
        if nodes[x].status == LIVE:
            return 0
        nodes[x].status = LIVE
        push(&self._work, x)
        while self._work.size:
            y = pop(&self._work)
            if self.recording:
                self.list_members(y, &self.became_live)
            edge = next_back(&nodes[y], self.edges, 0)
            while edge:
                x = find(nodes, self.edges[edge].source)
                if nodes[x].status != LIVE:
                    nodes[x].status = LIVE
                    push(&self._work, x)
                edge = next_back(&nodes[y], self.edges, edge)
        return 0

    cdef int make_dead(self, uint32_t x) except -1 nogil:
        cdef uint32_t member = x
        self.nodes[x].status = DEAD
        self.dead_classes += 1
        while True:
            self.dead_states += 1
            if self.recording:
                push(&self.became_dead, member)
            member ^= self.nodes[member].ring
            if member == x:
                return 0

    cdef int absorb(self, uint32_t x, uint32_t gathered) except -1 nogil:
        if self.marks is None:
            return False
        self.nodes[x].gathered = self.gather(self.nodes[x].gathered, gathered)
        if not self.marks.accepts(self.nodes[x].gathered - 1):
            return False
        self._members.size = 0
        self.list_members(x, &self._members)
        return accept(self, x)

    cdef int refine(self, uint32_t x) except -1 nogil:
        if not self.needs_refining(self.nodes[x].gathered):
            return False
        self._members.size = 0
        self.list_members(x, &self._members)
        if not self.refiner.has_accepting_cycle(items(&self._members), self._members.size):
            return False
        return accept(self, x)

    cdef int list_members(self, uint32_t x, Stack* members) except -1 nogil:
        cdef uint32_t member = x
        while True:
            push(members, member)
            member ^= self.nodes[member].ring
            if member == x:
                return 0


cdef inline void swap(uint32_t* a, uint32_t* b) noexcept nogil:
    a[0], b[0] = b[0], a[0]


cdef int accept(Digraph graph, uint32_t x) except -1 nogil:
    graph.note_accepted(items(&graph._members), graph._members.size)
    graph.make_live(x)
    return True


cdef inline void store_edge(
    Digraph graph, uint32_t source, uint32_t target, uint32_t marks, Node* into
) noexcept nogil:
    cdef Edge* edges = graph.edges
    cdef Node* out_of = &graph.nodes[source]
    cdef uint32_t edge = graph._free_edge
    # Most edges lead into one large class, and a second one from the same state adds nothing.
    if into.back and edges[into.back].source == source and edges[into.back].marks == marks:
        return
    if edge:
        graph._free_edge = edges[edge].next_back
    else:
        graph._last_edge += 1
        edge = graph._last_edge
    edges[edge] = Edge(source, target, marks, edge, edge)
    if out_of.reserve:
        swap(&edges[edge].next_reserve, &edges[out_of.reserve].next_reserve)
    if into.back:
        swap(&edges[edge].next_back, &edges[into.back].next_back)
    out_of.reserve = into.back = edge
