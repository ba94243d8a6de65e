cimport cython
from libc.stdint cimport uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer, Stack
from lazymc.search.parallel.classes cimport Classes
from lazymc.search.product.tables cimport Product


cdef enum:
    POOL = 1024


@cython.final
cdef class Team:
    cdef readonly Product product
    cdef readonly Classes classes
    cdef Buffer transient  # a byte for each automaton state; `planned` stands for all later
    cdef size_t planned
    cdef size_t checked  # every root in the cyclic blocks before this one is dead
    cdef public uint32_t stopped
    cdef readonly uint32_t flagged  # whether a state has a step with a watched flag
    cdef uint32_t wants_row  # of the automaton's table, which only the main thread can extend
    cdef Buffer wanted  # the key of that row
    cdef char before[64]
    cdef public uint32_t budget  # how many more states may be expanded in this slice
    cdef uint32_t busy  # how many workers had work at their last look
    cdef uint32_t next_block  # of the cyclic ones: the first where no path has looked for a start
    cdef char between[64]
    cdef uint32_t lock, pooled
    cdef uint32_t pool[POOL]  # open transient states that any worker may take

    cdef void ask_for_row(self, const uint64_t* key) noexcept nogil
    cdef size_t take_budget(self, size_t most) noexcept nogil
    # Moves some of a worker's open states into the pool if that is empty, or the other way round.
    cdef int balance(self, Stack* waiting, size_t kept) except -1 nogil
    # The first id of a cyclic block that no worker has had, or 0.
    cdef uint32_t take_block(self) noexcept nogil
    # No other thread may be running. The first root that is not dead, or 0.
    cdef uint32_t first_undecided(self) noexcept nogil
