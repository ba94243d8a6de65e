cimport cython
from libc.stdint cimport int64_t, uint32_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.expander cimport Expander
from lazymc.search.product cimport Product


cdef enum:
    NOT_SCOUTED = -2


@cython.final
cdef class Scouts:
    cdef Product product
    # A report is: the flags; twice the number of edges, plus 1 if any has marks; the targets; and
    # then the marks, if any. A state's note in the store is the offset of its report.
    cdef Buffer reports
    cdef uint32_t capacity
    cdef char before[64]
    cdef uint32_t used
    cdef uint32_t next_block
    cdef char after[64]
    cdef uint32_t crowded

    # For the lead thread: puts the report on a state into `into` and returns its flags, or else
    # tells the scouts to leave the state alone and returns NOT_SCOUTED.
    cdef int64_t collect(self, uint32_t state, Expander into) except -1 nogil
    cdef int make_room(self) except -1 nogil
    cdef int scout(self, Expander expander) except -1 nogil
    cdef int64_t scout_batch(
        self, Expander expander, uint32_t* span, uint32_t* room
    ) except -1 nogil
