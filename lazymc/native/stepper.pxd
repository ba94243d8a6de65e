from libc.stdint cimport int64_t, uint64_t


cdef struct Request:
    # The argument of `StateSpace.native`.
    const uint64_t* states
    int64_t count, stride  # of the states; the words from one to the next
    uint64_t* out
    int64_t capacity, enough  # in records; no state is begun once there are enough
    int64_t* ends


cdef class Stepper:
    cdef readonly size_t state_words, letter_words, mark_words
    cdef public bint has_gil  # set by a caller that holds the GIL for many calls of `expand`

    # Writes the records of `StateSpace.native` for one state, and returns their number. If they do
    # not fit, it returns any number above `capacity`, and is called again with more room.
    cdef int64_t expand(
        self, const uint64_t* state, uint64_t* out, int64_t capacity
    ) except -1 nogil
