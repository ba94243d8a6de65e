from libc.stdint cimport uint32_t, uint64_t

from lazymc.gid.marks cimport MarkTable, bits_of
from lazymc.native.buffer cimport Stack, items


cdef inline uint32_t level_after(
    MarkTable table, Stack* required, uint32_t level, uint32_t marks
) noexcept nogil:
    """Degeneralises. A state's *level* is how many of the `required` marks it has seen, in order.
    The last level is accepting, and the count starts again after it."""
    cdef const uint64_t* bits = bits_of(table, marks)
    level *= level < required.size
    while level < required.size:
        if not bits[items(required)[level] // 64] >> items(required)[level] % 64 & 1:
            break
        level += 1
    return level
