"""Finds the accepting cycles of a region, under generalised Büchi marks and Streett pairs.

After Emerson and Lei (1987). A strongly connected component whose marks are accepting has an
accepting cycle: the one through all its edges. If it has all Büchi marks but leaves a request
unanswered, no accepting cycle in it makes that request, so those edges are cut and the rest is
split again. Each round removes at least one request. Components are found by the path-based method.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memset

from lazymc.gid.core cimport Refiner
from lazymc.gid.marks cimport MarkTable, bits_of
from lazymc.native.buffer cimport Buffer, Stack, items, pop, push, release, reserve
from lazymc.native.words cimport put_int
from lazymc.search.lassos.region cimport CUT, Region
from lazymc.search.product.tables cimport Product

from lazymc.limits import checkpoint

# A node's label is 0 until it is visited, then 1 + its place in `pending`, and then one of these.
cdef enum:
    REJECTED = CUT + 1
    ACCEPTED
    AGAIN


@cython.final
cdef class Components(Refiner):
    cdef readonly Region region
    cdef MarkTable marks
    cdef size_t words, pair_count, visits
    cdef Buffer sets  # the marks gathered, the requests unanswered, then each request and response
    cdef Buffer labels
    cdef Stack pending, roots, calls
    cdef bint again

    def __cinit__(self, Product product not None):
        self.region = Region(product)
        self.marks = product.marks
        self.words = self.marks.words
        pairs = self.marks.acceptance.pairs
        self.pair_count = len(pairs)
        reserve(&self.sets, 16 * self.words * (1 + self.pair_count) + 8)
        for i, marks in enumerate([side for pair in pairs for side in pair]):
            put_int(<uint64_t*> self.sets.data + (2 + <size_t> i) * self.words, self.words, marks)

    def __dealloc__(self):
        release(&self.sets)
        release(&self.labels)
        release(&self.pending.buffer)
        release(&self.roots.buffer)
        release(&self.calls.buffer)

    def first_accepting(self):
        """The region's first node on an accepting cycle, or None.

        Afterwards the uncut edges from it stay in a component that is accepting as a whole.
        """
        cdef int64_t node
        with nogil:
            node = self.classify()
        return node - 1 if node else None

    def accepting_states(self):
        """The region's states that lie on an accepting cycle."""
        self.classify()
        cdef uint32_t* labels = <uint32_t*> self.labels.data
        cdef uint32_t* members = items(&self.region.members)
        return {members[n] for n in range(self.region.members.size) if labels[n] == ACCEPTED}

    cdef int has_accepting_cycle(self, const uint32_t* members, size_t count) except -1 nogil:
        self.region.fill_with(members, count)
        return self.classify() != 0

    cdef int64_t classify(self) except -1 nogil:
        """1 + the first accepted node, or 0."""
        cdef size_t node, size = self.region.members.size
        reserve(&self.labels, size * sizeof(uint32_t))
        cdef uint32_t* labels = <uint32_t*> self.labels.data
        memset(labels, 0, size * sizeof(uint32_t))
        self.again = True
        while self.again:
            self.again = False
            for node in range(size):
                if labels[node] == AGAIN:
                    labels[node] = 0
            for node in range(size):
                if not labels[node]:
                    self.split_from(node)
        for node in range(size):
            if labels[node] == ACCEPTED:
                return node + 1
        return 0

    cdef int split_from(self, uint32_t node) except -1 nogil:
        cdef uint32_t* labels = <uint32_t*> self.labels.data
        cdef const uint32_t* first_edge = items(&self.region.first_edge)
        cdef uint32_t target, edge = self.enter(node)
        while True:
            if edge < first_edge[node + 1]:
                target = items(&self.region.targets)[edge]
                edge += 1
                if target & CUT:
                    continue
                if not labels[target]:
                    push(&self.calls, node)
                    push(&self.calls, edge)
                    node, edge = target, self.enter(target)
                else:
                    # A finished node's label is above every root, and merges nothing.
                    while items(&self.roots)[self.roots.size - 1] > labels[target]:
                        pop(&self.roots)
                continue
            if items(&self.roots)[self.roots.size - 1] == labels[node]:
                self.finish_component(pop(&self.roots) - 1)
            if not self.calls.size:
                return 0
            edge = pop(&self.calls)
            node = pop(&self.calls)

    cdef int64_t enter(self, uint32_t node) except -1 nogil:
        self.tick()
        push(&self.pending, node)
        push(&self.roots, self.pending.size)
        (<uint32_t*> self.labels.data)[node] = self.pending.size
        return items(&self.region.first_edge)[node]

    cdef inline int tick(self) except -1 nogil:
        self.visits += 1
        if self.visits % 65536 == 0:
            with gil:
                checkpoint()
        return 0

    cdef int finish_component(self, size_t first) except -1 nogil:
        """Labels the component that `pending` holds from `first` on, and takes it off."""
        cdef uint64_t* gathered = <uint64_t*> self.sets.data
        cdef uint64_t* unanswered = gathered + self.words
        cdef const uint64_t* request
        cdef uint32_t marks, label = REJECTED
        cdef size_t i, word
        memset(gathered, 0, 16 * self.words)
        if self.scan_edges(first):
            marks = self.marks.intern(gathered)
            if self.marks.accepts(marks):
                label = ACCEPTED
            elif self.marks.covers(marks):
                label, self.again = AGAIN, True
                for i in range(self.pair_count):
                    request = gathered + 2 * (1 + i) * self.words
                    if not intersect(request + self.words, gathered, self.words):
                        for word in range(self.words):
                            unanswered[word] |= request[word]
                self.scan_edges(first)
        while self.pending.size > first:
            (<uint32_t*> self.labels.data)[pop(&self.pending)] = label
        return 0

    cdef int scan_edges(self, size_t first) except -1 nogil:
        """Cuts the edges that leave the component or make an unanswered request, and gathers the
        marks of the others. Returns whether there are any."""
        cdef uint64_t* gathered = <uint64_t*> self.sets.data
        cdef uint32_t* targets = items(&self.region.targets)
        cdef const uint32_t* first_edge = items(&self.region.first_edge)
        cdef const uint64_t* bits
        cdef size_t i, edge, word, node
        cdef bint inner = False
        for i in range(first, self.pending.size):
            self.tick()
            node = items(&self.pending)[i]
            for edge in range(first_edge[node], first_edge[node + 1]):
                if targets[edge] & CUT:
                    continue
                bits = bits_of(self.marks, items(&self.region.marks)[edge])
                leaves = not first < (<uint32_t*> self.labels.data)[targets[edge]] <= CUT
                if leaves or intersect(bits, gathered + self.words, self.words):
                    targets[edge] |= CUT
                else:
                    inner = True
                    for word in range(self.words):
                        gathered[word] |= bits[word]
        return inner


cdef inline bint intersect(const uint64_t* a, const uint64_t* b, size_t words) noexcept nogil:
    cdef size_t word
    for word in range(words):
        if a[word] & b[word]:
            return True
    return False
