"""The interface that all algorithms for guided incremental digraphs share.

Stanford and Veanes, "Incremental Dead State Detection in Logarithmic Time" (CAV 2023), section 2.
A state is live once it reaches a terminal state, and dead once all that it reaches is closed and
not terminal.

One thing is added to the paper: edges carry marks, a class gathers the marks of the edges inside
it, and it becomes terminal as soon as they satisfy the acceptance condition. The gathered edges
connect the class strongly, so one cycle shows exactly those marks.
"""

from array import array

from lazymc.native.buffer cimport release


cdef class Refiner:
    cdef int has_accepting_cycle(self, const uint32_t* members, size_t count) except -1 nogil:
        raise NotImplementedError


cdef class Graph:
    def __init__(self, MarkTable marks=None):
        self.marks = marks
        self.accepted = []

    def __dealloc__(self):
        release(&self.became_live.buffer)
        release(&self.became_dead.buffer)

    cdef int reserve(self, size_t states) except -1 nogil:
        raise NotImplementedError

    cdef int add_edges(
        self, uint32_t source, const uint32_t* targets, const uint32_t* marks, size_t count
    ) except -1 nogil:
        raise NotImplementedError

    cdef int mark_terminal(self, uint32_t state) except -1 nogil:
        raise NotImplementedError

    cdef int close(self, uint32_t state) except -1 nogil:
        raise NotImplementedError

    cdef int status(self, uint32_t state) noexcept nogil:
        return OPEN

    cdef int64_t root(self, uint32_t state) except -2 nogil:
        raise NotImplementedError

    cdef void prefetch(self, const uint32_t* states, size_t count) noexcept nogil:
        pass

    cdef int64_t gather(self, uint32_t gathered, uint32_t more) except -1 nogil:
        if gathered == 0 or more == 0:
            return gathered | more
        return self.marks.join(gathered - 1, more - 1) + 1

    cdef bint needs_refining(self, uint32_t gathered) noexcept nogil:
        return gathered != 0 and self.refiner is not None and self.marks.covers(gathered - 1)

    cdef int note_accepted(self, const uint32_t* members, size_t count) except -1 nogil:
        with gil:
            self.accepted.append(array("I", (<const char*> members)[:count * sizeof(uint32_t)]))
        return 0
