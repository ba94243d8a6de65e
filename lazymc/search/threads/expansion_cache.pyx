"""The expansion cache: the outgoing edges of open states, computed before the search needs them.

A state's edges do not depend on which thread computes them, or when. A depth-first search that
expands one state at a time waits for memory at every step; in a batch the waits overlap, and
workers can do the work. On a cache miss the search expands the state itself.

An expansion holds the targets, the fairness marks, and the ids of the automaton's marks. Those ids
are left out if all are 0, and take a byte each if they fit.
"""

cimport cython
from libc.stdint cimport UINT32_MAX, uint8_t
from libc.string cimport memcpy

from lazymc.native.buffer cimport release, reserve
from lazymc.native.platform cimport atomic_load, atomic_store, swap_if
from lazymc.search.product.tables cimport SKIPPED
from lazymc.search.storage.store cimport WRITTEN, note_of

cdef enum:
    CLAIMED = WRITTEN + 1  # a state's note in the store, once a thread has begun to expand it
    BATCH_EDGES = 256
    RING_WORDS = 1 << 20
    PIECE = 1 << 12  # words of the overflow that a thread takes at a time
    LARGEST = 0x7FFFFFFF

# A header is 0, or from the low bits up: how the marks are written, the count, and the flags.
cdef enum:
    UNMARKED = 1
    BYTE_MARKS = 2
    FULL_MARKS = 3
    COUNT_SHIFT = 2
    FLAGS_SHIFT = 14
    MOST_EDGES = (1 << FLAGS_SHIFT - COUNT_SHIFT) - 1


