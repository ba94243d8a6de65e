"""More threads for the one search: scouts expand open states before the lead thread needs them.

A GID takes a state's edges whenever they come, and a state's edges do not depend on who computes
them. So the scouts run through the store in the order of its ids, many states to a batch, and file
a report on each. The lead thread alone updates the GID, in the order that it would have without
them; where there is a report it is spared the model's step and the hashing. Timing decides who
expands a state, and never what the GID is told.

A report is the targets, what fairness adds, and the ids of the automaton's marks: not at all if
none has any, or else in a byte each if that will do.
"""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from lazymc.native.buffer cimport release, reserve
from lazymc.native.platform cimport atomic_load, atomic_store, swap_if
from lazymc.search.gate cimport rest
from lazymc.search.product cimport SKIPPED
from lazymc.search.store cimport BLOCK, WRITTEN, note_of

cdef enum:
    TAKEN = WRITTEN + 1  # the note of a state that the lead thread expands itself
    BATCH = 24  # states
    BATCH_EDGES = 256
    CLAIM = 1 << 12  # how much of the annex a scout takes at a time
    LARGEST_ANNEX = 0x7FFFFFFF  # beyond this the lead thread goes on alone

# A header is 0, or from the low bits up: how the marks are written, the count, and the flags.
cdef enum:
    UNMARKED = 1
    BYTE_MARKS = 2
    FULL_MARKS = 3
    COUNT_SHIFT = 2
    FLAGS_SHIFT = 14
    MOST_EDGES = (1 << FLAGS_SHIFT - COUNT_SHIFT) - 1


