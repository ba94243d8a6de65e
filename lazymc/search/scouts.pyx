"""More threads for the one search: scouts expand open states before the lead thread needs them.

A GID takes a state's edges whenever they come, and a state's edges do not depend on who computes
them. So the scouts run through the store in the order of its ids, many states to a batch, and file
a report on each. The lead thread alone updates the GID, in the order that it would have without
them; where there is a report it is spared the model's step and the hashing. Timing decides who
expands a state, and never what the GID is told.
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from lazymc.native.buffer cimport release, reserve
from lazymc.native.platform cimport atomic_load, atomic_store, swap_if
from lazymc.search.gate cimport rest
from lazymc.search.product cimport SKIPPED
from lazymc.search.store cimport BLOCK, WRITTEN, note_of

cdef enum:
    TAKEN = WRITTEN + 1  # the note of a state that the lead thread expands itself
    FIRST_REPORT = TAKEN + 1
    BATCH = 16  # states
    BATCH_EDGES = 256
    CLAIM = 1 << 12  # how much of `reports` a scout takes at a time
    MOST_REPORTS = 0x7FFFFFFF  # beyond this the lead thread goes on alone


@cython.final
cdef class Scouts:
    def __cinit__(self, Product product not None):
        self.product = product
        self.used = FIRST_REPORT
        self.make_room()

    def __dealloc__(self):
        release(&self.reports)

    def run(self):
        """The life of one scout thread, until the gate is finished."""
        try:
            expander = Expander(self.product, leads=False)
            with nogil:
                self.scout(expander)
        except MemoryError:
            # The lead thread needs no scout, and reports the shortage if it meets it too.
            pass

    cdef int64_t collect(self, uint32_t state, Expander into) except -1 nogil:
        cdef uint32_t* note = note_of(self.product.states.store, state)
        cdef uint32_t offset = atomic_load(note)
        if offset < FIRST_REPORT:
            atomic_store(note, TAKEN)
            return NOT_SCOUTED
        cdef const uint32_t* report = <uint32_t*> self.reports.data + offset
        cdef size_t i, count = report[1] >> 1, mark_size = 8 * self.product.mark_words
        into.reserve_edges(count)
        into.count = count
        for i in range(count):
            into.targets[i] = report[2 + i]
        if report[1] & 1:
            memcpy(into.mark_bits, report + 2 + count, count * mark_size)
        else:
            memset(into.mark_bits, 0, count * mark_size)
        return report[0]

    cdef int make_room(self) except -1 nogil:
        self.product.gate.close()
        if self.capacity < MOST_REPORTS:
            reserve(&self.reports, max(self.reports.capacity + 1, <size_t> 64 * CLAIM))
            self.capacity = min(self.reports.capacity // sizeof(uint32_t), <size_t> MOST_REPORTS)
        self.crowded = 0
        self.product.gate.open()
        return 0

    cdef int scout(self, Expander expander) except -1 nogil:
        cdef uint32_t span[2]  # the ids that it has yet to look at
        cdef uint32_t room[2]  # its part of `reports`
        cdef uint32_t waits = 0
        cdef int64_t progress
        span[0] = span[1] = room[0] = room[1] = 0
        while self.capacity < MOST_REPORTS and self.product.gate.enter():
            try:
                progress = self.scout_batch(expander, span, room)
            finally:
                self.product.gate.leave()
            waits = 0 if progress else waits + 1
            if waits:
                rest(waits)
        return 0

    cdef int64_t scout_batch(
        self, Expander expander, uint32_t* span, uint32_t* room
    ) except -1 nogil:
        """Reports on the next few states. Returns 0 if it has to wait."""
        cdef uint32_t[BATCH] states, flags
        cdef size_t[BATCH + 1] ends
        cdef size_t i, size, count = 0, mark_words = self.product.mark_words
        cdef uint32_t note, state, stored
        if atomic_load(&self.crowded) or atomic_load(&self.product.states.crowded):
            return 0
        if span[0] == span[1]:
            stored = atomic_load(&self.product.states.store.count)
            if not claim(&self.next_block, BLOCK, stored, span):
                return 0

        expander.count = ends[0] = 0
        state = max(span[0], <uint32_t> 1)
        while state < span[1] and count < BATCH and expander.count < BATCH_EDGES:
            note = atomic_load(note_of(self.product.states.store, state))
            if note == 0:
                # The block is still being filled. If this scout fills it, this batch may go on.
                state = state if count else span[1]
                break
            if note == WRITTEN:
                states[count], flags[count] = state, expander.generate(state)
                if flags[count] != SKIPPED:
                    count += 1
                    ends[count] = expander.count
            state += 1

        size = 2 * count + expander.count * (1 + 2 * mark_words)
        if room[0] + size > room[1]:
            if not claim(&self.used, max(size, <size_t> CLAIM), self.capacity, room):
                atomic_store(&self.crowded, 1)
                return 0
        if not expander.resolve():
            return 0
        for i in range(count):
            size = write_report(
                <uint32_t*> self.reports.data + room[0], flags[i], expander.targets + ends[i],
                expander.mark_bits + ends[i] * mark_words, ends[i + 1] - ends[i], mark_words,
            )
            atomic_store(note_of(self.product.states.store, states[i]), room[0])
            room[0] += size
        span[0] = state
        return 1


cdef inline bint claim(uint32_t* counter, size_t size, size_t limit, uint32_t* span) noexcept nogil:
    cdef uint32_t first = atomic_load(counter)
    while first + size <= limit:
        if swap_if(counter, first, first + size):
            span[0], span[1] = first, first + size
            return True
        first = atomic_load(counter)
    return False


cdef inline size_t write_report(
    uint32_t* report, uint32_t flags, const uint32_t* targets, const uint64_t* marks,
    size_t count, size_t mark_words,
) noexcept nogil:
    cdef size_t i
    cdef uint64_t any_mark = 0
    for i in range(count * mark_words):
        any_mark |= marks[i]
    report[0], report[1] = flags, 2 * count + (any_mark != 0)
    for i in range(count):
        report[2 + i] = targets[i]
    if not any_mark:
        return 2 + count
    memcpy(report + 2 + count, marks, 8 * count * mark_words)
    return 2 + count * (1 + 2 * mark_words)