@cython.final
cdef class ExpansionCache:
    def __cinit__(self, Product product not None, double degree):
        """`degree` is how many edges a state is expected to have."""
        cdef double size = degree * (1 + 2 * product.fair_words)
        self.product = product
        self.shared = product.states.store.shared
        # A shared cache has an entry for every state, so its entries are narrower than a ring's.
        self.width = 4 if self.shared else 8
        while self.width < (min(1.45 * size, 16) if self.shared else min(2 * size + 4, 256)):
            self.width *= 2
        if self.shared:
            self.ring_mask = UINT32_MAX
            self.make_room()
        else:
            reserve(&self.entries, RING_WORDS * sizeof(uint32_t))
            self.ring_mask = RING_WORDS // self.width - 1
            self.entry_count = UINT32_MAX

    def __dealloc__(self):
        release(&self.entries)
        release(&self.overflow)

    cdef bint claim(self, uint32_t state) noexcept nogil:
        cdef uint32_t* note
        if not self.shared:
            return entry_of(self, state)[self.width - 1] != state
        note = note_of(self.product.states.store, state)
        return atomic_load(note) == WRITTEN and swap_if(note, WRITTEN, CLAIMED)

    cdef int extend(self, Batch* batch, Expander expander, uint32_t state) except -1 nogil:
        cdef uint32_t flags = expander.generate(state)
        if flags != SKIPPED:
            batch.states[batch.count], batch.flags[batch.count] = state, flags
            batch.ends[batch.count] = expander.count
            batch.count += 1
        return batch.count < MOST_STATES and expander.count < BATCH_EDGES

    cdef void store(self, Batch* batch, size_t first, Expander expander, Span* room) noexcept nogil:
        cdef size_t i, start
        for i in range(first, batch.count):
            start = batch.ends[i - 1] if i else 0
            if batch.states[i] >= self.entry_count:
                atomic_store(&self.needs_room, 1)
            elif batch.ends[i] - start <= MOST_EDGES:
                write_expansion(
                    self, batch.states[i], batch.flags[i], expander, start, batch.ends[i] - start,
                    room,
                )

    cdef int64_t load(self, uint32_t state, Expander into) except -1 nogil:
        cdef const uint32_t* expansion = entry_of(self, state)
        if state >= self.entry_count or (not self.shared and expansion[self.width - 1] != state):
            return NOT_CACHED
        cdef uint32_t header = atomic_load(expansion)
        if not header:
            return NOT_CACHED
        cdef size_t i, count = header >> COUNT_SHIFT & MOST_EDGES, words = self.product.fair_words
        if expansion_size(header, words) < self.width:
            expansion += 1
        else:
            expansion = <uint32_t*> self.overflow.data + expansion[1]
        if count > into.capacity:
            into.reserve_edges(count)
        into.count = count
        if words:
            memcpy(into.fair_bits, expansion + count, 8 * count * words)
        cdef const uint32_t* marks = expansion + count * (1 + 2 * words)
        for i in range(count):
            into.targets[i] = expansion[i]
            into.marks[i] = (
                0 if header & 3 == UNMARKED
                else (<uint8_t*> marks)[i] if header & 3 == BYTE_MARKS
                else marks[i]
            )
        return header >> FLAGS_SHIFT

    cdef int make_room(self) except -1 nogil:
        cdef size_t word = sizeof(uint32_t), states = self.product.states.store.limit
        self.product.barrier.close()
        reserve(&self.entries, (states + states // 4) * self.width * word)
        self.entry_count = min(self.entries.capacity // (self.width * word), <size_t> LARGEST)
        reserve(&self.overflow, (self.overflow_used + <size_t> 256 * PIECE) * word)
        self.overflow_capacity = min(self.overflow.capacity // word, <size_t> LARGEST)
        self.needs_room = 0
        self.product.barrier.open()
        return 0


cdef bint take_span(uint32_t* counter, size_t size, size_t limit, Span* span) noexcept nogil:
    cdef uint32_t first = atomic_load(counter)
    while first + size <= limit:
        if swap_if(counter, first, first + size):
            span[0] = Span(first, first + size)
            return True
        first = atomic_load(counter)
    return False


cdef inline size_t expansion_size(uint32_t header, size_t fair_words) noexcept nogil:
    cdef size_t count = header >> COUNT_SHIFT & MOST_EDGES, size = count * (1 + 2 * fair_words)
    if header & 3 == UNMARKED:
        return size
    return size + ((count + 3) // 4 if header & 3 == BYTE_MARKS else count)


cdef inline uint32_t* allocate(
    ExpansionCache cache, uint32_t state, size_t size, Span* room
) noexcept nogil:
    """Allocates `size` words for the expansion of `state`. Returns NULL if there is no room."""
    cdef uint32_t* entry = entry_of(cache, state)
    if not cache.shared:
        if size + 2 > cache.width:
            return NULL
        entry[cache.width - 1] = state
    if size < cache.width:
        return entry + 1
    if room.next + size > room.end:
        if not take_span(&cache.overflow_used, size + PIECE, cache.overflow_capacity, room):
            atomic_store(&cache.needs_room, cache.overflow_capacity < LARGEST)
            return NULL
    entry[1] = room.next
    room.next += size
    return <uint32_t*> cache.overflow.data + entry[1]


cdef inline void write_expansion(
    ExpansionCache cache, uint32_t state, uint32_t flags, Expander edges, size_t first,
    size_t count, Span* room,
) noexcept nogil:
    cdef size_t i, words = cache.product.fair_words
    cdef uint32_t any_mark = 0
    for i in range(count):
        any_mark |= edges.marks[first + i]
    cdef uint32_t header = FULL_MARKS if any_mark >> 8 else BYTE_MARKS if any_mark else UNMARKED
    header |= count << COUNT_SHIFT | flags << FLAGS_SHIFT
    cdef uint32_t* expansion = allocate(cache, state, expansion_size(header, words), room)
    if expansion == NULL:
        return
    if words:
        memcpy(expansion + count, edges.fair_bits + first * words, 8 * count * words)
    cdef uint32_t* marks = expansion + count * (1 + 2 * words)
    for i in range(count):
        expansion[i] = edges.targets[first + i]
        if any_mark >> 8:
            marks[i] = edges.marks[first + i]
        elif any_mark:
            (<uint8_t*> marks)[i] = edges.marks[first + i]
    atomic_store(entry_of(cache, state), header)
