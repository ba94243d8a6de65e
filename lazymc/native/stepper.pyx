"""The base of successor functions that are written in Cython, and not generated for one model."""

from lazymc.native.buffer cimport Buffer, release, reserve
from lazymc.native.words cimport get_int, put_int


cdef class Stepper:
    cdef int64_t expand(
        self, const uint64_t* state, uint64_t* out, int64_t capacity
    ) except -1 nogil:
        raise NotImplementedError

    def successors(self, state):
        """The records of `expand`, each as its state, flags, letter and marks."""
        cdef size_t words = self.state_words, marks_at = words + 1 + self.letter_words
        cdef size_t stride = marks_at + self.mark_words
        cdef Buffer memory = Buffer(NULL, 0)
        cdef int64_t _index, count = 16, capacity = 0
        cdef uint64_t* record = NULL
        try:
            while count > capacity:
                capacity = 2 * count
                reserve(&memory, 8 * (words + capacity * stride))
                put_int(<uint64_t*> memory.data, words, state)
                record = <uint64_t*> memory.data + words
                count = self.expand(<uint64_t*> memory.data, record, capacity)
            found = []
            for _index in range(count):
                letter = get_int(record + words + 1, self.letter_words)
                marks = get_int(record + marks_at, self.mark_words)
                found.append((get_int(record, words), record[words], letter, marks))
                record += stride
            return found
        finally:
            release(&memory)
