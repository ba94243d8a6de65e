"""Updates packed as three 32-bit words each, and the loop that applies them in bulk."""

from libc.time cimport CLOCKS_PER_SEC, clock, clock_t

from array import array

from lazymc.limits import checkpoint

CLOSE_WORD = CLOSE
TERMINAL_WORD = TERMINAL


cdef enum:
    FIRST_CHUNK = 256
    LARGEST_CHUNK = 1 << 16
    EDGES_AT_ONCE = 128
    LOOK_AHEAD = 16


def replay(Graph graph not None, const uint32_t[::1] words, size_t states):
    """Applies packed updates, unchecked: they are valid, and on states below `states`."""
    graph.reserve(states)
    if words.shape[0]:
        run(graph, <const Update*> &words[0], words.shape[0] // 3)


cdef object as_array(Stack* log, size_t start):
    return array("I", (<char*> (updates_of(log) + start))[:(log.size - start) * sizeof(Update)])


cdef int run(Graph graph, const Update* updates, size_t count) except -1:
    # An update takes from nanoseconds to milliseconds, so the clock decides the size of a chunk.
    cdef size_t chunk = FIRST_CHUNK
    cdef clock_t start
    while count > chunk:
        start = clock()
        with nogil:
            run_chunk(graph, updates, chunk)
        updates += chunk
        count -= chunk
        checkpoint()
        if clock() - start < CLOCKS_PER_SEC // 100:
            chunk = min(2 * chunk, <size_t> LARGEST_CHUNK)
        else:
            chunk = max(chunk // 2, <size_t> 1)
    return run_chunk(graph, updates, count)


cdef int run_chunk(Graph graph, const Update* update, size_t count) except -1 nogil:
    cdef const Update* end = update + count
    cdef uint32_t targets[EDGES_AT_ONCE]
    cdef uint32_t marks[EDGES_AT_ONCE]
    cdef const Update* ahead = update
    cdef uint32_t state
    cdef size_t edges
    while update < end:
        if ahead < update + LOOK_AHEAD:
            # Prefetching matters only in sparse graphs: a dense one has few enough states to cache.
            ahead, edges = max(ahead, update + LOOK_AHEAD // 2), 0
            while ahead < end and ahead < update + 2 * LOOK_AHEAD:
                targets[edges] = ahead.target
                edges += ahead.target < TERMINAL
                ahead += 1
            graph.prefetch(targets, edges)
        state = update.state
        if update.target >= TERMINAL:
            if update.target == CLOSE:
                graph.close(state)
            else:
                graph.mark_terminal(state)
            update += 1
            continue
        edges = 0
        while update < end and update.state == state and update.target < TERMINAL:
            targets[edges] = update.target
            marks[edges] = update.marks
            update += 1
            edges += 1
            if edges == EDGES_AT_ONCE:
                break
        graph.add_edges(state, targets, marks, edges)
    return 0
