"""The thread pool: workers expand open states, and store the edges in the expansion cache.

They go through the state store in the order of its ids. Only the main thread updates the GID, in
the same order as without workers. So timing decides who expands a state, but never the result.
"""

cimport cython
from libc.stdint cimport uint32_t

from lazymc.native.barrier cimport back_off
from lazymc.native.platform cimport atomic_load
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.tables cimport Product
from lazymc.search.storage.store cimport BLOCK, note_of
from lazymc.search.threads.expansion_cache cimport Batch, ExpansionCache, Span, take_span


@cython.final
cdef class Pool:
    cdef Product product
    cdef ExpansionCache cache
    cdef uint32_t next_block

    def __cinit__(self, ExpansionCache cache not None):
        self.product = cache.product
        self.cache = cache

    def run(self):
        """The body of a worker thread. Returns once `Barrier.finish` has been called."""
        try:
            expander = Expander(self.product, is_main=False)
            with nogil:
                self.work(expander)
        except MemoryError:
            # The search goes on without this worker, and reports it if memory runs out there too.
            pass

    cdef int work(self, Expander expander) except -1 nogil:
        cdef Span ids = Span(0, 0), room = Span(0, 0)
        cdef uint32_t waits = 0
        cdef bint worked
        while not atomic_load(&self.product.barrier.finished):
            if self.product.barrier.enter():
                try:
                    worked = self.work_batch(expander, &ids, &room)
                finally:
                    self.product.barrier.leave()
            else:
                worked = self.product.states.store.help_rehash()
            waits = 0 if worked else waits + 1
            if waits:
                back_off(waits)
        return 0

    cdef int work_batch(self, Expander expander, Span* ids, Span* room) except -1 nogil:
        """Expands the next few states of `ids` into the cache. Returns 0 if it has to wait."""
        cdef Batch batch
        cdef uint32_t state, stored
        if atomic_load(&self.cache.needs_room) or atomic_load(&self.product.states.needs_room):
            return 0
        if ids.next == ids.end:
            stored = atomic_load(&self.product.states.store.count)
            if not take_span(&self.next_block, BLOCK, stored, ids):
                return 0
            ids.next = max(ids.next, <uint32_t> 1)

        expander.count = batch.count = 0
        while ids.next < ids.end:
            state = ids.next
            if not atomic_load(note_of(self.product.states.store, state)):
                # The block is still being filled. If this worker fills it, this batch may go on.
                ids.next = state if batch.count else ids.end
                break
            ids.next += 1
            if self.cache.claim(state) and not self.cache.extend(&batch, expander, state):
                break
            if atomic_load(&self.product.barrier.closures):
                break
        if not expander.resolve():
            return 0
        self.cache.store(&batch, 0, expander, room)
        return 1
