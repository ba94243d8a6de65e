"""More threads for the one search: workers file reports on open states.

They run through the store in the order of its ids. The main thread alone updates the GID, in the
order that it would have without them. Timing decides who expands a state, and never what the GID is
told.
"""

cimport cython
from libc.stdint cimport uint32_t

from lazymc.native.platform cimport atomic_load
from lazymc.search.product.expander cimport Expander
from lazymc.native.barrier cimport rest
from lazymc.search.product.tables cimport Product
from lazymc.search.threads.expansion_cache cimport Batch, ExpansionCache, Span, take_span
from lazymc.search.storage.store cimport BLOCK, note_of


@cython.final
cdef class Pool:
    cdef Product product
    cdef ExpansionCache cache
    cdef uint32_t next_block

    def __cinit__(self, ExpansionCache cache not None):
        self.product = cache.product
        self.cache = cache

    def run(self):
        """The life of one worker thread, until the barrier is finished."""
        try:
            expander = Expander(self.product, is_main=False)
            with nogil:
                self.work(expander)
        except MemoryError:
            # The main thread needs no worker, and reports the shortage if it meets it too.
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
                worked = self.product.states.store.help_move()
            waits = 0 if worked else waits + 1
            if waits:
                rest(waits)
        return 0

    cdef int work_batch(self, Expander expander, Span* ids, Span* room) except -1 nogil:
        """ExpansionCache on the next few of `ids`. Returns 0 if it has to wait."""
        cdef Batch batch
        cdef uint32_t state, stored
        if atomic_load(&self.cache.crowded) or atomic_load(&self.product.states.crowded):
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
