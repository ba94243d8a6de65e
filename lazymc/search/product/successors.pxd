from libc.stdint cimport int64_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.product.tables cimport Product


cdef class Successors:
    cdef Product product
    cdef bint is_main  # whether it belongs to the main thread
    cdef Buffer records
    cdef size_t record_capacity
    cdef size_t enough  # records for one batch
    cdef uint64_t last_poll  # when, by `coarse_clock`
    cdef size_t poll_interval, until_poll  # in expansions

    # Lets a pending limit or Ctrl-C be raised, if a few milliseconds have passed. Main thread only.
    cdef int poll_limits(self) except -1 nogil
    # Writes the records of the successors of up to `count` states, which lie `stride` words apart,
    # from index `first` on. Returns for how many, at least one, and where the records of each end.
    # How many depends on the clock, but it begins no further state once there are `enough`.
    cdef int64_t add_records(
        self, const uint64_t* states, size_t count, size_t stride, size_t first, int64_t* ends
    ) except -1 nogil
    # The same for the initial states. Returns where they end.
    cdef int64_t add_start(self, size_t first) except -1 nogil


cdef inline uint64_t* record_at(Successors self, size_t index) noexcept nogil:
    return <uint64_t*> self.records.data + index * self.product.record_words
