from libc.stdint cimport int64_t, uint8_t, uint64_t

from lazymc.promela.runtime.tables cimport Tables


# Replaces a state by the representative of its orbit. `spare` has room for a state, and
# `permutation` gets the new pid of each process.
cdef void represent(
    Tables* tables, uint64_t* state, uint64_t* spare, uint8_t* permutation
) noexcept nogil

# Whether the youngest of `count` processes has ended, but must wait to exit.
cdef bint exit_is_postponed(Tables* tables, const uint64_t* state, int64_t count) noexcept nogil

# Takes all the finished records of one state, whose marks say who moves. Notes whose turn each
# ends, turns its marks into sets that a fair run visits, and then calls `represent` on it.
cdef void count_turns(
    Tables* tables, uint64_t* records, int64_t count, uint64_t* spare
) noexcept nogil
