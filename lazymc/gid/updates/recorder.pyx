"""A graph that logs its updates and forwards them to another, which has the marks and refiner."""

from libc.stdint cimport int64_t, uint32_t

from lazymc.gid.core cimport Graph
from lazymc.gid.updates.packed cimport CLOSE, TERMINAL, Update, append, as_array
from lazymc.native.buffer cimport Stack, release


cdef class Recorder(Graph):
    cdef Graph _inner
    cdef Stack _log

    def __init__(self, Graph inner not None):
        self._inner = inner
        self.accepted = inner.accepted

    def __dealloc__(self):
        release(&self._log.buffer)

    def updates(self):
        """All updates so far, packed, without the marks."""
        return as_array(&self._log, 0)

    cdef int reserve(self, size_t states) except -1 nogil:
        return self._inner.reserve(states)

    cdef int add_edges(
        self, uint32_t source, const uint32_t* targets, const uint32_t* marks, size_t count
    ) except -1 nogil:
        cdef size_t i
        for i in range(count):
            append(&self._log, Update(source, targets[i], 0))
        return self._inner.add_edges(source, targets, marks, count)

    cdef int mark_terminal(self, uint32_t state) except -1 nogil:
        append(&self._log, Update(state, TERMINAL, 0))
        return self._inner.mark_terminal(state)

    cdef int close(self, uint32_t state) except -1 nogil:
        append(&self._log, Update(state, CLOSE, 0))
        self._inner.close(state)
        self.dead_states = self._inner.dead_states
        self.dead_classes = self._inner.dead_classes
        return 0

    cdef int status(self, uint32_t state) noexcept nogil:
        return self._inner.status(state)

    cdef int64_t root(self, uint32_t state) except -2 nogil:
        return self._inner.root(state)

    cdef void prefetch(self, const uint32_t* states, size_t count) noexcept nogil:
        self._inner.prefetch(states, count)
