from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.product.automaton_table cimport BEFORE_START
from lazymc.search.product.tables cimport Product


cdef class Successors:
    cdef Product product
    cdef bint is_main  # whether it belongs to the main thread
    cdef Buffer records
    cdef size_t record_capacity
    cdef uint64_t last_poll  # when, by `coarse_clock`
    cdef size_t poll_interval, until_poll  # in expansions

    # Lets a pending limit or Ctrl-C be raised, if a few milliseconds have passed. Main thread only.
    cdef int poll_limits(self) except -1 nogil
    # The slow path of `add_records`. For a NULL state, it adds the initial states.
    cdef int64_t add_with_room(self, const uint64_t* state, size_t first) except -1 nogil


cdef inline uint64_t* record_at(Successors self, size_t index) noexcept nogil:
    return <uint64_t*> self.records.data + index * self.product.record_words


cdef inline int64_t add_records(
    Successors self, const uint64_t* state, uint32_t automaton, size_t first
) except -1 nogil:
    """Writes the records of a state's successors from index `first` on, and returns their end."""
    cdef size_t count, room = self.record_capacity - first
    if automaton == BEFORE_START:
        return self.add_with_room(NULL, first)
    if self.until_poll:
        self.until_poll -= 1
    elif self.is_main:
        self.poll_limits()
    if self.product.native != NULL:
        count = self.product.native(state, record_at(self, first), room)
        if count <= room:
            return first + count
    return self.add_with_room(state, first)
