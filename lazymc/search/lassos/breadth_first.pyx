"""Breadth-first search for the product states that have a step with a watched flag.

It looks for no cycles, so it keeps no edges: only the state from which each was first reached.
"""

cimport cython
from libc.stdint cimport SIZE_MAX, uint32_t

from lazymc.native.buffer cimport Buffer, Stack, items, push, release, reserve
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.tables cimport START, Product

from lazymc.frontends.model import OUTGROWN

cdef uint32_t IS_OUTGROWN = OUTGROWN

cdef enum:
    BATCH = 16


@cython.final
cdef class BreadthFirst:
    cdef Product product
    cdef Expander expander
    cdef Stack queue, flagged
    cdef Buffer parents  # for each state that was reached, 1 + its parent
    cdef size_t layer_end, most_new
    cdef readonly size_t expanded
    cdef readonly size_t depth  # of the next state to expand; that of the start is 0
    cdef readonly bint kept_to_store  # whether it has had to leave out new states
    cdef readonly long outgrown  # a state with a successor that does not fit, or -1

    def __cinit__(self, Product product not None, size_t most_new=SIZE_MAX):
        """Once it has added `most_new` states to the store, it keeps to the stored ones."""
        self.product = product
        self.most_new = most_new
        self.expander = Expander(product)
        self.reach(START, START)
        self.layer_end = 1
        self.outgrown = -1

    def __dealloc__(self):
        release(&self.queue.buffer)
        release(&self.flagged.buffer)
        release(&self.parents)

    @property
    def complete(self):
        return self.expanded == self.queue.size

    def advance(self, size_t states, size_t deepest):
        """Expands about this many more states, none deeper than `deepest`. It stops early once
        some are flagged, and returns those, nearest first."""
        cdef size_t stop = self.expanded + states
        self.flagged.size = 0
        with nogil:
            while self.expanded < min(stop, self.queue.size):
                if self.flagged.size or self.depth > deepest:
                    break
                self.expand_batch()
        return [items(&self.flagged)[i] for i in range(self.flagged.size)]

    def has_reached(self, size_t state):
        return state < self.parents.capacity // 4 and (<uint32_t*> self.parents.data)[state] != 0

    def path(self, uint32_t state):
        """The states of a shortest path from the start to this one."""
        states = [state]
        while state != START:
            state = (<uint32_t*> self.parents.data)[state] - 1
            states.append(state)
        return states[::-1]

    cdef int expand_batch(self) except -1 nogil:
        cdef size_t[BATCH] ends
        cdef size_t i, edge, count = min(self.layer_end - self.expanded, <size_t> BATCH)
        cdef uint32_t state, flags
        self.expander.targets.count = 0
        for i in range(count):
            state = items(&self.queue)[self.expanded + i]
            flags = self.expander.generate(state)
            if flags & self.product.watched:
                push(&self.flagged, state)
            if flags & IS_OUTGROWN:
                self.outgrown = state
            ends[i] = self.expander.targets.count
        if self.expander.cursor.ids.used < self.most_new:
            self.expander.resolve()
        else:
            self.expander.look_up()
            self.kept_to_store = True
        for i in range(count):
            for edge in range(ends[i - 1] if i else 0, ends[i]):
                self.reach(self.expander.targets.ids[edge], items(&self.queue)[self.expanded + i])
        self.expanded += count
        if self.expanded == self.layer_end:
            self.layer_end = self.queue.size
            self.depth += 1
        return 0

    cdef inline int reach(self, uint32_t state, uint32_t parent) except -1 nogil:
        reserve(&self.parents, (state + <size_t> 1) * sizeof(uint32_t))
        if not (<uint32_t*> self.parents.data)[state]:
            (<uint32_t*> self.parents.data)[state] = parent + 1
            push(&self.queue, state)
        return 0
