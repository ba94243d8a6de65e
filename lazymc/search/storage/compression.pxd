cimport cython
from libc.stdint cimport uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.storage.states cimport Cursor, States
from lazymc.search.storage.store cimport Ids


cdef struct Steps:
    size_t count
    const uint64_t* targets  # their model states, `stride` words apart
    size_t stride
    const unsigned char* owners  # for each, the index of its source
    # The model states and the keys of the sources, as `States.decode` leaves them.
    const uint64_t* states
    const uint64_t* keys


cdef struct Change:
    uint32_t step, chunk


@cython.final
cdef class Compressor:
    cdef States states
    cdef Ids ids
    cdef Buffer keys  # of the targets, without an automaton state
    cdef Buffer changes, chunks

    # Fills in the `keys`. Returns 0 if a worker must wait for room.
    cdef int compress(self, Cursor* cursor, Steps steps) except -1 nogil
