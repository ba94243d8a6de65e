from libc.stdint cimport int64_t, uint32_t

from lazymc.gid.marks cimport MarkTable
from lazymc.native.buffer cimport Stack


cdef enum:
    OPEN = 0
    UNKNOWN = 1
    LIVE = 2
    DEAD = 3


cdef class Refiner:
    # Asked about a class that is a whole strongly connected component, has every mark of `inf`,
    # and leaves a request unanswered: 1 if some cycle inside it is accepting all the same.
    # The members are still unknown, and every edge that leaves them leads to a dead state.
    # It may call `status`, but makes no update.
    cdef int has_accepting_cycle(self, const uint32_t* members, size_t count) except -1 nogil


cdef class Graph:
    # Unchecked: ids must be reserved, and a closed state gets no edge and no terminal label.
    # Updates to a live state are ignored. After a MemoryError the graph is of no further use.
    cdef readonly size_t dead_states
    cdef readonly size_t dead_classes
    cdef public Refiner refiner
    cdef readonly MarkTable marks
    # The members of each class that was found accepting, as arrays.
    cdef readonly list accepted

    # While `recording`, events are appended here until their reader resets the sizes.
    cdef bint recording
    cdef Stack became_live
    cdef Stack became_dead

    # Ids below `states` become valid; new ones are open.
    cdef int reserve(self, size_t states) except -1 nogil
    # `marks` holds ids of the MarkTable; a graph without one does not read it.
    cdef int add_edges(
        self, uint32_t source, const uint32_t* targets, const uint32_t* marks, size_t count
    ) except -1 nogil
    cdef int mark_terminal(self, uint32_t state) except -1 nogil
    cdef int close(self, uint32_t state) except -1 nogil
    cdef int status(self, uint32_t state) noexcept nogil
    # The open state at the root of this state's tree, or -1 once it is live or dead.
    # Amortised constant time when asked about one state after every `close`.
    cdef int64_t root(self, uint32_t state) except -2 nogil
    cdef void prefetch(self, const uint32_t* states, size_t count) noexcept nogil

    # For the algorithms. What a class has *gathered* is 0 while it has no inner edge, and after
    # that one more than the id of the marks on its inner edges.
    cdef int64_t gather(self, uint32_t gathered, uint32_t more) except -1 nogil
    cdef bint needs_refining(self, uint32_t gathered) noexcept nogil
    cdef int note_accepted(self, const uint32_t* members, size_t count) except -1 nogil
