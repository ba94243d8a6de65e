cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.product.tables cimport Product
from lazymc.search.storage.states cimport Cursor, States


cdef enum:
    RECENT_BITS = 8
    MOST_STATES = 32
    ENOUGH_STEPS = 256


cdef struct Recent:
    # A row of the automaton's table, with its first edge at hand.
    uint64_t key  # the letter, and below it the automaton state
    uint64_t target  # shifted to its place in a key
    uint32_t marks
    uint32_t row
    uint32_t has_edge
    uint32_t has_more  # further edges, or a universal target


cdef struct Sources:
    # States that are expanded together. The edges of state i end at `ends[i]`.
    size_t count
    uint64_t unprunable  # a bit for each state that is expanded whatever the guides know
    uint32_t states[MOST_STATES]
    uint32_t flags[MOST_STATES]
    size_t ends[MOST_STATES]


@cython.final
cdef class Expander:
    cdef Product product
    cdef States states
    cdef Cursor cursor
    cdef Buffer scratch, records, batch
    cdef size_t record_capacity, capacity
    cdef uint64_t last_poll  # when, by `coarse_clock`
    cdef size_t poll_interval, until_poll  # in expansions
    cdef uint64_t* memo_key
    cdef Recent recent[1 << RECENT_BITS]
    cdef uint64_t* enabled
    cdef uint64_t* masked
    cdef uint64_t* all_marks
    cdef int fixed_words  # of a key, or 0 unless the work for each edge is simple

    # The batch: one entry for each edge. The arrays move whenever it grows.
    cdef size_t count
    cdef uint64_t* keys
    cdef uint64_t* hashes
    cdef uint64_t* fair_bits  # the marks that fairness adds
    cdef uint32_t* origins  # which of the model's successors it follows
    cdef uint32_t* targets  # after `resolve`
    cdef uint32_t* marks  # the automaton's, and after `add_fairness` all

    # Appends the edges of a state to the batch, and returns its flags (see tables.pxd).
    cdef int64_t generate(self, uint32_t state) except -1 nogil
    # The same for several states, into an empty batch. Once there are enough edges, it lowers
    # `sources.count`. Returns 0 if one of the states is SKIPPED.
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

    # Lets a pending limit or Ctrl-C be raised, if a few milliseconds have passed. Main thread only.
    cdef int poll_limits(self) except -1 nogil

    cdef int64_t model_step(self, size_t first) except -1 nogil
    cdef int64_t python_step(self, size_t first, successors) except -1
    cdef int reserve_records(self, size_t count) except -1 nogil
    cdef void find_enabled(self, size_t records) noexcept nogil
    cdef void write_fair_bits(self, const uint64_t* moved, uint64_t* out) noexcept nogil
