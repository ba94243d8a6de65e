cimport cython
from libc.stdint cimport int64_t, uint32_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.expander cimport Expander
from lazymc.search.product cimport Product


cdef enum:
    NOT_SCOUTED = -2


cdef struct Span:
    uint32_t next
    uint32_t end


@cython.final
cdef class Scouts:
    cdef Product product
    # Each state has a folder of `width` words, at an address that its id gives: a header, and then
    # its report or, if that is too long, the report's offset in `annex`.
    cdef Buffer folders, annex
    cdef size_t width
    cdef uint32_t folder_count, annex_capacity
    cdef uint32_t crowded
    cdef char before[64]
    cdef uint32_t annex_used
    cdef uint32_t next_block
    cdef char after[64]

    # For the lead thread: puts the report on a state into `into` and returns its flags, or else
    # tells the scouts to leave the state alone and returns NOT_SCOUTED.
    cdef int64_t collect(self, uint32_t state, Expander into) except -1 nogil
    cdef int make_room(self) except -1 nogil
    cdef int scout(self, Expander expander) except -1 nogil
    cdef int scout_batch(self, Expander expander, Span* ids, Span* room) except -1 nogil


cdef inline uint32_t* folder_of(Scouts scouts, uint32_t state) noexcept nogil:
    return <uint32_t*> scouts.folders.data + state * scouts.width
