"""More threads for the one search: scouts file reports on open states.

They run through the store in the order of its ids. The lead thread alone updates the GID, in the
order that it would have without them. Timing decides who expands a state, and never what the GID is
told.
"""

cimport cython
from libc.stdint cimport uint32_t

from lazymc.native.platform cimport atomic_load
from lazymc.search.expander cimport Expander
from lazymc.search.gate cimport rest
from lazymc.search.product cimport Product
from lazymc.search.reports cimport Batch, Reports, Span, take_span
from lazymc.search.store cimport BLOCK, note_of


@cython.final
cdef class Scouts:
    cdef Product product
    cdef Reports reports
    cdef uint32_t next_block

    def __cinit__(self, Reports reports not None):
        self.product = reports.product
        self.reports = reports

    def run(self):
        """The life of one scout thread, until the gate is finished."""
        try:
            expander = Expander(self.product, leads=False)
            with nogil:
                self.scout(expander)
        except MemoryError:
            # The lead thread needs no scout, and reports the shortage if it meets it too.
            pass

    cdef int scout(self, Expander expander) except -1 nogil:
        cdef Span ids = Span(0, 0), room = Span(0, 0)
        cdef uint32_t waits = 0
        cdef bint worked
        while not atomic_load(&self.product.gate.finished):
            if self.product.gate.enter():
                try:
                    worked = self.scout_batch(expander, &ids, &room)
                finally:
                    self.product.gate.leave()
            else:
                worked = self.product.states.store.help_move()
            waits = 0 if worked else waits + 1
            if waits:
                rest(waits)
        return 0

    cdef int scout_batch(self, Expander expander, Span* ids, Span* room) except -1 nogil:
        """Reports on the next few of `ids`. Returns 0 if it has to wait."""
        cdef Batch batch
        cdef uint32_t state, stored
        if atomic_load(&self.reports.crowded) or atomic_load(&self.product.states.crowded):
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
                # The block is still being filled. If this scout fills it, this batch may go on.
                ids.next = state if batch.count else ids.end
                break
            ids.next += 1
            if self.reports.claim(state) and not self.reports.extend(&batch, expander, state):
                break
            if atomic_load(&self.product.gate.closures):
                break
        if not expander.resolve():
            return 0
        self.reports.file(&batch, 0, expander, room)
        return 1
