from libc.stdint cimport int64_t, uint64_t


cdef class Stepper:
    cdef readonly size_t state_words, letter_words, mark_words
    cdef public bint has_gil  # set by a caller that holds the GIL for many calls of `expand`

    # Writes records as `StateSpace.native` does, but may raise.
    cdef int64_t expand(
        self, const uint64_t* state, uint64_t* out, int64_t capacity
    ) except -1 nogil
