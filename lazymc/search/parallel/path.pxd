from libc.stdint cimport int64_t, uint32_t

from lazymc.native.buffer cimport Stack
from lazymc.search.parallel.classes cimport Classes, Log
from lazymc.search.product.expander cimport Expander


cdef struct Path:
    Stack entries  # each is a state and then `Classes.words` words of marks and flags
    Stack entered  # for each class on the path, the position of the entry that leads to it
    Stack closing  # entries for the new edges that close a cycle, until `merge_cycles`
    Stack to_refine  # see `Classes.open_member`
    Log* log  # its worker's
    size_t word  # where a node has this path's bit
    uint32_t bit
    uint32_t next_start  # the next id in its cyclic block at which it may start
    size_t last_new  # the turn in which it last expanded a new state
    bint waits  # for the edges of the state on top
    bint repeats  # another path has probably expanded that state


# Begins at a cyclic state. The path must be empty.
cdef int start(Path* path, Classes classes, uint32_t state) except -1 nogil
# Searches on, up to a state whose edges it needs. Returns that, or 0 once the path is empty.
cdef int64_t next_open(Path* path, Classes classes) except -1 nogil
# Gives it those edges: `count` of the expander's from `first`, to be tried from `offset` round.
cdef int add_edges(
    Path* path, Classes classes, Expander edges, size_t first, size_t count, size_t offset
) except -1 nogil
# It must follow `add_edges` if that has left `closing` edges, and needs the lock.
cdef void merge_cycles(Path* path, Classes classes) noexcept nogil
