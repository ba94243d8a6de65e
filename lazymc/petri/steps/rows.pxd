cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer, Stack, items


cdef struct Item:
    uint64_t mask  # of a place's field, once that is shifted down
    int64_t value
    uint32_t word, shift
    uint32_t place
    uint32_t link  # its meaning depends on the table


@cython.final
cdef class Rows:
    cdef Buffer data
    cdef Stack ends


@cython.final
cdef class Lists:
    cdef Stack data, ends


cdef inline const Item* first(Rows rows, size_t row) noexcept nogil:
    """The row ends where the next one starts."""
    return <Item*> rows.data.data + items(&rows.ends)[row]


cdef inline const uint32_t* start(Lists lists, size_t row) noexcept nogil:
    return items(&lists.data) + items(&lists.ends)[row]


cdef inline int64_t tokens(const uint64_t* state, const Item* item) noexcept nogil:
    return state[item.word] >> item.shift & item.mask
