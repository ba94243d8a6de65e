"""Classifies a finished graph in linear time, as a baseline for the online algorithms.

Two searches along the back edges: what reaches a terminal state is live, and of the rest, what
reaches no open state is dead.
"""

from libc.stdint cimport uint32_t

from lazymc.gid.core cimport DEAD, LIVE, OPEN, UNKNOWN
from lazymc.gid.updates.packed cimport CLOSE, TERMINAL, Update
from lazymc.native.buffer cimport Buffer, release, reserve


def classify(const uint32_t[::1] words not None, size_t states):
    """The status of each state after valid packed updates on states below `states`."""
    cdef size_t count = words.shape[0] // 3
    cdef bytearray result = bytearray(states)
    cdef char* status = result
    cdef Buffer memory = Buffer(NULL, 0)
    if count:
        reserve(&memory, (2 * states + 1 + count) * sizeof(uint32_t))
        classify_into(status, states, <const Update*> &words[0], count, <uint32_t*> memory.data)
        release(&memory)
    return result


cdef void classify_into(
    char* status, size_t states, const Update* updates, size_t count, uint32_t* memory
) noexcept nogil:
    cdef uint32_t* queue = memory
    cdef uint32_t* first = queue + states
    cdef uint32_t* sources = first + states + 1
    cdef size_t i
    for i in range(count):
        if updates[i].target < TERMINAL:
            first[updates[i].target] += 1
        elif status[updates[i].state] != LIVE:
            status[updates[i].state] = DEAD if updates[i].target == CLOSE else LIVE
    for i in range(states):
        first[i + 1] += first[i]
    for i in range(count):
        if updates[i].target < TERMINAL:
            first[updates[i].target] -= 1
            sources[first[updates[i].target]] = updates[i].state
    spread(status, states, first, sources, queue, LIVE)
    spread(status, states, first, sources, queue, OPEN)


cdef inline void spread(
    char* status, size_t states, uint32_t* first, uint32_t* sources, uint32_t* queue, char seed
) noexcept nogil:
    cdef size_t state, edge, done = 0, size = 0
    cdef uint32_t source
    for state in range(states):
        if status[state] == seed:
            queue[size] = state
            size += 1
    while done < size:
        state = queue[done]
        done += 1
        for edge in range(first[state], first[state + 1]):
            source = sources[edge]
            if status[source] == DEAD or (seed == LIVE and status[source] == OPEN):
                status[source] = LIVE if seed == LIVE else UNKNOWN
                queue[size] = source
                size += 1
