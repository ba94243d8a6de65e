cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer, Stack


cdef enum:
    FAILED = 0x7FFFFFFF  # in place of a row's length: the step raised a tolerated exception


cdef struct Entry:
    uint64_t row  # where its row starts in `rows`; 0 until it is expanded
    uint32_t truth  # 1 + an index into `truths`; 0 until its atoms are evaluated
    uint32_t hashed


@cython.final
cdef class StateGraph:
    cdef readonly list states
    cdef readonly list truths  # the different sets of true atoms, as bits
    cdef readonly bint named
    cdef public object failed  # the state that the last error was about, by its number
    cdef public object audit
    cdef object methods, method, step, labels, representative, tolerated
    cdef dict numbers, truth_numbers, label_bits
    cdef readonly dict bits  # for each atom that is observed
    cdef list functions
    cdef object last_truth  # with its number, which saves most look-ups in `truth_numbers`
    cdef uint32_t last_truth_number
    cdef object atom  # the function that is being called, by its name; "" for `labels`
    cdef bint needs_labels
    cdef Buffer entries, slots
    cdef Stack rows  # each row is its length, then each target, with its name's number if `named`
    cdef Stack read, pending  # for the state that is being expanded
    cdef size_t mask, expanded

    # Each calls the user's code the first time. The row is valid until the next expansion.
    cdef const uint32_t* row_of(self, uint32_t state) except NULL
    cdef int64_t truth_of(self, uint32_t state) except -1
