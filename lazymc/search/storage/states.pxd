cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.barrier cimport Barrier
from lazymc.search.storage.store cimport ABSENT, Ids, Store, probe


cdef struct Cursor:
    # What one thread needs to read and add states.
    bint is_main  # only the main thread may make room
    Ids ids, chunk_ids
    uint64_t* key  # of the state that was loaded last
    uint64_t* state  # its model state
    uint64_t* chunk  # scratch


@cython.final
cdef class States:
    cdef Store store
    cdef Store chunks  # None unless states are compressed
    cdef Barrier barrier
    cdef size_t state_words, chunk_count, chunk_words
    cdef size_t automaton_word
    cdef int automaton_shift
    cdef readonly size_t automaton_limit  # a key can hold the automaton states below this
    cdef uint32_t needs_room  # a worker waits for room

    cdef size_t scratch_words(self) noexcept nogil
    cdef void open_cursor(self, Cursor* cursor, uint64_t* scratch) noexcept nogil
    # Fills the cursor, and returns the automaton state.
    cdef uint32_t load(self, Cursor* cursor, uint32_t number) noexcept nogil
    # The same, for a key that is in the cursor already.
    cdef uint32_t decode(self, Cursor* cursor) noexcept nogil
    # Writes the chunk ids of a successor of the loaded state; 0 if a worker must wait for room.
    cdef int compress(self, Cursor* cursor, const uint64_t* state, uint64_t* key) except -1 nogil
    cdef int make_room(self) except -1 nogil
    # The slow path of `add`.
    cdef int64_t add_with_room(
        self, Cursor* cursor, Store store, const uint64_t* key, uint64_t hashed, Ids* ids
    ) except -1 nogil


cdef inline int64_t add(
    States states, Cursor* cursor, Store store, const uint64_t* key, uint64_t hashed, Ids* ids
) except -1 nogil:
    """The id of `key` in `store`, or ABSENT if a worker must wait for room."""
    cdef uint32_t number = probe(store, key, hashed, ids)
    return number if number != ABSENT else states.add_with_room(cursor, store, key, hashed, ids)
