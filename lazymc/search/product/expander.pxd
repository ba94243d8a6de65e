cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.product.successors cimport Successors
from lazymc.search.storage.batches cimport Batch
from lazymc.search.storage.states cimport Cursor, States


cdef enum:
    RECENT_BITS = 8
    MOST_STATES = 64


cdef struct Recent:
    # A row of the automaton's table. It is simple if it has at most two edges, and no universal
    # target; then its edges are at hand here.
    uint64_t simple_key  # `key` if it is simple
    uint64_t targets[2]  # shifted to their place in a key
    uint32_t marks[2]
    size_t count
    uint64_t key  # the letter, and below it the automaton state
    size_t row
    char unused[8]  # fills a cache line


cdef struct Sources:
    # States that are expanded together. The edges of state i end at `ends[i]`.
    size_t count
    uint64_t unprunable  # a bit for each state that is expanded whatever the guides know
    uint64_t starts  # a bit for START, which has no key
    uint32_t flags[MOST_STATES]
    size_t ends[MOST_STATES]


@cython.final
cdef class Expander(Successors):
    cdef States states
    cdef Cursor cursor
    cdef Buffer scratch, arrays
    cdef Buffer owners  # for each record, a byte: the index of its state among the `Sources`
    cdef uint64_t* source_keys  # room for those of MOST_STATES states
    cdef uint64_t* memo_key
    cdef Recent recent[1 << RECENT_BITS]
    cdef uint64_t* enabled
    cdef uint64_t* masked
    cdef uint64_t* all_marks
    cdef int fixed_words  # of a key, or 0 unless the work for each edge is simple

    # These have an entry for each edge of the batch. They move whenever it grows.
    cdef size_t capacity
    cdef Batch targets  # they have ids after `resolve`
    cdef uint64_t* fair_bits  # the marks that fairness adds
    cdef uint32_t* origins  # which of the model's successors it follows
    cdef uint32_t* spare  # for the caller's use
    cdef uint32_t* marks  # the automaton's, and after `add_fairness` all

    # Appends the edges of a state to the batch, and returns its flags (see tables.pxd).
    cdef int64_t generate(self, uint32_t state) except -1 nogil
    # Fills in the `source_keys` of stored states.
    cdef void load_sources(self, Sources* sources, const uint32_t* states) noexcept nogil
    # Makes a new batch of the edges of the `source_keys`, which it spoils. Once there are enough,
    # it lowers `sources.count`. Returns 0 if one of the states is SKIPPED.
    cdef int generate_all(self, Sources* sources) except -1 nogil
    # The two halves of `generate`, for a key that is not in the store.
    cdef uint32_t load(self, const uint64_t* key) noexcept nogil
    cdef int64_t generate_loaded(self, uint32_t automaton) except -1 nogil
    # Finds or adds the batch's targets in the store. For the main thread only.
    cdef int resolve(self) except -1 nogil
    # As `resolve`, but a target that is not in the store becomes ABSENT, which is also START.
    cdef void look_up(self) noexcept nogil
    # The two halves of `resolve`. After `guess`, the ids of known targets are nearly always right.
    cdef void guess(self) noexcept nogil
    cdef int confirm(self) except -1 nogil
    # For the main thread only.
    cdef int add_fairness(self) except -1 nogil
    cdef int reserve_edges(self, size_t count) except -1 nogil

    cdef void find_enabled(self, size_t records) noexcept nogil
    cdef void write_fair_bits(self, const uint64_t* moved, uint64_t* out) noexcept nogil
