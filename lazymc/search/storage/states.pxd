cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.barrier cimport Barrier
from lazymc.search.storage.store cimport ABSENT, Ids, Store, probe, read_key


cdef struct Cursor:
    # What one thread needs to read and add states.
    bint is_main  # only the main thread may make room
    Ids ids
    uint64_t* key  # of the state that was loaded last
    uint64_t* state  # its model state


@cython.final
cdef class States:
    cdef Store store
    cdef Store chunks  # None unless states are compressed
    cdef Barrier barrier
    cdef size_t state_words, chunk_count, chunk_words
    cdef size_t padded_words  # of a model state, in whole chunks
    cdef int automaton_shift
    cdef readonly size_t automaton_limit  # a key can hold the automaton states below this
    cdef uint32_t needs_room  # a worker waits for room

    # Fills the cursor, and returns the automaton state.
    cdef uint32_t load(self, Cursor* cursor, uint32_t number) noexcept nogil
    # The same, for a key that is in the cursor already.
    cdef uint32_t decode(self, Cursor* cursor) noexcept nogil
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


cdef inline uint32_t take_automaton(uint64_t* key, size_t words, int shift) noexcept nogil:
    """Clears the automaton state in a key, and returns it."""
    cdef uint64_t automaton = key[words - 1] >> shift
    key[words - 1] ^= automaton << shift
    return automaton


cdef inline uint32_t chunk_id(const uint64_t* key, size_t index) noexcept nogil:
    return <uint32_t> (key[index // 2] >> 32 * (index % 2))


cdef inline void decompress(States states, const uint64_t* key, uint64_t* state) noexcept nogil:
    cdef size_t i
    for i in range(states.chunk_count):
        read_key(states.chunks, chunk_id(key, i), state + i * states.chunk_words)
