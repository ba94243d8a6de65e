"""The visited set of one long atomic sequence, with a test for a cycle among its states."""

from libc.string cimport memcmp, memcpy, memset

from lazymc.native.buffer cimport release
from lazymc.native.platform cimport mix, resize_memory, rounded


cdef bint has_room(Buffer* buffer, size_t size) noexcept nogil:
    if size <= buffer.capacity:
        return True
    cdef void* data = resize_memory(buffer.data, buffer.capacity, rounded(2 * size))
    if data:
        buffer.data, buffer.capacity = <char*> data, rounded(2 * size)
    return data != NULL


cdef uint32_t* bucket(Visited* visited, const uint64_t* key) noexcept nogil:
    cdef uint32_t* table = <uint32_t*> visited.table.data
    cdef uint64_t at = 1
    cdef int64_t k
    for k in range(visited.words):
        at = mix(at ^ key[k], 0x9E3779B97F4A7C15ULL) + k
    at &= visited.mask
    while table[at] and memcmp(key_of(visited, table[at]), key, visited.words * 8):
        at = (at + 1) & visited.mask
    return table + at


cdef int64_t visit(Visited* visited, const uint64_t* key, uint32_t parent) noexcept nogil:
    cdef int64_t node
    if not has_room(&visited.keys, (visited.nodes + 1) * visited.words * 8):
        return -1
    if not has_room(&visited.edges, (visited.edge_count + 1) * 8):
        return -1
    if 2 * <uint64_t> visited.nodes >= visited.mask:
        visited.mask = 4 * visited.mask + 3 | 1023
        if not has_room(&visited.table, (visited.mask + 1) * 4):
            return -1
        memset(visited.table.data, 0, (visited.mask + 1) * 4)
        for node in range(1, visited.nodes + 1):
            bucket(visited, key_of(visited, node))[0] = node
    cdef uint32_t* entry = bucket(visited, key)
    cdef bint fresh = entry[0] == 0
    if fresh:
        visited.nodes += 1
        entry[0] = visited.nodes
        memcpy(key_of(visited, visited.nodes), key, visited.words * 8)
    cdef uint32_t* edge = <uint32_t*> visited.edges.data + 2 * visited.edge_count
    edge[0], edge[1] = parent, entry[0]
    visited.edge_count += 1
    return entry[0] if fresh else 0


cdef int has_cycle(Visited* visited) noexcept nogil:
    """Peels off nodes that nothing leads to (Kahn). What remains is on or behind a cycle."""
    cdef int64_t size = visited.nodes + 1, count = visited.edge_count, k, done = 0, ready = 1
    cdef size_t room = (3 * size + count) * 4
    if not has_room(&visited.table, room):
        return -1
    cdef uint32_t* entering = <uint32_t*> memset(visited.table.data, 0, room)
    cdef uint32_t* first_edge = entering + size
    cdef uint32_t* order = first_edge + size
    cdef uint32_t* next_edge = order + size
    cdef uint32_t* edges = <uint32_t*> visited.edges.data
    for k in range(count):
        entering[edges[2 * k + 1]] += 1
        next_edge[k] = first_edge[edges[2 * k]]
        first_edge[edges[2 * k]] = k + 1
    while done < ready:
        k = first_edge[order[done]]
        done += 1
        while k:
            entering[edges[2 * k - 1]] -= 1
            if entering[edges[2 * k - 1]] == 0:
                order[ready] = edges[2 * k - 1]
                ready += 1
            k = next_edge[k - 1]
    return done < size


cdef void forget(Visited* visited) noexcept nogil:
    release(&visited.keys)
    release(&visited.table)
    release(&visited.edges)
