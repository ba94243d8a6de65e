cimport cython
from libc.stdint cimport uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer, Stack
from lazymc.petri.steps.rows cimport Lists, Rows


cdef struct Stamps:
    # Each is equal to the current round if it is true, so nothing needs clearing.
    uint64_t* enabled  # for each transition
    uint64_t* member  # for each transition
    uint64_t* added  # for each row of `lists`


@cython.final
cdef class StubbornSets:
    cdef Rows inputs  # a link of 1 says that the transition leaves fewer tokens in the place
    cdef Lists lists  # for each place: its increasers, its decreasers and its consumers
    cdef Stack visible
    cdef Buffer kinds, memory
    cdef Stamps stamps
    cdef uint32_t* members
    cdef uint32_t* best
    cdef size_t size, done, enabled_count
    cdef uint64_t state_round, set_round
    cdef readonly size_t offered, kept, work

    # Keeps those of the enabled transitions that are in a stubborn set, and returns their number.
    cdef size_t reduce(self, const uint64_t* state, uint32_t* enabled, size_t count) noexcept nogil
