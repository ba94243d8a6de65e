cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.gid.core cimport Graph
from lazymc.native.buffer cimport Buffer, Stack
from lazymc.search.distances cimport Distances
from lazymc.search.product.expander cimport Expander


cdef enum Successors:
    AS_LISTED
    REVERSED
    SHUFFLED
    ROTATED
    PRIORITISED


@cython.final
cdef class Frontier:
    cdef Graph graph
    cdef bint guided, random, exhaustive, shuffles
    cdef uint64_t seed
    cdef Stack queue  # unused in the guided order, where the GID knows what is next
    cdef size_t head
    cdef Buffer queued  # a bit for each state
    cdef Successors successors
    cdef int mark_weight  # -1 puts accepting edges first, and 1 puts them last
    cdef public Distances distances  # if not None, `sort` puts nearer targets first
    cdef Buffer ranked  # scratch for `sort`

    # The next state to expand, or -1 once the start is live or dead. In the exhaustive order,
    # which guides use, -1 comes only once every state is.
    cdef int64_t next_open(self) except -2 nogil
    # Sees a state's edges before the GID does, and may reorder them.
    cdef int offer(self, Expander edges) except -1 nogil
    cdef int sort(self, Expander edges) except -1 nogil
    cdef uint32_t rank_of_step(self, Expander edges, size_t edge) noexcept nogil
    cdef int enqueue(self, uint32_t state) except -1 nogil
    cdef size_t random_below(self, size_t bound) noexcept nogil
