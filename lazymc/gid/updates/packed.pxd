from libc.stdint cimport uint32_t

from lazymc.gid.core cimport Graph
from lazymc.native.buffer cimport Stack, items, reserve


cdef struct Update:
    uint32_t state
    uint32_t target  # of an edge, or else one of the labels below
    uint32_t marks


cdef extern from *:
    const uint32_t CLOSE "0xFFFFFFFFu"
    const uint32_t TERMINAL "0xFFFFFFFEu"


# Applies valid updates on reserved states. Limits and Ctrl-C get through.
cdef int run(Graph graph, const Update* updates, size_t count) except -1

# The updates of a log from `start` on, as an array of their words.
cdef object as_array(Stack* log, size_t start)


# A log is a stack whose size counts updates.
cdef inline Update* updates_of(Stack* log) noexcept nogil:
    return <Update*> items(log)


cdef inline int append(Stack* log, Update update) except -1 nogil:
    reserve(&log.buffer, (log.size + 1) * sizeof(Update))
    updates_of(log)[log.size] = update
    log.size += 1
    return 0
