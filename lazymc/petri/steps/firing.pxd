cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.native.stepper cimport Stepper
from lazymc.petri.steps.rows cimport Lists, Rows
from lazymc.petri.steps.stubborn cimport StubbornSets


@cython.final
cdef class Firing(Stepper):
    cdef public StubbornSets stubborn  # or None
    cdef Rows tries, effects
    cdef Rows atoms  # see `_flattened`
    cdef Lists touched  # for each transition, the atoms that it may change
    cdef Buffer roots  # for each word, the bits of the places that have a trie
    cdef Buffer owners  # for each bit, its place
    cdef Buffer found
    cdef size_t place_count, atom_count, stride
    cdef uint64_t horizon, steps_mask
    cdef uint32_t steps_word, steps_shift

    # Lists the transitions to fire in `found`, and returns their number.
    cdef size_t choose(self, const uint64_t* state) noexcept nogil
    cdef void fire(
        self, const uint64_t* state, uint32_t transition, uint64_t* record
    ) noexcept nogil
    cdef void repeat(self, const uint64_t* state, uint64_t* record) noexcept nogil
