from libc.stdint cimport uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.bitstate.filter cimport Filter
from lazymc.search.counts cimport Counts
from lazymc.search.product.expander cimport Expander
from lazymc.search.product.tables cimport Product


cdef enum:
    EXPANDED = 1  # the flag of an entry whose successors lie above it


# The stack holds expanded states and the successors that wait. Each entry is followed by its key.
cdef struct Entry:
    uint32_t marks  # of the edge that led to it
    uint32_t link  # 1 + the position of an entry below it, or 0; a subclass says which
    uint32_t level
    uint32_t flags


cdef class BitstateLoop(Counts):
    cdef Product product
    cdef Expander expander
    cdef Expander storing  # for `stored_as`, which must not disturb the batch of the other
    cdef readonly Filter filter
    cdef Buffer stack
    cdef size_t words, stride, size
    cdef size_t base, half  # the entries below `base` are in `file`, `half` of the memory at a time
    cdef object file
    cdef bint begun
    cdef readonly bint live

    # Puts the successors of the start, which are in the expander, on the stack.
    cdef int begin(self) except -1 nogil
    # Works on the top of the stack, and returns how many states it has expanded.
    cdef int step(self, size_t most) except -1 nogil
    # Counts the expansion of an entry, and sets `live` at a watched flag.
    cdef int count_expansion(self, size_t at, uint32_t flags, size_t edges) except -1 nogil
    cdef int read_back(self) except -1 nogil
    cdef uint32_t stored_as(self, size_t at) except 0


cdef inline Entry* entry(BitstateLoop self, size_t at) noexcept nogil:
    return <Entry*> (self.stack.data + (at - self.base) * self.stride)


cdef inline uint64_t* key_of(Entry* each) noexcept nogil:
    return <uint64_t*> (each + 1)