@cython.final
cdef class Scouts:
    def __cinit__(self, Product product not None, double degree):
        """`degree` is how many edges a state is expected to have."""
        self.product = product
        self.width = 4 if degree < 2 else 8 if degree < 5.5 else 16
        self.make_room()

    def __dealloc__(self):
        release(&self.folders)
        release(&self.annex)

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
        cdef uint32_t header = 0
        if state < self.folder_count:
            header = atomic_load(folder_of(self, state))
        if not header:
            atomic_store(note_of(self.product.states.store, state), TAKEN)
            return NOT_SCOUTED
        cdef size_t i, count = header >> COUNT_SHIFT & MOST_EDGES, words = self.product.fair_words
        cdef const uint32_t* report = folder_of(self, state) + 1
        if report_size(header, words) >= self.width:
            report = <uint32_t*> self.annex.data + report[0]
        if count > into.capacity:
            into.reserve_edges(count)
        into.count = count
        if words:
            memcpy(into.fair_bits, report + count, 8 * count * words)
        cdef const uint32_t* marks = report + count * (1 + 2 * words)
        for i in range(count):
            into.targets[i] = report[i]
            into.marks[i] = (
                0 if header & 3 == UNMARKED
                else (<uint8_t*> marks)[i] if header & 3 == BYTE_MARKS
                else marks[i]
            )
        return header >> FLAGS_SHIFT

    cdef int make_room(self) except -1 nogil:
        cdef size_t folder = self.width * sizeof(uint32_t)
        self.product.gate.close()
        reserve(&self.folders, self.product.states.store.limit * folder)
        self.folder_count = min(self.folders.capacity // folder, <size_t> LARGEST_ANNEX)
        if self.annex_capacity < LARGEST_ANNEX:
            reserve(&self.annex, (self.annex_used + <size_t> 256 * CLAIM) * sizeof(uint32_t))
            self.annex_capacity = min(self.annex.capacity // 4, <size_t> LARGEST_ANNEX)
        self.crowded = 0
        self.product.gate.open()
        return 0

    cdef int scout(self, Expander expander) except -1 nogil:
        cdef Span ids = Span(0, 0), room = Span(0, 0)
        cdef uint32_t waits = 0
        cdef bint worked
        while self.annex_capacity < LARGEST_ANNEX and self.product.gate.enter():
            try:
                worked = self.scout_batch(expander, &ids, &room)
            finally:
                self.product.gate.leave()
            waits = 0 if worked else waits + 1
            if waits:
                rest(waits)
        return 0

    cdef int scout_batch(self, Expander expander, Span* ids, Span* room) except -1 nogil:
        """Reports on the next few of `ids`, with `room` in the annex. 0 if it has to wait."""
        cdef uint32_t[BATCH] states, flags
        cdef size_t[BATCH + 1] ends
        cdef size_t i, most, count = 0
        cdef uint32_t note, state, stored
        if atomic_load(&self.crowded) or atomic_load(&self.product.states.crowded):
            return 0
        if ids.next == ids.end:
            stored = atomic_load(&self.product.states.store.count)
            if not claim(&self.next_block, BLOCK, stored, ids):
                return 0
        if ids.end > self.folder_count:
            atomic_store(&self.crowded, 1)
            return 0

        expander.count = ends[0] = 0
        state = max(ids.next, <uint32_t> 1)
        while state < ids.end and count < BATCH and expander.count < BATCH_EDGES:
            note = atomic_load(note_of(self.product.states.store, state))
            if note == 0:
                # The block is still being filled. If this scout fills it, this batch may go on.
                state = state if count else ids.end
                break
            if note == WRITTEN:
                states[count], flags[count] = state, expander.generate(state)
                if flags[count] != SKIPPED and expander.count - ends[count] <= MOST_EDGES:
                    count += 1
                    ends[count] = expander.count
                expander.count = ends[count]
            state += 1

        most = expander.count * (2 + 2 * self.product.fair_words)
        if room.next + most > room.end:
            if not claim(&self.annex_used, max(most, <size_t> CLAIM), self.annex_capacity, room):
                atomic_store(&self.crowded, 1)
                return 0
        if not expander.resolve():
            return 0
        for i in range(count):
            file_report(self, states[i], flags[i], expander, ends[i], ends[i + 1] - ends[i], room)
        ids.next = state
        return 1


cdef inline bint claim(uint32_t* counter, size_t size, size_t limit, Span* span) noexcept nogil:
    cdef uint32_t first = atomic_load(counter)
    while first + size <= limit:
        if swap_if(counter, first, first + size):
            span[0] = Span(first, first + size)
            return True
        first = atomic_load(counter)
    return False


cdef inline size_t report_size(uint32_t header, size_t fair_words) noexcept nogil:
    cdef size_t count = header >> COUNT_SHIFT & MOST_EDGES, size = count * (1 + 2 * fair_words)
    if header & 3 == UNMARKED:
        return size
    return size + ((count + 3) // 4 if header & 3 == BYTE_MARKS else count)


cdef inline void file_report(
    Scouts scouts, uint32_t state, uint32_t flags, Expander batch, size_t first, size_t count,
    Span* room,
) noexcept nogil:
    cdef size_t i, words = scouts.product.fair_words
    cdef uint32_t any_mark = 0
    for i in range(count):
        any_mark |= batch.marks[first + i]
    cdef uint32_t header = FULL_MARKS if any_mark >> 8 else BYTE_MARKS if any_mark else UNMARKED
    header |= count << COUNT_SHIFT | flags << FLAGS_SHIFT
    cdef uint32_t* report = folder_of(scouts, state) + 1
    if report_size(header, words) >= scouts.width:
        report[0] = room.next
        report = <uint32_t*> scouts.annex.data + room.next
        room.next += report_size(header, words)
    if words:
        memcpy(report + count, batch.fair_bits + first * words, 8 * count * words)
    cdef uint32_t* marks = report + count * (1 + 2 * words)
    for i in range(count):
        report[i] = batch.targets[first + i]
        if any_mark >> 8:
            marks[i] = batch.marks[first + i]
        elif any_mark:
            (<uint8_t*> marks)[i] = batch.marks[first + i]
    atomic_store(folder_of(scouts, state), header)
