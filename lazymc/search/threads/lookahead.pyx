"""Returns a state's outgoing edges, from the expansion cache if they have been computed already.

On a cache miss it expands the state, and in the same batch a few of the newest open states, whose
expansions it stores. A depth-first search needs those next, and their memory accesses overlap.
"""

cimport cython

from lazymc.gid.core cimport OPEN
from lazymc.native.platform cimport atomic_load, prefetch
from lazymc.search.storage.store cimport BLOCK
from lazymc.search.threads.expansion_cache cimport NOT_CACHED, entry_of

# The further ahead a batch reaches, the more of its expansions are evicted before they are used.
cdef enum:
    STATES_AT_ONCE = 4
    ENOUGH_EDGES = 8


@cython.final
cdef class Lookahead:
    def __cinit__(self, Product product not None, Graph graph not None):
        self.product = product
        self.graph = graph
        self.expander = Expander(product)
        self.reserved = 1
        graph.reserve(self.reserved)

    cdef int64_t edges_from(self, uint32_t state) except -1 nogil:
        cdef int64_t flags = NOT_CACHED
        cdef size_t i
        if self.cache is not None:
            if atomic_load(&self.product.states.needs_room):
                self.product.states.make_room()
            if atomic_load(&self.cache.needs_room):
                self.cache.make_room()
            flags = self.cache.load(state, self.expander)
        if flags == NOT_CACHED:
            flags = expand(self, state)
        else:
            self.graph.prefetch(self.expander.targets, self.expander.count)
        if self.cache is not None and self.cache.shared:
            for i in range(self.expander.count):
                prefetch(entry_of(self.cache, self.expander.targets[i]))
        if self.product.fair_words:
            self.expander.add_fairness()
        if atomic_load(&self.product.states.store.count) > self.reserved:
            self.reserved = atomic_load(&self.product.states.store.count)
            self.graph.reserve(self.reserved)
        return flags


cdef inline int64_t expand(Lookahead self, uint32_t state) except -1 nogil:
    cdef Batch batch
    cdef uint32_t first_new = self.expander.cursor.ids.next, flags
    self.expander.count = batch.count = 0
    if self.cache is not None:
        self.cache.claim(state)
        self.cache.extend(&batch, self.expander, state)
        add_newest_states(self, &batch)
        flags = batch.flags[0]
    else:
        flags = self.expander.generate(state)
    self.expander.guess()
    self.graph.prefetch(self.expander.targets, self.expander.count)
    self.expander.confirm()
    if self.cache is not None:
        self.cache.store(&batch, 1, self.expander, &self.room)
        self.expander.count = batch.ends[0]
        remember(self, first_new, self.expander.cursor.ids.next)
    return flags


cdef inline int add_newest_states(Lookahead self, Batch* batch) except -1 nogil:
    cdef Span* latest
    cdef uint32_t state
    while self.top > self.bottom:
        if batch.count == STATES_AT_ONCE or self.expander.count >= ENOUGH_EDGES:
            break
        latest = &self.created[(self.top - 1) % REMEMBERED]
        state = latest.next
        latest.next += 1
        self.top -= latest.next == latest.end
        if state != batch.states[0] and self.graph.status(state) == OPEN:
            if self.cache.claim(state):
                self.cache.extend(batch, self.expander, state)
    return 0


cdef inline void remember(Lookahead self, uint32_t first, uint32_t end) noexcept nogil:
    """Notes the ids of new states. Of several blocks, only the last is surely this thread's."""
    first = max(first, end // BLOCK * BLOCK)
    if first < end:
        self.created[self.top % REMEMBERED] = Span(first, end)
        self.top += 1
        self.bottom += self.top - self.bottom > REMEMBERED
