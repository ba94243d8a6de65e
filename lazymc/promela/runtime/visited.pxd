# The states met inside one long atomic step, and the transitions between them.

from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer


cdef struct Visited:
    # Starts out all zero but for `words`, the size of a key. Nodes count from 1; 0 is the source.
    int64_t words, nodes, edge_count
    Buffer keys
    Buffer table
    uint64_t mask
    Buffer edges


cdef inline uint64_t* key_of(Visited* visited, int64_t node) noexcept nogil:
    return <uint64_t*> visited.keys.data + (node - 1) * visited.words


# An expansion has no way to raise, so both give -1 where memory runs out.
# Records an edge from `parent` to `key`. Gives the key's node if it is new, and otherwise 0.
cdef int64_t visit(Visited* visited, const uint64_t* key, uint32_t parent) noexcept nogil

cdef int has_cycle(Visited* visited) noexcept nogil

cdef void forget(Visited* visited) noexcept nogil
