cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.gid.marks cimport MarkTable
from lazymc.native.barrier cimport Barrier
from lazymc.native.buffer cimport Buffer
from lazymc.search.storage.store cimport Ids, Store


cdef enum:
    BEFORE_START = (1 << 24) - 1  # the automaton's state before it has read a letter


@cython.final
cdef class AutomatonTable:
    cdef object automaton
    cdef set letters
    cdef dict edges  # these three are described in `Product`
    cdef bint lacks_edges
    cdef size_t changes
    cdef size_t limit  # edges to states from this one up are left out
    cdef Barrier barrier
    cdef MarkTable marks
    cdef size_t letter_words
    cdef Store known  # of (letter, state); the note is the offset of its row
    cdef Ids ids
    # A row is: whether a target is universal, the number of edges, then each edge's target and
    # the id of its marks. Row 0 is not used.
    cdef Buffer rows
    cdef size_t used

    # The offset of the row for a key, which is a letter and then a state. Only the main thread adds
    # rows; a worker gets 0 for a missing one.
    cdef int64_t row_of(self, const uint64_t* key, bint is_main) except -1 nogil
    cdef int64_t add_row(self, const uint64_t* key) except -1
