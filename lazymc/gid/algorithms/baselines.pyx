"""The baselines `naive` and `simple` of Stanford and Veanes (CAV 2023), section 4.

They are here to be measured against, on the same union-find as the paper's own algorithms.
"""

from libc.stdint cimport UINT32_MAX, int64_t

from lazymc.gid.algorithms.digraph cimport next_back, next_reserve, pop_reserve
from lazymc.gid.algorithms.union_find cimport Node, find
from lazymc.gid.core cimport DEAD, OPEN, UNKNOWN
from lazymc.native.buffer cimport items, pop, push, release


cdef class Baseline(Digraph):
    def __dealloc__(self):
        release(&self.visited.buffer)

    cdef int64_t root(self, uint32_t state) except -2 nogil:
        cdef uint32_t x = find(self.nodes, state)
        if self.nodes[x].status == UNKNOWN:
            return <int64_t> self.search_forward(x) - 1
        return <int64_t> x if self.nodes[x].status == OPEN else -1

    cdef uint32_t new_stamp(self) except 0 nogil:
        if self._stamp == UINT32_MAX:
            raise MemoryError("more than 2**32 searches")
        self._stamp += 1
        return self._stamp

    cdef uint32_t search_forward(self, uint32_t x) except? 0 nogil:
        cdef Node* nodes = self.nodes
        cdef uint32_t edge, y, found = 0, stamp = self.new_stamp()
        cdef size_t done = 0
        self.visited.size = 0
        nodes[x].extra = stamp
        push(&self.visited, x)
        while done < self.visited.size:
            x = items(&self.visited)[done]
            done += 1
            edge = next_reserve(&nodes[x], self.edges, 0)
            while edge:
                y = find(nodes, self.edges[edge].target)
                if nodes[y].status == UNKNOWN and nodes[y].extra != stamp:
                    nodes[y].extra = stamp
                    push(&self.visited, y)
                elif nodes[y].status == OPEN and not found:
                    found = y + 1
                edge = next_reserve(&nodes[x], self.edges, edge)
        return found

    cdef int propagate_dead(self, uint32_t x) except -1 nogil:
        cdef Node* nodes = self.nodes
        cdef uint32_t edge
        push(&self.pending, x)
        while self.pending.size:
            x = pop(&self.pending)
            if nodes[x].status != UNKNOWN or has_way_out(self, x):
                continue
            self.make_dead(x)
            edge = next_back(&nodes[x], self.edges, 0)
            while edge:
                push(&self.pending, find(nodes, self.edges[edge].source))
                self.visits += 1
                edge = next_back(&nodes[x], self.edges, edge)
        return 0


cdef bint has_way_out(Baseline graph, uint32_t x) noexcept nogil:
    """Drops useless edges as it meets them, so that each is passed over once."""
    cdef Node* node = &graph.nodes[x]
    cdef uint32_t y
    while node.reserve:
        y = find(graph.nodes, graph.edges[next_reserve(node, graph.edges, 0)].target)
        graph.visits += 1
        if y != x and graph.nodes[y].status != DEAD:
            return True
        pop_reserve(node, graph.edges)
    return False


cdef int search_backward(Baseline graph, uint32_t within, uint32_t stamp) except -1 nogil:
    """Adds to `visited` the unknown classes that reach it: those stamped `within`, unless 0."""
    cdef Node* nodes = graph.nodes
    cdef uint32_t edge, x, y
    cdef size_t done = 0
    while done < graph.visited.size:
        y = items(&graph.visited)[done]
        done += 1
        edge = next_back(&nodes[y], graph.edges, 0)
        while edge:
            x = find(nodes, graph.edges[edge].source)
            if nodes[x].status == UNKNOWN and nodes[x].extra != stamp:
                if not within or nodes[x].extra == within:
                    nodes[x].extra = stamp
                    push(&graph.visited, x)
            edge = next_back(&nodes[y], graph.edges, edge)
    return 0


cdef class NaiveGraph(Baseline):
    """Searches the whole graph again each time: what reaches no open state is dead."""

    cdef int close(self, uint32_t state) except -1 nogil:
        cdef Node* nodes = self.nodes
        cdef uint32_t x, stamp = self.new_stamp()
        if nodes[state].status != OPEN:
            return 0
        nodes[state].status = UNKNOWN
        self.visited.size = 0
        for x in range(self.states):
            if nodes[x].status == OPEN:
                push(&self.visited, x)
        search_backward(self, 0, stamp)
        for x in range(self.states):
            if nodes[x].status == UNKNOWN and nodes[x].extra != stamp:
                self.make_dead(x)
        return 0


cdef class SimpleGraph(Baseline):
    """Keeps the components of the closed states, by a search forwards and one back."""

    cdef int close(self, uint32_t state) except -1 nogil:
        if self.nodes[state].status != OPEN:
            return 0
        self.nodes[state].status = UNKNOWN
        self.search_forward(state)
        cdef uint32_t reached = self.nodes[state].extra
        self.nodes[state].extra = self.new_stamp()
        self.visited.size = 1
        search_backward(self, reached, self.nodes[state].extra)
        while self.visited.size > 1:
            state = self.merge(state, pop(&self.visited))
        return self.propagate_dead(state)
