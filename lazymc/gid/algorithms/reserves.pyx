"""The edges of the paper's own algorithms, laid out so that few of them cost a cache miss.

The reserve edges of one update lie side by side, and a class has a circular list of such groups,
so a merge takes constant time. Back edges stay with the member that they were given to. Dead states
need those of the successor edges only. Live states need them all, so the others are made when the
first state becomes live, and from then on.
"""

from libc.stdint cimport UINT32_MAX

from lazymc.gid.algorithms.union_find cimport MERGED, find
from lazymc.gid.core cimport DEAD, LIVE, OPEN
from lazymc.native.buffer cimport push, release, reserve as make_room


cdef class Reserves(UnionFind):
    def __cinit__(self, marks=None):
        self.edge_words = 1 if marks is None else 2
        push(&self.groups, 0)

    def __dealloc__(self):
        release(&self.groups.buffer)
        release(&self.back_edges)
        release(&self._marks)
        release(&self._members.buffer)

    cdef int reserve(self, size_t states) except -1 nogil:
        if self.marks is not None:
            make_room(&self._marks, states * sizeof(Marks))
        return UnionFind.reserve(self, states)

    cdef int add_edges(
        self, uint32_t source, const uint32_t* targets, const uint32_t* marks, size_t count
    ) except -1 nogil:
        cdef Node* nodes = self.nodes
        cdef size_t first = self.groups.size, size = 0, words = self.edge_words
        cdef uint32_t y, label = 0
        cdef uint32_t latest = source, latest_label = 0
        if nodes[source].status != OPEN:
            return 0
        if first + HEADER + count * words >= UINT32_MAX:
            raise MemoryError("more than 2**32 words of edges")
        make_room(&self.groups.buffer, (first + HEADER + count * words) * sizeof(uint32_t))
        cdef uint32_t* edges = group_at(self, first) + <size_t> HEADER
        self.edges_added += count
        while count:
            count -= 1
            y = find(nodes, targets[count])
            label = marks[count] if words == 2 else 0
            if nodes[y].status == LIVE:
                return self.make_live(source)
            if y == source:
                if self.absorb(source, label + 1):
                    return 0
            elif nodes[y].status != DEAD and (y != latest or label != latest_label):
                # Most edges lead into one large class, and a second one adds nothing.
                edges[size] = y
                if words == 2:
                    edges[size + 1] = label
                latest, latest_label = y, label
                size += words
                if self.has_all_back_edges:
                    add_back_edge(self, source, &nodes[y])
        if size:
            append_group(self, &nodes[source], first, size)
        return 0

    cdef int list_sources(self, uint32_t x, Stack* sources) except -1 nogil:
        if not self.has_all_back_edges:
            add_all_back_edges(self)
        cdef uint32_t edge, member = x
        while True:
            edge = self.nodes[member].back
            while edge:
                push(sources, back_edge(self, edge).source)
                edge = back_edge(self, edge).next
            member ^= self.nodes[member].ring
            if member == x:
                return 0

    cdef uint32_t new_back_edge(self) except 0 nogil:
        if self.last_back_edge >> 31:
            raise MemoryError("more than 2**31 back edges")
        make_room(&self.back_edges, (self.last_back_edge + <size_t> 3) * sizeof(BackEdge))
        self.last_back_edge += 1
        return self.last_back_edge

    cdef int absorb(self, uint32_t x, uint32_t gathered) except -1 nogil:
        if self.marks is None:
            return False
        gathered = marks_of(self, x).gathered = self.gather(marks_of(self, x).gathered, gathered)
        if not self.marks.accepts(gathered - 1):
            return False
        self._members.size = 0
        self.list_members(x, &self._members)
        return accept(self, x)

    cdef int refine(self, uint32_t x) except -1 nogil:
        if not self.needs_refining(marks_of(self, x).gathered):
            return False
        self._members.size = 0
        self.list_members(x, &self._members)
        if not self.refiner.has_accepting_cycle(items(&self._members), self._members.size):
            return False
        return accept(self, x)


cdef inline void append_group(
    Reserves graph, Node* node, uint32_t group, size_t size
) noexcept nogil:
    group_at(graph, group)[NEXT], group_at(graph, group)[SIZE] = group, size
    if node.reserve:
        swap(group_at(graph, group) + <size_t> NEXT, group_at(graph, node.reserve) + <size_t> NEXT)
    node.reserve = group
    graph.groups.size = group + HEADER + size


cdef int add_all_back_edges(Reserves graph) except -1 nogil:
    cdef Node* nodes = graph.nodes
    cdef uint32_t x, y, group
    cdef size_t edge
    for x in range(graph.states):
        group = 0 if nodes[x].status == MERGED else next_group(graph, &nodes[x], 0)
        while group:
            for edge in range(group_at(graph, group)[SIZE] // graph.edge_words):
                y = find(nodes, group_at(graph, group)[HEADER + edge * graph.edge_words])
                if y != x and nodes[y].status != DEAD:
                    add_back_edge(graph, x, &nodes[y])
            group = next_group(graph, &nodes[x], group)
    graph.has_all_back_edges = True
    return 0


cdef int accept(Reserves graph, uint32_t x) except -1 nogil:
    graph.note_accepted(items(&graph._members), graph._members.size)
    graph.make_live(x)
    return True
