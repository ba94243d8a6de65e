cimport cython
from libc.stdint cimport uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.storage.store cimport Ids, Store


@cython.final
cdef class Distances:
    cdef size_t words  # of a model state
    cdef Buffer mask  # followed by room for one key
    cdef Store known  # of (masked model state, automaton state)
    cdef Ids ids
    cdef Buffer values  # a uint32 for each id
    cdef readonly bint truncated  # whether the abstract product has more states than were seen
    cdef readonly uint32_t largest

    cdef int add(self, abstract, uint32_t automaton, uint32_t distance) except -1
    # `largest + 1` if the state's projection has no known way to a goal.
    cdef uint32_t of(self, const uint64_t* state, uint32_t automaton) noexcept nogil
