"""Finds the compressed keys (see `states`) of a batch of successors. Each thread has its own.

A step changes few chunks, and the others keep the ids that they have in its source. Which ones
change cannot be predicted, so they are listed without a branch, and then looked up together.
"""

cimport cython

from lazymc.native.buffer cimport release, reserve
from lazymc.search.storage.batches cimport Batch, guess_ids, list_unknown
from lazymc.search.storage.states cimport add, chunk_id
from lazymc.search.storage.store cimport ABSENT

cdef enum:
    AT_ONCE = 256  # chunks


@cython.final
cdef class Compressor:
    def __cinit__(self, States states not None):
        self.states = states

    def __dealloc__(self):
        release(&self.keys)
        release(&self.changes)
        release(&self.chunks)

    cdef int compress(self, Cursor* cursor, Steps steps) except -1 nogil:
        reserve(&self.keys, 8 * self.states.store.words * steps.count)
        reserve(&self.changes, sizeof(Change) * self.states.chunk_count * steps.count)
        cdef const Change* changes = <Change*> self.changes.data
        cdef size_t part, left = list_changes(self, steps)
        while left:
            part = min(left, <size_t> AT_ONCE)
            if not apply_changes(self, cursor, steps, changes, part):
                return 0
            changes += part
            left -= part
        return 1


cdef inline size_t list_changes(Compressor self, Steps steps) noexcept nogil:
    """Returns their number. It also gives each target the key of its source."""
    cdef size_t words = self.states.store.words, state_words = self.states.state_words
    cdef size_t width = self.states.chunk_words, chunks = self.states.chunk_count
    cdef size_t step, chunk, word, count = 0
    cdef Change* changes = <Change*> self.changes.data
    cdef uint64_t* key = <uint64_t*> self.keys.data
    cdef const uint64_t* target = steps.targets
    cdef const uint64_t* source
    cdef const uint64_t* source_key
    cdef uint64_t difference
    for step in range(steps.count):
        source = steps.states + steps.owners[step] * chunks * width
        source_key = steps.keys + steps.owners[step] * words
        for word in range(words):
            key[word] = source_key[word]
        for chunk in range(chunks):
            # The source of an initial state has no chunks.
            difference = chunk_id(source_key, chunk) == ABSENT
            for word in range(chunk * width, min(chunk * width + width, state_words)):
                difference |= target[word] ^ source[word]
            changes[count] = Change(step, chunk)
            count += difference != 0
        key += words
        target += steps.stride
    return count


cdef inline int apply_changes(
    Compressor self, Cursor* cursor, Steps steps, const Change* changes, size_t count
) except -1 nogil:
    cdef size_t words = self.states.store.words, state_words = self.states.state_words
    cdef size_t i, word, first, width = self.states.chunk_words
    cdef uint64_t[AT_ONCE] hashes
    cdef (uint32_t*)[AT_ONCE] slots
    cdef uint32_t[AT_ONCE] ids, unknown
    cdef const uint64_t* target
    cdef uint64_t* key
    cdef uint64_t kept
    reserve(&self.chunks, 8 * width * count)
    cdef Batch batch = Batch(count, <uint64_t*> self.chunks.data, &hashes[0], &slots[0], &ids[0])
    for i in range(count):
        target, first = steps.targets + changes[i].step * steps.stride, changes[i].chunk * width
        for word in range(width):
            # The last chunk is filled up with zeros.
            kept = -<uint64_t> (first + word < state_words)
            batch.keys[i * width + word] = target[min(first + word, state_words - 1)] & kept
    guess_ids(self.states.chunks, &batch)
    for i in range(list_unknown(self.states.chunks, &batch, unknown)):
        key = batch.keys + unknown[i] * width
        ids[unknown[i]] = add(
            self.states, cursor, self.states.chunks, key, hashes[unknown[i]], &self.ids
        )
        if ids[unknown[i]] == ABSENT:
            return 0
    for i in range(count):
        key, word = <uint64_t*> self.keys.data + changes[i].step * words, changes[i].chunk
        key[word // 2] ^= <uint64_t> (ids[i] ^ chunk_id(key, word)) << 32 * (word % 2)
    return 1
