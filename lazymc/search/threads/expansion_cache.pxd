cimport cython
from libc.stdint cimport int64_t, uint32_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.tables cimport Product


cdef enum:
    NOT_CACHED = -2
    MOST_STATES = 24  # in a batch


cdef struct Span:
    uint32_t next
    uint32_t end


cdef struct Batch:
    # The states whose edges are in an expander; those of state i start at `ends[i - 1]`.
    size_t count
    uint32_t states[MOST_STATES]
    uint32_t flags[MOST_STATES]
    size_t ends[MOST_STATES]


@cython.final
cdef class ExpansionCache:
    cdef Product product
    cdef bint shared
    # A state's entry is `width` words, indexed by its id: a header, then the expansion or, if that
    # is too long, its offset in `overflow`. Unless `shared`, the entries form a ring, the last word
    # of each holds the id of its state, and there is no overflow.
    cdef Buffer entries, overflow
    cdef size_t width
    cdef uint32_t ring_mask, entry_count, overflow_capacity
    cdef uint32_t needs_room  # a thread has found no room
    cdef char before[64]
    cdef uint32_t overflow_used
    cdef char after[64]

    # Returns True if the caller should expand this state, because no thread has done so yet.
    cdef bint claim(self, uint32_t state) noexcept nogil
    # Expands a state into the batch, unless it is SKIPPED. Returns whether the batch has room left.
    cdef int extend(self, Batch* batch, Expander expander, uint32_t state) except -1 nogil
    # Stores a resolved batch, from index `first` on. `room` is this thread's part of the overflow.
    cdef void store(self, Batch* batch, size_t first, Expander expander, Span* room) noexcept nogil
    # For the main thread. Puts a state's edges into `into` and returns its flags, or NOT_CACHED.
    cdef int64_t load(self, uint32_t state, Expander into) except -1 nogil
    cdef int make_room(self) except -1 nogil


cdef bint take_span(uint32_t* counter, size_t size, size_t limit, Span* span) noexcept nogil


cdef inline uint32_t* entry_of(ExpansionCache cache, uint32_t state) noexcept nogil:
    return <uint32_t*> cache.entries.data + (state & cache.ring_mask) * cache.width
