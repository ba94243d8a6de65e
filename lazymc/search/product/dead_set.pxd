cimport cython
from libc.stdint cimport uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.storage.store cimport Ids, Store


@cython.final
cdef class DeadSet:
    cdef size_t words  # of a model state
    cdef Buffer mask
    cdef Store dead  # of (masked model state, automaton state)
    cdef Ids ids
    cdef bint masked
    cdef object project  # unless `masked`
    cdef set projected
    cdef readonly size_t size
    cdef readonly size_t pruned
    cdef public DeadSet finer  # the next guide's, or None

    # The position, from 1, of the first guide in the chain that knows the state is dead, or 0.
    # `scratch` has room for `words + 1`.
    cdef int first_dead(
        self, const uint64_t* state, uint32_t automaton, uint64_t* scratch
    ) except -1 nogil
    cdef void count_pruned(self, int position) noexcept nogil
