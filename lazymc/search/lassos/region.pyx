"""A subgraph of the product with explicit edges, for the questions that a GID cannot answer.

The search keeps no edges. Where they are needed again (to refine a component, to sweep for unmerged
cycles, to find a short lasso) they are generated anew, for just the states concerned.
"""

cimport cython
from libc.stdint cimport uint64_t

from lazymc.gid.core cimport DEAD, OPEN
from lazymc.gid.marks cimport bits_of
from lazymc.native.buffer cimport items, push, release, reserve
from lazymc.native.platform cimport prefetch
from lazymc.native.words cimport put_int

from lazymc.errors import InternalError, LimitReached
from lazymc.limits import checkpoint

cdef enum:
    BATCH = 16


@cython.final
cdef class Region:
    def __cinit__(self, Product product not None):
        self.product = product
        self.expander = Expander(product)

    def __dealloc__(self):
        release(&self.members.buffer)
        release(&self.nodes)
        release(&self.first_edge.buffer)
        release(&self.targets.buffer)
        release(&self.marks.buffer)

    def fill_from(self, uint32_t state, Graph graph not None, *, size_t unexplored, size_t most):
        """Refills the region with the `most` nearest states that are not dead, breadth first.

        At most `unexplored` of them are open. It ends early at a state with a watched flag.
        """
        with nogil:
            self.clear()
            self.add_member(state)
            self.connect(graph, unexplored, most)

    def __len__(self):
        return self.members.size

    def state(self, size_t node):
        return items(&self.members)[node]

    def path(self, uint32_t source, long goal, wanted=0, *, bint on_cycle=False):
        """A shortest path of one edge or more that ends in `goal`, or with a `wanted` mark.

        Each edge is given as its target node and its marks.
        """
        cdef Stack queue = Stack(Buffer(NULL, 0), 0)
        cdef Buffer memory = Buffer(NULL, 0)
        cdef size_t word, head = 0, words = self.product.marks.words, size = self.members.size
        cdef uint32_t node, edge, target
        cdef bint arrived
        try:
            reserve(&memory, 8 * (words + size))
            want = <uint64_t*> memory.data
            entered_from = <uint32_t*> (want + words)  # 1 + the node
            entered_by = entered_from + size
            put_int(want, words, wanted)
            push(&queue, source)
            while head < queue.size:
                if head % 4096 == 0:
                    checkpoint()
                node = items(&queue)[head]
                head += 1
                for edge in range(items(&self.first_edge)[node], items(&self.first_edge)[node + 1]):
                    if on_cycle and items(&self.targets)[edge] & CUT:
                        continue
                    target = items(&self.targets)[edge] & ~CUT
                    arrived = target == goal
                    for word in range(words):
                        if bits_of(self.product.marks, items(&self.marks)[edge])[word] & want[word]:
                            arrived = True
                    if arrived:
                        edges = [(target, self.product.marks.value(items(&self.marks)[edge]))]
                        while node != source:
                            marks = items(&self.marks)[entered_by[node]]
                            edges.append((node, self.product.marks.value(marks)))
                            node = entered_from[node] - 1
                        return edges[::-1]
                    if target != source and not entered_from[target]:
                        entered_from[target], entered_by[target] = node + 1, edge
                        push(&queue, target)
            raise InternalError("a path that the search had found is not there")
        finally:
            release(&queue.buffer)
            release(&memory)

    cdef int fill_with(self, const uint32_t* states, size_t count) except -1 nogil:
        cdef size_t i
        self.clear()
        for i in range(count):
            self.add_member(states[i])
        return self.connect(None, 0, count)

    cdef int clear(self) except -1 nogil:
        cdef size_t i
        for i in range(self.members.size):
            (<uint32_t*> self.nodes.data)[items(&self.members)[i]] = 0
        self.members.size = self.first_edge.size = self.targets.size = self.marks.size = 0
        self.flagged = -1
        return push(&self.first_edge, 0)

    cdef int add_member(self, uint32_t state) except -1 nogil:
        if self.members.size == CUT or self.targets.size >> 31:
            with gil:
                raise LimitReached("a component of the product is too large to look into")
        reserve(&self.nodes, (state + <size_t> 1) * sizeof(uint32_t))
        push(&self.members, state)
        (<uint32_t*> self.nodes.data)[state] = self.members.size
        return 0

    cdef int connect(self, Graph graph, size_t unexplored, size_t most) except -1 nogil:
        """Generates the members' edges. Given a graph, it also adds their targets as members."""
        cdef bint grows = graph is not None
        cdef size_t[BATCH] ends
        cdef size_t i, edge, count, stored, done = 0
        cdef uint32_t target
        cdef int status
        while done < self.members.size and self.flagged < 0:
            count = min(self.members.size - done, <size_t> BATCH)
            self.expander.targets.count = 0
            for i in range(count):
                if self.expander.generate(items(&self.members)[done + i]) & self.product.watched:
                    if grows and self.flagged < 0:
                        self.flagged = done + i
                ends[i] = self.expander.targets.count
            self.expander.resolve()
            self.expander.add_fairness()
            stored = max(self.product.states.store.count, <uint32_t> 1)
            reserve(&self.nodes, stored * sizeof(uint32_t))
            if grows:
                graph.reserve(stored)
            for edge in range(self.expander.targets.count):
                prefetch(<uint32_t*> self.nodes.data + self.expander.targets.ids[edge])

            for i in range(count):
                for edge in range(ends[i - 1] if i else 0, ends[i]):
                    target = self.expander.targets.ids[edge]
                    if not (<uint32_t*> self.nodes.data)[target]:
                        if not grows or self.members.size >= most:
                            continue
                        status = graph.status(target)
                        if status == DEAD or (status == OPEN and not unexplored):
                            continue
                        unexplored -= status == OPEN
                        self.add_member(target)
                    push(&self.targets, (<uint32_t*> self.nodes.data)[target] - 1)
                    push(&self.marks, self.expander.marks[edge])
                push(&self.first_edge, self.targets.size)
            done += count
        while self.first_edge.size <= self.members.size:
            push(&self.first_edge, self.targets.size)
        return 0
