from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.product.successors cimport Successors
from lazymc.search.storage.batches cimport Batch
from lazymc.search.storage.states cimport States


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
    # States that are expanded together.
    size_t count
    uint64_t unprunable  # a bit for each state that is expanded whatever the guides know
    uint64_t starts  # a bit for each state that is START, which has no key; at most one
    uint32_t automata[MOST_STATES]
    int64_t record_ends[MOST_STATES]  # where the records of each state end
    size_t ends[MOST_STATES]  # and where its edges do
    uint32_t flags[MOST_STATES]


cdef class Pairing(Successors):
    cdef States states
    cdef Buffer arrays, words
    cdef Buffer owners  # for each record, a byte: the index of its state among the `Sources`
    cdef uint64_t* memo_key
    cdef uint64_t* enabled
    cdef uint64_t* all_marks
    cdef Recent recent[1 << RECENT_BITS]
    cdef bint has_short_letters
    # For each record, `head_stride` words apart: the key of its target, without an automaton state.
    cdef const uint64_t* heads
    cdef size_t head_stride

    # These have an entry for each edge of the batch. They move whenever it grows.
    cdef size_t capacity
    cdef Batch targets  # they have ids after `Expander.resolve`
    cdef uint64_t* fair_bits  # the marks that fairness adds
    cdef uint32_t* origins  # which record it follows
    cdef uint32_t* marks  # the automaton's, and after `add_fairness` all
    cdef uint32_t* spare  # for the caller's use

    # Appends the edges of all the records, and fills in the `ends` and `flags` of the sources.
    # Returns 0 if a worker needs a row of the automaton's table, whose key is then in `memo_key`.
    cdef int pair(self, Sources* sources) except -1 nogil
    # For the main thread only.
    cdef int add_fairness(self) except -1 nogil
