"""Product states as keys of a store: a model state with an automaton state behind it.

A wide model state is compressed, as by SPIN's COLLAPSE. It is cut into chunks, each distinct chunk
is stored once, and the key holds their ids. The compression is lossless: equal keys are equal
states.
"""

cimport cython
from libc.math cimport ceil, sqrt

from lazymc.native.platform cimport atomic_store
from lazymc.native.words cimport words_for
from lazymc.search.storage.store cimport BLOCK

cdef enum:
    WIDEST_UNCOMPRESSED = 6  # words; up to here a second look-up costs more than it saves


@cython.final
cdef class States:
    def __cinit__(
        self, size_t bits, size_t automaton_bits, Barrier barrier, bint shared, bint compresses
    ):
        self.barrier = barrier
        self.state_words = max(<size_t> 1, words_for(bits))
        if compresses and self.state_words > WIDEST_UNCOMPRESSED:
            # About as many bytes in a key as in a chunk.
            self.chunk_words = <size_t> ceil(sqrt(self.state_words / 2.0))
            self.chunk_count = (self.state_words + self.chunk_words - 1) // self.chunk_words
            self.chunks = Store(64 * self.chunk_words, shared=shared)
            bits = 32 * self.chunk_count
        if bits % 64 + automaton_bits > 64:
            bits += 64 - bits % 64
        self.padded_words = max(self.state_words, self.chunk_count * self.chunk_words)
        self.automaton_shift = bits % 64
        self.store = Store(bits + automaton_bits, shared=shared)
        self.automaton_limit = <size_t> 1 << min(8 * self.store.size - bits, <size_t> 32)

    cdef uint32_t load(self, Cursor* cursor, uint32_t number) noexcept nogil:
        read_key(self.store, number, cursor.key)
        return self.decode(cursor)

    cdef uint32_t decode(self, Cursor* cursor) noexcept nogil:
        cdef size_t i
        cdef uint32_t automaton = take_automaton(cursor.key, self.store.words, self.automaton_shift)
        if self.chunk_count:
            decompress(self, cursor.key, cursor.state)
        else:
            for i in range(self.state_words):
                cursor.state[i] = cursor.key[i]
        return automaton

    cdef int make_room(self) except -1 nogil:
        self.barrier.close()
        if self.store.count + BLOCK > self.store.limit:
            self.store.make_room()
        if self.chunk_count and self.chunks.count + BLOCK > self.chunks.limit:
            self.chunks.make_room()
        self.needs_room = 0
        self.barrier.open()
        return 0

    cdef int64_t add_with_room(
        self, Cursor* cursor, Store store, const uint64_t* key, uint64_t hashed, Ids* ids
    ) except -1 nogil:
        cdef uint32_t number = ABSENT
        if not cursor.is_main:
            atomic_store(&self.needs_room, 1)
            return ABSENT
        while number == ABSENT:
            self.make_room()
            number = probe(store, key, hashed, ids)
        return number
